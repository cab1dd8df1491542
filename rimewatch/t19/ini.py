"""Typed access to an INI file, with errors that name the section and the option."""

import codecs
import configparser
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from rimewatch.errors import InputError

T = TypeVar("T")


def read_text(path: Path) -> str:
    """UTF-8, UTF-16 behind its mark, or else the Western Windows code page."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    if b"\0" in raw:
        raise InputError(f"{path} is not a text file. Unpack it, or save it as text.")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def _finite(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError(text)
    return value


def _indexes(text: str) -> tuple[int, ...]:
    return () if text.upper() in ("", "NONE") else tuple(map(int, text.split(",")))


class Section:
    """One section, which may be absent. Defaults are INI text; None makes an option required."""

    def __init__(self, parser: configparser.ConfigParser, path: Path, name: str) -> None:
        self._parser, self._path, self.name = parser, path, name
        self.present = parser.has_section(name)
        self.known: set[str] = set()

    def error(self, option: str, problem: str) -> InputError:
        return InputError(f"{self._path}: [{self.name}] {option}: {problem}")

    def text(self, option: str, default: str | None = None, raw: bool = False) -> str:
        self.known.add(option)
        try:
            value = self._parser.get(self.name, option, raw=raw, fallback=default)
        except configparser.InterpolationError:
            value = self._parser.get(self.name, option, raw=True)
        if value is None:
            raise self.error(option, "this option is missing. Add it.")
        return value

    def parsed(self, option: str, default: str | None, parse: Callable[[str], T], kind: str) -> T:
        text = self.text(option, default)
        try:
            return parse(text)
        except (ValueError, KeyError):
            raise self.error(option, f"cannot use {text!r}. Write {kind}.") from None

    def number(self, option: str, default: str | None = None) -> float:
        return self.parsed(option, default, _finite, "a number, with a decimal point")

    def whole(self, option: str, default: str | None = None) -> int:
        return self.parsed(option, default, int, "a whole number")

    def switch(self, option: str, default: str | None = None) -> bool:
        states = self._parser.BOOLEAN_STATES
        return self.parsed(option, default, lambda text: states[text.lower()], "True or False")

    def choice(self, option: str, default: str, allowed: tuple[int, ...]) -> int:
        choices = {str(value): value for value in allowed}
        return self.parsed(option, default, choices.__getitem__, " or ".join(choices))

    def indexes(self, option: str, default: str | None = None) -> tuple[int, ...]:
        return self.parsed(option, default, _indexes, "column numbers from 0, with commas between")

    def codes(self, option: str, default: str | None = None) -> tuple[str, ...]:
        return tuple(code.strip() for code in self.text(option, default).split(","))

    def path(self, option: str, default: str | None = None) -> Path:
        # Many INI files are written on Windows.
        return Path(self.text(option, default).replace("\\", os.sep))


class Ini:
    """A parsed file that remembers which options were asked for."""

    def __init__(self, path: Path) -> None:
        self._parser, self._path = configparser.ConfigParser(), path
        self._sections: dict[str, Section] = {}
        try:
            self._parser.read_string(read_text(path), source=path.name)
        except configparser.Error as error:
            cause = " ".join(str(error).split())[:200]
            raise InputError(f"{path} is not a valid INI file: {cause}") from None

    def __getitem__(self, name: str) -> Section:
        return self._sections.setdefault(name, Section(self._parser, self._path, name))

    def unknown(self) -> list[str]:
        """Options that nothing asked for, such as misspelt ones."""
        return [
            f"[{name}] {option}"
            for name in self._parser.sections()
            for option in self._parser.options(name)
            if option not in self[name].known and option not in self._parser.defaults()
        ]
