"""Random sequences of all that can happen to the books. After every step they must be in order."""

import os
import random
from datetime import date, datetime, timedelta

import pandas as pd
import pytest
from books import winter
from books.winter import MONTHS, lasting, statement
from made_up import DAY, configure, copy_site, drop, scale_power, table

from flows._runs.by_hand import books_at_rest
from rimewatch.losses._totals.periods import CAUSE_TOTALS
from rimewatch.site import Site
from tasks._icing.decisions import catch_up, in_this_process
from warehouse._books.audit import audit_of_period
from warehouse._books.intervals import last_day
from warehouse._books.requests import CAUSES
from warehouse._db.runs import running
from warehouse._db.store import open_warehouse
from warehouse._reports.period_data import read_closed_statement, read_statement
from warehouse._results import changes

NEW_YEAR = datetime(2024, 1, 1)


def near(kwh):
    return pytest.approx(kwh or 0, abs=0.01)


def live_figures(site):
    with open_warehouse(site) as warehouse:
        return [
            warehouse.frame(f"SELECT * EXCLUDE ({ids}) FROM {name} ORDER BY ALL")
            for name, ids in {
                "daily": "run_id",
                "events": "run_id, event_id",
                "doubtful": "run_id, event_id",
            }.items()
        ]


class Books:
    """The steps, and beside the site what a bookkeeper would remember of them."""

    def __init__(self, site, steps, seed):
        self.site = site
        self.steps = steps
        self.random = random.Random(seed)
        self.standing = []
        self.closed = {}
        self.replaced = {}

    def any_time(self):
        """Mostly near an icing."""
        name = self.random.choice(list(winter.ICINGS))
        first, last, _ = self.random.choice(winter.ICINGS[name])
        start = NEW_YEAR + timedelta(hours=round(24 * self.random.uniform(first - 1, last)))
        return name, start, start + timedelta(hours=self.random.choice([1, 7, 30, 80]))

    def any_event(self):
        events = table(self.site, "FROM live_events WHERE kind != 'anemometer' ORDER BY start_utc")
        return events.iloc[self.random.randrange(len(events))] if len(events) else None

    def decide_an_event(self):
        if (event := self.any_event()) is not None:
            cause = self.random.choice(["icing", *CAUSES])
            self.standing.append(winter.review(self.site, cause, event_id=event["event_id"]))

    def move_an_event(self):
        if (event := self.any_event()) is not None:
            start = event["start_utc"].to_pydatetime() + timedelta(hours=self.random.randint(-9, 9))
            end = min(start + timedelta(hours=self.random.randint(1, 50)), datetime(2024, 3, 6))
            moved = {"event_id": event["event_id"], "start": start, "end": end}
            self.standing.append(winter.review(self.site, "icing", **moved))

    def decide_a_time(self):
        name, start, end = self.any_time()
        span = {"turbine_id": name, "start": start, "end": end}
        self.standing.append(winter.review(self.site, self.random.choice(CAUSES), **span))

    def undo(self):
        if self.standing:
            winter.undo(self.site, self.standing.pop(self.random.randrange(len(self.standing))))
            self.check_against_never_having_decided()

    def send_a_late_file(self):
        name, start, _ = self.any_time()
        rows = winter.clean_rows(name)
        first = (start - NEW_YEAR).days * DAY
        scale_power(rows, first, first + DAY // 2, self.random.choice([0, 0.5, 1]))
        drop(self.site, f"late-{self.random.random()}.csv", rows[first : first + DAY])
        self.steps.update(str(self.site.folder))

    def change_the_price(self):
        if self.random.random() < 0.5:
            hours = pd.date_range(self.any_time()[1], periods=48, freq="h", tz="UTC")
            prices = pd.DataFrame({"time": hours, "price": self.random.randint(10, 200)})
            drop(self.site, f"prices-{self.random.random()}.csv", prices, "prices")
        else:
            currency = self.random.choice(["EUR", "EUR", "SEK"])
            losses = {"price_per_mwh": self.random.randint(10, 200), "currency": currency}
            configure(self.site, **winter.SETTINGS | {"losses": losses})
            self.site = Site.open(self.site.folder)
        self.steps.update(str(self.site.folder))

    def backfill(self):
        from flows.backfill import backfill

        self.steps.refresh(str(self.site.folder))
        _, start, end = self.any_time()
        backfill(str(self.site.folder), start.date(), end.date())

    def close_or_reopen(self):
        month = self.random.choice(MONTHS)
        before = statement(self.site, month)
        winter.close(self.site, month, reopen=month in self.closed)
        if month in self.closed:
            was = self.closed.pop(month)
            self.replaced[was["closings"][0]["closing_id"]] = was
            moved_kwh = sum(
                (row["new_loss_kwh"] or 0) - (row["old_loss_kwh"] or 0) for row in before["pending"]
            )
            loss_kwh = statement(self.site, month)["figures"]["loss_kwh"]
            assert loss_kwh == near(was["figures"]["loss_kwh"] + moved_kwh)
        else:
            self.closed[month] = lasting(statement(self.site, month))
            assert self.closed[month]["figures"] == before["figures"]
            assert statement(self.site, month)["pending"] == []

    def check_against_never_having_decided(self):
        """A copy whose log has only the standing reviews, with its whole history scored again."""
        number = self.random.random()
        twin = copy_site(self.site.folder, self.site.folder.with_name(f"twin-{number}"))
        with running(twin, "review") as run:
            run.warehouse.execute(
                "DELETE FROM reviews WHERE NOT list_contains($kept::BIGINT[], review_id)",
                kept=self.standing,
            )
            changes.record_everywhere(run, changes.REVIEW)
            catch_up(run, in_this_process)
        for ours, theirs in zip(live_figures(self.site), live_figures(twin), strict=True):
            pd.testing.assert_frame_equal(ours, theirs, rtol=1e-9, atol=1e-6)

    def check(self):
        days = table(self.site, "FROM icing_loss_daily WHERE expected_kwh IS NOT NULL")
        shortfall_kwh = days["expected_kwh"] - days["actual_kwh"]
        assert days[list(CAUSE_TOTALS)].sum(axis="columns").tolist() == pytest.approx(
            shortfall_kwh.tolist(), abs=0.01
        )
        events = table(self.site, "FROM icing_events")
        assert events["loss_kwh"].sum() == near(days["loss_kwh"].sum())
        assert not (table(self.site, "FROM icing_loss_monthly")["loss_kwh"] < 0).any()
        first = self.any_time()[1].date()
        periods = [(month, last_day(month)) for month in MONTHS]
        periods.append((first, min(first + timedelta(self.random.randrange(40)), date(2024, 3, 6))))
        for period in periods:
            self.check_statement(days, *period)
        for month, was in self.closed.items():
            assert lasting(statement(self.site, month)) == was
        for number, was in self.replaced.items():
            assert was.items() <= read_closed_statement(self.site, number).items()

    def check_statement(self, days, first, last):
        contents = read_statement(self.site, first, last)
        figures = contents["figures"]
        loss = near(figures["loss_kwh"])
        assert days["loss_kwh"][days["day"].between(str(first), str(last))].sum() == loss
        for part in ("events", "turbines"):
            assert sum(row["loss_kwh"] or 0 for row in contents[part]) == loss
        possible_kwh = sum(row["loss_kwh"] for row in contents["possible_events"])
        assert possible_kwh == near(figures["possible_kwh"])
        assert sum(row["ice_kwh"] or 0 for row in contents["availability"]) == loss
        assert "not kept" not in [row["step"] for row in contents["t19_bridge"]]
        with books_at_rest(self.site) as warehouse:
            assert audit_of_period(warehouse, first, last).intervals["loss_kwh"].sum() == loss


STEPS = [
    *[Books.decide_an_event, Books.decide_a_time, Books.undo, Books.close_or_reopen] * 2,
    Books.move_an_event,
    Books.send_a_late_file,
    Books.change_the_price,
    Books.backfill,
]


@pytest.mark.long
@pytest.mark.parametrize("seed", range(int(os.environ.get("RIMEWATCH_TEST_SEEDS", 1))))
def test_the_books_are_in_order_after_every_step(books, steps, seed):
    state = Books(books, steps, seed)
    for step in state.random.sample(2 * STEPS, 2 * len(STEPS)):
        print(step.__name__)
        step(state)
        state.check()
