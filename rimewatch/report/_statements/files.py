"""A statement as PDF, XLSX or HTML. Names and notes reach each as data, and never as markup."""

import io
import json
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.resources import files
from typing import Any

import pandas as pd

from rimewatch.errors import InputError
from rimewatch.report._html.pages import number_text, template_environment
from rimewatch.report._statements.statement import Column, Section, Statement

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f]")
#: A word longer than this gets places at which a line may break.
_LONG_WORD = re.compile(r"(\S{18})(?=\S{6})")


NO_FONT = (
    "This machine has no font for some characters in the names or notes, which show as boxes. For "
    "Chinese, Japanese and Korean, install Noto Sans CJK (on Debian, fonts-noto-cjk). The XLSX and "
    "HTML statements have them all."
)


def render(
    statement: Statement, suffix: str, warn: Callable[[str], None] = lambda _: None
) -> bytes:
    writers: dict[str, Callable[[Statement], bytes]] = {
        "pdf": partial(_pdf, warn=warn),
        "xlsx": _xlsx,
        "html": _html,
    }
    if suffix not in writers:
        raise InputError(f"A statement is a .pdf, an .xlsx or an .html file, and not {suffix!r}.")
    return writers[suffix](statement)


def _text(column: Column, cell: Any) -> str:
    if column.digits is not None:
        return number_text(cell, column.digits)
    if pd.isna(cell):
        return ""
    return (
        f"{cell:%Y-%m-%d %H:%M}" if isinstance(cell, pd.Timestamp) else _CONTROL.sub(" ", str(cell))
    )


def cells_as_text(section: Section) -> list[tuple[str, ...]]:
    """By row."""
    columns = ([_text(own, cell) for cell in own.cells] for own in section.columns)
    return list(zip(*columns, strict=True))


def _as_text(statement: Statement) -> dict[str, Any]:
    sections = [
        {
            "title": section.title,
            "paragraphs": section.paragraphs,
            "headers": [column.header for column in section.columns],
            "numeric": [column.digits is not None for column in section.columns],
            "rows": cells_as_text(section),
        }
        for section in statement.sections
    ]
    return vars(statement) | {"sections": sections}


def _html(statement: Statement) -> bytes:
    page = (
        template_environment().get_template("statement.html").render(statement=_as_text(statement))
    )
    return page.encode(errors="replace")


def _pdf(statement: Statement, warn: Callable[[str], None]) -> bytes:
    import typst

    content = _as_text(statement)
    for section in content["sections"]:
        section["rows"] = [
            [_LONG_WORD.sub("\\1\u200b", cell) for cell in row] for row in section["rows"]
        ]
    layout = (files("rimewatch.report") / "templates" / "statement.typ").read_bytes()

    def compiled(**options: Any) -> bytes:
        pdf: Any = typst.compile(layout, sys_inputs={"statement": json.dumps(content)}, **options)
        return bytes(pdf)

    try:
        # Only for an archival PDF does Typst refuse a character that no font has.
        return compiled(pdf_standards="a-2b")
    except typst.TypstError as error:
        if "could not be displayed" not in str(error):
            raise
    warn(NO_FONT)
    content["sections"][0]["paragraphs"] = [NO_FONT, *content["sections"][0]["paragraphs"]]
    return compiled()


def _xlsx(statement: Statement) -> bytes:
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        for section in statement.sections:
            heading = [statement.title, statement.period] * (section is statement.sections[0])
            write_section(book, replace(section, paragraphs=heading + section.paragraphs))
    return content.getvalue()


def write_section(book: Any, section: Section) -> None:
    """A sheet with its table, and its paragraphs under that."""
    sheet = book.add_worksheet(section.sheet)
    times = book.add_format({"num_format": "yyyy-mm-dd hh:mm", "align": "left"})
    numbers = [
        book.add_format({"num_format": layout}) for layout in ("#,##0", "#,##0.0", "#,##0.00")
    ]
    bold = book.add_format({"bold": True})
    for place, column in enumerate(section.columns):
        longest = max((len(_text(column, cell)) for cell in column.cells), default=0)
        sheet.set_column(place, place, min(max(longest, len(column.header)) + 2, 80))
        sheet.write_string(0, place, column.header, bold)
    rows = list(zip(*(column.cells for column in section.columns), strict=True))
    for row, cells in enumerate(rows, start=1):
        for place, (column, cell) in enumerate(zip(section.columns, cells, strict=True)):
            if pd.isna(cell):
                continue
            if column.digits is not None:
                sheet.write_number(row, place, float(cell), numbers[column.digits])
            elif isinstance(cell, pd.Timestamp):
                sheet.write_datetime(row, place, cell.to_pydatetime(), times)
            else:
                sheet.write_string(row, place, str(cell))
    for row, text in enumerate(section.paragraphs, start=len(rows) + 2):
        sheet.write_string(row, 0, text)
