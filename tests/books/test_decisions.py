"""A second decision, an undo, and decisions that go wrong."""

from datetime import datetime

import pytest
from books.winter import event_at, iced_rows, review, taken_kwh, total, undo
from made_up import DAY, assert_same_figures, configure, drop, figures, rimewatch, table

from rimewatch.errors import InputError
from rimewatch.report._html.doubt import review_queue
from rimewatch.site import Site

pytestmark = pytest.mark.slow
STOP = {"turbine_id": "A", "start": datetime(2024, 2, 10, 12), "end": datetime(2024, 2, 12)}
STOP_KWH = taken_kwh(*STOP.values())


def stop_id(site):
    return event_at(site, "A", "2024-02-11")["event_id"]


def states(site):
    return table(site, "FROM reviews")["review_state"].tolist()


def lost_to(site, category):
    query = f"FROM availability_monthly WHERE turbine_id = 'A' AND category = '{category}'"
    return table(site, query)["lost_kwh"].sum()


def queue(site):
    return review_queue(table(site, "FROM live_events")).set_index("event_id")


def test_undoing_a_second_decision_leaves_the_first(books):
    event_id = stop_id(books)
    review(books, "fault", event_id=event_id)
    as_fault = figures(books)
    assert lost_to(books, "forced outage") == pytest.approx(STOP_KWH, rel=0.02)

    second = review(books, "maintenance", event_id=event_id)
    assert lost_to(books, "scheduled maintenance") == pytest.approx(STOP_KWH, rel=0.02)
    assert states(books) == ["overridden", "holds"]

    undo(books, second)
    assert_same_figures(as_fault, figures(books))
    assert lost_to(books, "scheduled maintenance") == 0
    assert states(books) == ["holds", "undone", "holds"]
    with pytest.raises(InputError, match="undone already"):
        undo(books, second)

    undo(books, second + 1)
    assert states(books) == ["overridden", "holds", "undone", "holds"]


def test_two_moves_are_undone_in_any_order_and_the_event_is_in_the_queue_again(books):
    before = figures(books, without=["run_id", "event_id"])
    first = review(books, "icing", event_id=stop_id(books), start=datetime(2024, 2, 10, 18))
    second = review(books, "icing", event_id=stop_id(books), end=datetime(2024, 2, 11, 12))
    assert stop_id(books) not in queue(books).index
    assert total(books, "confirmed_kwh") == pytest.approx(
        taken_kwh("A", "2024-02-10 18:00", "2024-02-11 12:00"), rel=0.02
    )
    undo(books, first)
    undo(books, second)
    assert_same_figures(before, figures(books, without=["run_id", "event_id"]))
    assert stop_id(books) in queue(books).index


def test_undoing_ice_leaves_a_later_maintenance_inside_it(books):
    full_kwh = total(books)
    inside = STOP | {"start": datetime(2024, 2, 11), "end": datetime(2024, 2, 11, 12)}
    confirmation = review(books, "icing", event_id=stop_id(books))
    review(books, "maintenance", **inside)
    assert states(books) == ["partly overridden", "holds"]
    undo(books, confirmation)
    assert full_kwh - total(books) == pytest.approx(taken_kwh(*inside.values()), rel=0.02)
    assert total(books, "confirmed_kwh") == 0


def test_ice_confirms_the_figure_shown_and_not_marked_maintenance_within_it(books, steps):
    rows = iced_rows("A")[41 * DAY : 41 * DAY + 12].assign(status="Maintenance")
    drop(books, "late.csv", rows)
    steps.update(str(books.folder))
    shown = event_at(books, "A", "2024-02-11 01:00")
    assert shown["downtime_kwh"] > 100
    before = [total(books, name) for name in ("loss_kwh", "downtime_kwh")]
    review(books, "icing", event_id=shown["event_id"])
    assert [total(books, name) for name in ("loss_kwh", "downtime_kwh")] == pytest.approx(before)
    assert total(books, "confirmed_kwh") == pytest.approx(shown["loss_kwh"])


def test_the_rest_of_a_partly_confirmed_event_stays_in_the_queue(books):
    review(books, "icing", **STOP | {"end": datetime(2024, 2, 10, 18)})
    assert stop_id(books) in queue(books).index


def test_times_beyond_the_data_are_refused_and_a_dry_run_saves_nothing(books):
    before = figures(books, without=[])
    for moved in ({"end": datetime(2041, 2, 12)}, {"start": datetime(2023, 2, 10)}):
        with pytest.raises(InputError, match="within the data"):
            review(books, "fault", event_id=stop_id(books), **moved)
    options = ["--as", "fault", "--by", "Desk 1", "--dry-run"]
    said = rimewatch("review", books.folder, stop_id(books), *options).stdout
    loss_mwh = event_at(books, "A", "2024-02-11")["loss_kwh"] / 1000
    assert f"from {loss_mwh:.1f} MWh to 0.0 MWh" in " ".join(said.split())
    assert states(books) == []
    assert_same_figures(before, figures(books, without=[]))


def test_ice_added_where_the_turbine_made_more_than_expected_costs_nothing(books, steps):
    rows = iced_rows("B")[62 * DAY : 65 * DAY]
    drop(books, "late.csv", rows.assign(power_kw=(1.05 * rows["power_kw"]).clip(upper=2000)))
    steps.update(str(books.folder))
    full_kwh = total(books)
    review(books, "icing", turbine_id="B", start=datetime(2024, 3, 3, 2), end=datetime(2024, 3, 5))
    assert table(books, "FROM reviews")["shortfall_kwh"].item() < -1000
    assert full_kwh <= total(books) < full_kwh + 20


def test_a_decision_after_a_changed_setting_moves_the_figures_at_once(books):
    event_id = stop_id(books)
    full_kwh = total(books)
    configure(books, timezone="Europe/Oslo", defaults={"rated_kw": 2001})
    review(Site.open(books.folder), "fault", event_id=event_id)
    assert full_kwh - total(books) == pytest.approx(STOP_KWH, rel=0.02)
    effect = table(books, "FROM reviews").iloc[0]
    assert (effect["old_loss_kwh"], effect["new_loss_kwh"]) == (
        pytest.approx(STOP_KWH, rel=0.02),
        0,
    )
