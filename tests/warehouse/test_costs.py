"""The cost of ice and its money in a site, from stored intervals to the published tables."""

import json
from datetime import date

import pandas as pd
import pytest
from made_up import new_site, table

from rimewatch.alarms._messages.notify import wording
from rimewatch.losses.accounting import account
from rimewatch.losses.events import find_events
from rimewatch.losses.periods import daily_totals
from rimewatch.report._statements.statement import compose
from warehouse._books.closing import close_month, reopen_month
from warehouse._db import tables
from warehouse._db.runs import running
from warehouse._db.statements import sql
from warehouse._db.store import now
from warehouse._reports.overview import overview_tables
from warehouse._reports.period_data import read_statement
from warehouse._reports.publish import publish
from warehouse._results.money import ALL_DAYS, reprice

FEBRUARY = date(2024, 2, 1)
HOURS = pd.date_range("2024-02-01", periods=48, freq="h", tz="UTC", unit="us")


def score(run, heating_kw=100.0):
    """1,000 kW are expected. It stands in hours 1 and 2, and heats in hours 2 and 30."""
    hour = pd.RangeIndex(48)
    rows = pd.DataFrame({"timestamp": HOURS, "interval_s": 3600, "state": 0, "rated_kw": 2000.0})
    rows = rows.assign(corrected_wind_ms=8.0, temperature_c=-4.0, expected_kw=1000.0)
    rows["power_kw"] = 1000.0 * ~hour.isin([1, 2])
    rows["heating_on"] = 1.0 * hour.isin([2, 30])
    rows["heating_kw"] = heating_kw * rows["heating_on"]
    ice = 2 * hour.isin([1, 2])
    intervals = account(rows, pd.DataFrame({"score": 0.0, "alarm": ice, "ice": ice}))
    intervals = intervals.assign(reference_version=1, model_version=2)
    frames = {
        tables.Scada: rows,
        tables.Interval: intervals,
        tables.Event: find_events(intervals, 12).assign(event_id="e"),
        tables.Daily: daily_totals(intervals, "UTC"),
    }
    for stored, frame in frames.items():
        run.warehouse.execute(f"DELETE FROM {stored.__tablename__}")
        whole = frame.assign(turbine_id="A", method="path", run_id=run.run_id)
        run.warehouse.append(stored, whole.filter(stored.model_fields))


def set_prices(run, prices):
    run.warehouse.execute("DELETE FROM prices")
    frame = pd.DataFrame({"timestamp": HOURS, "interval_s": 3600, "price_per_mwh": prices})
    run.warehouse.append(tables.Price, frame)


def step(site, *actions):
    with running(site, "score") as run:
        for action in actions:
            action(run)
        reprice(run, ALL_DAYS)
        run.warehouse.commit()
        publish(run.warehouse)


def close(run):
    close_month(run, "r", FEBRUARY, "Desk 1", None)


def month(site):
    columns = "loss_kwh, cost_of_ice_kwh, loss_money, cost_of_ice_money"
    return table(site, f"SELECT {columns} FROM icing_loss_monthly").iloc[0].tolist()


@pytest.fixture
def site(tmp_path):
    return new_site(tmp_path / "farm", losses={"price_per_mwh": 50})


