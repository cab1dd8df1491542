"""A made-up winter of two turbines, with events across months' ends, and its bookkeeping."""

from datetime import date

import pandas as pd
from made_up import DAY, chill, scale_power, table, turbine

from flows._runs.by_hand import apply_decisions
from warehouse._books.intervals import last_day
from warehouse._books.requests import request_closing, request_review, request_undo
from warehouse._reports.period_data import read_statement

SETTINGS = {"timezone": "Europe/Oslo", "losses": {"price_per_mwh": 60}}
MONTHS = JANUARY, FEBRUARY, MARCH = [date(2024, month, 1) for month in (1, 2, 3)]
DAYS = 66
WARM_DAYS = 22
#: The first and the last day of each icing, counted from 1 January, and the power that it leaves.
ICINGS = {
    "A": [(25.5, 26.5, 0), (30.25, 31.75, 0.4), (40.5, 42, 0), (59.5, 61, 0)],
    "B": [(35.5, 36.5, 0), (48, 49.5, 0.5)],
}


def clean_rows(name):
    return chill(turbine(DAYS, seed=ord(name), turbine_id=name), WARM_DAYS * DAY, None)


def iced_rows(name):
    rows = clean_rows(name)
    for first, last, share in ICINGS[name]:
        scale_power(rows, int(first * DAY), int(last * DAY), share)
    return rows


def taken_kwh(name, start, end):
    """What the icings took between two times in UTC."""
    taken = clean_rows(name)["power_kw"] - iced_rows(name)["power_kw"]
    times = clean_rows(name)["timestamp"].dt.tz_localize(None)
    return taken[times.between(pd.Timestamp(start), pd.Timestamp(end), "left")].sum() / 6


def event_at(site, name, time):
    query = (
        f"FROM live_events WHERE turbine_id = '{name}' AND '{time}' BETWEEN start_utc AND end_utc"
    )
    return table(site, f"{query} AND kind != 'anemometer'").iloc[0]


def total(site, column="loss_kwh"):
    return table(site, "FROM icing_loss_monthly")[column].sum()


def review(site, cause, **what):
    """Returns its number."""
    request_review(site, cause, "Desk 1", **what)
    apply_decisions(site)
    return int(table(site, "FROM reviews")["review_id"].max())


def undo(site, review_id):
    request_undo(site, review_id, "Desk 2")
    apply_decisions(site)


def close(site, month, reopen=False, note=None):
    request_closing(site, month, "Desk 1", note, reopen)
    apply_decisions(site)


def statement(site, month):
    return read_statement(site, month, last_day(month))


def lasting(contents):
    """All of a statement that a closing freezes."""
    return {name: part for name, part in contents.items() if name not in ("pending", "issued_utc")}
