"""Split a checked batch into what is kept, what is quarantined and which files are refused."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rimewatch._reading.questions import Candidates, open_fields
from rimewatch._reading.reading import UNREADABLE_COLUMNS, Reading
from rimewatch.fields import measured_in
from rimewatch.quality.checks import ESSENTIAL, FROZEN_HOURS, Check

ROW_KEY = ["turbine_id", "timestamp"]


@dataclass
class Verdict:
    """The outcome for a batch. Its frames name a file by its position in the batch, ``file``."""

    kept: list[pd.DataFrame]
    """Rows of the accepted files in order, with bad values blanked. Like files share a frame."""
    quarantine: pd.DataFrame
    quality: pd.DataFrame
    refusals: dict[int, str]
    lacking: dict[int, Candidates] = field(default_factory=dict)
    """For a file that lacks essential fields, the columns that could hold each."""


def split(
    readings: Sequence[Reading],
    batch: pd.DataFrame,
    checks: list[Check],
    failures: dict[str, np.ndarray],
) -> Verdict:
    """Apply the failed checks. A value is quarantined once, for the first check that it fails."""
    quality, refusals = _judge_files(readings, batch, checks, failures)
    lacking = _lacking(readings, batch, failures)
    for number, candidates in lacking.items():
        if len(candidates) > 1 or any(candidates.values()):
            refusals[number] += f"\n{open_fields(candidates)}"
    accepted = ~batch["file"].isin(refusals).to_numpy()
    clean, keep = batch.copy(deep=False), accepted.copy()
    held = [
        reading.unreadable.assign(file=number, expectation="readable")
        for number, reading in enumerate(readings)
        if number not in refusals and len(reading.unreadable)
    ]
    for check in checks:
        failed = failures[check.name][keep[failures[check.name]]]
        if check.field:
            failed = failed[clean[check.field].notna().to_numpy()[failed]]
        if not len(failed):
            continue
        held.append(_quarantined(batch.iloc[failed], check))
        if check.field is None:
            keep[failed] = False
            continue
        if check.name.endswith("_not_frozen"):
            clean[f"frozen_{check.field}"] = batch[check.field].iloc[failed]
        clean.loc[failed, check.field] = np.nan
    columns = [*UNREADABLE_COLUMNS, "file", "expectation"]
    quarantine = pd.concat(held, ignore_index=True) if held else pd.DataFrame(columns=columns)
    if any(reading.part for reading in readings):
        where = [f" (in {reading.part})" if reading.part else "" for reading in readings]
        quarantine["reason"] = [
            why + where[n] for why, n in zip(quarantine["reason"], quarantine["file"], strict=True)
        ]
    return Verdict(
        _by_layout(readings, clean[keep]), quarantine[columns], quality, refusals, lacking
    )


def _lacking(
    readings: Sequence[Reading], batch: pd.DataFrame, failures: dict[str, np.ndarray]
) -> dict[int, Candidates]:
    lacking: dict[int, Candidates] = {}
    for name in ESSENTIAL:
        for number in np.unique(
            batch["file"].to_numpy()[failures.get(f"{name}_present", [])]
        ).tolist():
            lacking.setdefault(number, {})[name] = readings[number].candidates.get(name, [])
    return lacking


def _judge_files(
    readings: Sequence[Reading],
    batch: pd.DataFrame,
    checks: list[Check],
    failures: dict[str, np.ndarray],
) -> tuple[pd.DataFrame, dict[int, str]]:
    file = batch["file"].to_numpy()
    results = [
        (number, "readable", len(reading.frame), len(reading.unreadable))
        for number, reading in enumerate(readings)
    ]
    refusals: dict[int, str] = {}
    for check in checks:
        failing = failures[check.name]
        checked = np.bincount(file[batch[check.column].notna()], minlength=len(readings))
        failed = np.bincount(file[failing], minlength=len(readings))
        results += [
            (n, check.name, checked[n], failed[n]) for n in np.flatnonzero(checked).tolist()
        ]
        for number in np.flatnonzero(failed > check.refuse_share * checked).tolist():
            if check.refuse_share == 0:
                found = ", ".join(f"{k} = {v!r}" for k, v in readings[number].mapping.items())
                refusals.setdefault(number, f"{check.reason} (found {found}). {check.remedy}")
            elif failed[number] >= check.least_to_refuse:
                first = batch.iloc[failing[file[failing] == number][0]]
                example = f", value {first[check.field]:g}" if check.field else ""
                refusals.setdefault(
                    number,
                    f"in {failed[number]:,} of {checked[number]:,} rows {check.reason} "
                    f"(first at line {first['line']}{example}). {check.remedy}",
                )
    quality = pd.DataFrame(results, columns=["file", "expectation", "checked", "failed"])
    return quality, refusals


def _quarantined(rows: pd.DataFrame, check: Check) -> pd.DataFrame:
    if check.field:
        value = rows[check.field].astype(str)
    else:
        measured = rows[[field.name for field in measured_in(rows.columns)]]
        value = measured.to_json(orient="records", lines=True).rstrip("\n").split("\n")
    return rows[["line", *ROW_KEY, "file"]].assign(
        field=check.field, value=value, reason=check.reason, expectation=check.name
    )


def _by_layout(readings: Sequence[Reading], clean: pd.DataFrame) -> list[pd.DataFrame]:
    """Each file's rows under its own columns only, so that it replaces no others."""
    layouts = [[field.name for field in measured_in(reading.frame.columns)] for reading in readings]
    group = np.cumsum([n > 0 and layouts[n] != layouts[n - 1] for n in range(len(layouts))])
    kept = []
    for _, rows in clean.groupby(group[clean["file"].to_numpy()]):
        names = layouts[rows["file"].iloc[0]]
        frozen = [f"frozen_{name}" for name in names if name in FROZEN_HOURS]
        kept.append(rows.reindex(columns=[*ROW_KEY, "interval_s", "file", *names, *frozen]))
    return kept


def merge_rows(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One row per turbine and time, sorted. A later frame wins, in the columns that it has."""
    rows = pd.concat(frames, ignore_index=True)
    key = rows.groupby(ROW_KEY).ngroup().to_numpy()
    count = key.max(initial=-1) + 1
    if count == len(rows):
        return rows.iloc[np.argsort(key)].reset_index(drop=True)
    sizes = [len(frame) for frame in frames]
    merged = {}
    for column in rows.columns:
        offered = np.flatnonzero(np.repeat([column in frame for frame in frames], sizes))
        winner = np.full(count, -1)
        np.maximum.at(winner, key[offered], offered)
        merged[column] = rows[column].array.take(winner, allow_fill=True)
    return pd.DataFrame(merged)