def test_heating_is_priced_by_the_hour_and_a_closed_month_keeps_its_cost(site):
    step(site, score, lambda run: set_prices(run, 10.0 * pd.RangeIndex(48)))
    step(site, close)
    closed = pytest.approx([1000, 2200, 10, 10 + 1.1 * 20 + 0.1 * 300])
    assert month(site) == closed
    assert table(site, "FROM pending_adjustments").empty
    for name in ("icing_events", "method_events"):
        assert table(site, f"FROM {name}")["cost_of_ice_kwh"].tolist() == [2100]
    statement = compose(read_statement(site, FEBRUARY, date(2024, 2, 29)))
    assert statement.headline == "Cost of ice: 2.2 MWh, worth 62 EUR"
    artifacts = {key: frame for key, _, frame in overview_tables(site)}
    assert artifacts["icing-loss"]["cost_of_ice_kwh"].tolist() == [2200]

    step(site, lambda run: score(run, heating_kw=200.0))
    assert month(site) == closed
    assert table(site, "FROM icing_events")["cost_of_ice_kwh"].tolist() == [2100]
    pending = table(site, "FROM pending_adjustments").iloc[0]
    assert pending[["old_cost_of_ice_kwh", "new_cost_of_ice_kwh"]].tolist() == [2200, 2400]

    step(site, lambda run: reopen_month(run, FEBRUARY, "Desk 1", now()))
    assert month(site) == pytest.approx([1000, 2400, 10, 10 + 1.2 * 20 + 0.2 * 300])


def test_an_alarms_message_gets_the_cost_of_its_event(site):
    with running(site, "score") as run:
        score(run)
        alarm = {"id": "A", "method": "path", "anemometer": False}
        facts = run.warehouse.frame(
            sql("alarm_episode"), raised=HOURS[2], cleared=HOURS[4], **alarm
        )
    assert facts[["loss_kwh", "cost_of_ice_kwh"]].iloc[0].tolist() == [1000, 2100]


def test_a_corrected_price_is_restated_though_equal_prices_come_in_pairs(site):
    step(site, score, lambda run: set_prices(run, 80.0))
    step(site, lambda run: set_prices(run, 20.0))
    restated = table(site, "SELECT old_loss_money, new_loss_money FROM restatements")
    assert restated.to_numpy().tolist() == [[80, 20]]


def test_a_site_says_which_sensor_its_model_distrusts(site):
    def train(run):
        figures = '{"distrusted ice sensor": 40.0, "suspected_offset_c": 3.0}'
        own = {"version": [2], "turbine_id": "A", "model": "path"}
        run.warehouse.append(tables.Version, pd.DataFrame(own | {"figures": figures}))
        run.warehouse.append(tables.Activation, pd.DataFrame(own | {"activation_id": 1}))

    step(site, score, train)
    kinds = table(site, "FROM cautions")["kind"].tolist()
    assert kinds == ["distrusted_ice_sensor", "suspected_offset"]
    cautions = read_statement(site, FEBRUARY, date(2024, 2, 29))["cautions"]
    assert "ice sensor of A was distrusted for 40 h" in cautions[0]


def test_two_alarms_over_one_event_tell_its_cost_once(tmp_path):
    from warehouse._alerts import outbox

    told = {"channels": ["ops"], "max_age_hours": 24 * 366}
    site = new_site(tmp_path / "told", notifications=told)
    hours = pd.date_range(pd.Timestamp.now("UTC").floor("D") - pd.Timedelta(days=2), None, 9, "h")
    own = {"turbine_id": "A", "method": "path", "kind": "standstill"}

    def tell(run, until, kwh, alarm_id, raised):
        event = {"start_utc": hours[:1], "end_utc": hours[until], "loss_kwh": kwh}
        run.warehouse.replace(tables.Event, pd.DataFrame(own | event | {"cost_of_ice_kwh": kwh}))
        alarm = {"raised_utc": hours[[raised]], "cleared_utc": hours[until], "alarm_id": alarm_id}
        said = {"source": "scada", "severity": "critical", "reason": "Iced."}
        run.warehouse.append(tables.Alarm, pd.DataFrame(own | alarm | said))
        outbox.enqueue(run)
        query = "SELECT payload FROM outbox WHERE transition = 'cleared' AND alarm_id = $id"
        return json.loads(run.warehouse.value(query, id=alarm_id))

    with running(site, "score") as run:
        closings = [tell(run, 3, 3000.0, "a", raised=1), tell(run, 8, 8000.0, "b", raised=5)]
    assert [one["cost_of_ice_kwh"] for one in closings] == [3000, 5000]
    assert "It cost 5.0 MWh, on top of the 3.0 told before." in wording(closings[1])[1]
