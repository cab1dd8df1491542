"""A site that a release stored opens whole today, and its past changes only with a restatement."""

import json
import re
import shutil
from datetime import date

import pytest
from promises.databases import REPORTS, WAREHOUSE, old_tables, only_in, rows, side_by_side
from promises.programs.signatures import breaks
from promises.releases import assert_none

from rimewatch.alarms._messages.threads import CLOSINGS
from rimewatch.detectors.registry import METHODS
from rimewatch.site import Site

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("promises")]

#: Format 1 took one entry in a log for a record of all stops, which hid a warning that was due.
#: Format 2 gave a closed month's event the run and words of its latest scoring, not its own.
CORRECTED = {1: {"turbines": ["stops_marked"]}, 2: {"icing_events": ["run_id", "evidence"]}}
#: These need a longer or stranger history than the stored site's.
MAY_BE_EMPTY = {
    2: set(
        """curve_changes turbine_changes outlook_skill doubtful doubtful_events
        reference_years cautions""".split()
    ),
}
#: Every row is held, but for those that say which code last wrote the site, and the runs that found
#: nothing to do, of which a site keeps only the latest.
HELD_ROWS = {
    "runs": "outcome != 'idle'",
    "about": "key NOT IN ('schema_version', 'rimewatch_version', 'made_utc')",
}
#: Its state moves into tables. That it arrives shows in runs that repeat no work and no message.
MOVED = "meta"
#: Format 3 also keeps an event with the later months that it reaches into.
NEW_ROWS = {"frozen_events": "date_trunc('month', start_utc + INTERVAL 2 HOUR) = month"}
DECIDED = ["reviews", "closings", "frozen_daily", "frozen_events"]
#: A row more in these is a changed figure too. Elsewhere a later release may add rows.
FIGURES = {
    WAREHOUSE: "scada intervals events daily probabilities restatements money".split() + DECIDED,
    REPORTS: """icing_loss_daily icing_loss_monthly icing_loss_season icing_events
    method_loss_monthly method_events icing_probability restatements reviews closed_months
    pending_adjustments""".split(),
}
#: What the next day's files give no reason to touch.
SETTLED = """acknowledgements activations baselines entries flap_health outbox recordings
restatements versions vibration_health weather""".split()
SETTLED_FROM_FORMAT_2 = [*DECIDED, "prices", "outlooks"]


@pytest.fixture(scope="module")
def stored(released, format_version, tmp_path_factory):
    """The site as the release left it, with the next day's files beside it. It is only read."""
    folder = tmp_path_factory.mktemp("stored")
    released.run(
        "make_site", format_version, "site", "next-day", cwd=folder, libraries=["skops.io"]
    )
    return folder / "site"


@pytest.fixture
def site(stored, tmp_path, webhook, monkeypatch):
    """A copy for today's code to open."""
    monkeypatch.setenv("RIMEWATCH_NOTIFY_OPS", webhook.url)
    return shutil.copytree(stored, tmp_path / "site")


def format_of(site):
    return int(dict(rows(site / REPORTS, "FROM about"))["schema_version"])


def assert_nothing_changed(stored, site):
    corrected_columns = CORRECTED.get(format_of(stored), {})
    faults = []
    for database in (WAREHOUSE, REPORTS):
        with side_by_side(stored, site, database) as both:
            for table in sorted(set(old_tables(both)) - {MOVED}):
                corrected = corrected_columns.get(table, ())
                lost = only_in(both, "old", table, HELD_ROWS.get(table, "true"), corrected)
                added = only_in(both, "new", table, NEW_ROWS.get(table, "true"), corrected)
                if len(lost):
                    faults.append(f"{database}: {table} lost or changed these rows:\n{lost}")
                elif table in FIGURES[database] and len(added):
                    faults.append(f"{database}: {table} gained these rows:\n{added}")
    for path in [*(stored / "inbox").rglob("*.*"), *(stored / "waveforms").rglob("*.parquet")]:
        kept = site / path.relative_to(stored)
        if path.is_file() and not (kept.is_file() and kept.read_bytes() == path.read_bytes()):
            faults.append(f"{kept} is lost or changed")
    assert not faults, "\n".join(faults)


def versions_added(stored, site):
    """The models that were trained again; a kind of model that the release lacked is not one."""
    with side_by_side(stored, site, WAREHOUSE) as both:
        return both.execute(
            "SELECT turbine_id, model FROM new.versions SEMI JOIN old.versions "
            "USING (turbine_id, model) WHERE version NOT IN (SELECT version FROM old.versions)"
        ).fetchall()


def test_the_stored_site_has_something_of_everything(stored, format_version):
    """An empty table would be kept by any code."""
    for database in (stored / WAREHOUSE, stored / REPORTS):
        tables = [name for (name,) in rows(database, "SHOW TABLES")]
        empty = {name for name in tables if not rows(database, f"FROM {name} LIMIT 1")}
        assert empty - MAY_BE_EMPTY.get(format_version, set()) == set()
    reports = stored / REPORTS
    assert format_of(stored) == format_version
    kinds = {kind for (kind,) in rows(reports, "SELECT split_part(model, '/', 1) FROM versions")}
    assert kinds >= {"reference", "path", "t19", "vote", "tiger", "vibration", "flaps"}
    assert rows(reports, "SELECT model FROM versions WHERE pinned") == [("path",)]
    assert rows(reports, "SELECT DISTINCT delivery FROM notifications") == [("sent",)]
    assert any((stored / "waveforms").rglob("*.parquet"))
    if format_version >= 2:
        causes = rows(reports, "SELECT cause FROM reviews ORDER BY review_id")
        assert causes == [("icing",), ("fault",), ("auto",)]


def test_it_can_be_read_before_any_run(released, today, stored, site):
    status = today.rimewatch("status", site)
    open_alarms = rows(stored / REPORTS, "SELECT alarm_id FROM alarms WHERE cleared_utc IS NULL")
    assert open_alarms and all(alarm_id in status for (alarm_id,) in open_alarms)
    for query, *options in (
        ["SELECT turbine_id, month, loss_kwh FROM icing_loss_monthly ORDER BY ALL"],
        ["SELECT alarm_id, acknowledged_by FROM acknowledgements", "--warehouse"],
    ):
        old, new = (
            json.loads(code.rimewatch("query", folder, query, "--json", *options))
            for code, folder in ((released, stored), (today, site))
        )
        assert old and new == old
    old, new = (
        json.loads(code.rimewatch("models list", folder, "--json"))
        for code, folder in ((released, stored), (today, site))
    )
    assert [{key: model[key] for key in old[0]} for model in new] == old
    assert_nothing_changed(stored, site)


def test_every_stored_model_loads(stored, site):
    from rimewatch.flaps.model import FlapModel
    from rimewatch.tiger.model import TigerModel
    from rimewatch.vibration.model import BladeModel
    from warehouse import versions
    from warehouse.store import open_warehouse

    further_models = {"tiger": TigerModel, "vibration": BladeModel, "flaps": FlapModel}

    def load(warehouse, version, model):
        if model == "reference":
            return versions.load_references(warehouse, [version]).get(version)
        if model in METHODS:
            return versions.load_detectors(warehouse, [version]).get(version)
        return versions.restore(warehouse, version, further_models[model.split("/")[0]].from_state)

    registry = rows(stored / WAREHOUSE, "SELECT version, model FROM versions")
    with open_warehouse(Site.open(site)) as warehouse:
        assert [
            model for version, model in registry if load(warehouse, version, model) is None
        ] == []
    assert_nothing_changed(stored, site)


def test_a_run_without_new_data_changes_nothing(today, stored, site, steps, webhook):
    today.rimewatch("run", site)
    assert_nothing_changed(stored, site)
    assert versions_added(stored, site) == []
    assert webhook.received == []

    # The run may have found the release's own reports up to date.
    (site / REPORTS).unlink()
    steps.report(str(site), pages=False)
    assert_nothing_changed(stored, site)


def test_a_month_closed_in_format_2_has_a_statement_that_adds_up_and_stays(today, stored, site):
    if format_of(stored) == 1:
        assert ("closings",) not in rows(stored / WAREHOUSE, "SHOW TABLES")
        return
    ((first, last, loss_kwh, money),) = rows(
        stored / REPORTS,
        "SELECT month, last_day(month), sum(loss_kwh), sum(loss_money) FROM icing_loss_monthly "
        "SEMI JOIN closed_months USING (month) GROUP BY month",
    )

    def statement():
        period = ["--from", first, "--to", last]
        found = json.loads(today.rimewatch("statement", site, *period, "--json"))
        return {name: part for name, part in found.items() if name not in ("pending", "issued_utc")}

    closed = statement()
    assert sum(event["loss_kwh"] for event in closed["events"]) == pytest.approx(loss_kwh)
    assert closed["figures"]["loss_money"] == pytest.approx(money)
    path = site / "site.toml"
    text, changed = re.subn("price_per_mwh = .*", "price_per_mwh = 900", path.read_text())
    path.write_text(text)
    today.rimewatch("update", site)
    assert changed and statement() == closed


def restated_days(both, table, key):
    """The closed days that changed, each of which must have its old and new figures on record."""
    closed = f"day < (SELECT max(day) FROM old.{table})"
    changed = only_in(both, "old", table, closed, ["run_id", "reference_version", "model_version"])
    figures = ["loss_kwh", "expected_kwh", "actual_kwh", "icing_hours"]
    agree = " AND ".join(
        f"round(record.{side}_{name}, 3) IS NOT DISTINCT FROM round({side}_day.{name}, 3)"
        for side in ("old", "new")
        for name in figures
    )
    columns = ", ".join(key)
    recorded = both.execute(
        f"SELECT {columns} FROM new.restatements AS record "
        f"JOIN old.{table} AS old_day USING ({columns}) "
        f"LEFT JOIN new.{table} AS new_day USING ({columns}) "
        f"WHERE record.run_id > (SELECT max(run_id) FROM old.runs) AND {agree}"
    ).df()
    days = set(changed[key].itertuples(index=False, name=None))
    unrecorded = days - set(recorded.itertuples(index=False, name=None))
    assert not unrecorded, f"{table} changed without a restatement: {sorted(unrecorded)}"
    return days


def test_the_next_day_changes_no_closed_day_without_a_restatement(stored, site, steps, webhook):
    """Turbine A gets a new day. Turbine B also gets a correction, which has to be restated."""
    shutil.copytree(stored.parent / "next-day", site / "inbox", dirs_exist_ok=True)
    outcomes = steps.nightly(str(site))
    assert not any(outcome.failed for outcome in outcomes)

    with side_by_side(stored, site, REPORTS) as both:
        days = restated_days(both, "icing_loss_daily", ["turbine_id", "day"])
        assert "B" in {turbine_id for turbine_id, _ in days}
        pinned = both.execute("SELECT version FROM old.versions WHERE pinned").fetchall()
        assert both.execute("SELECT version FROM new.versions WHERE pinned").fetchall() == pinned
    with side_by_side(stored, site, WAREHOUSE) as both:
        restated_days(both, "daily", ["turbine_id", "method", "day"])
        settled = SETTLED + (SETTLED_FROM_FORMAT_2 if format_of(stored) >= 2 else [])
        assert [table for table in settled if len(only_in(both, "old", table))] == []
        for table in ("scada", "probabilities"):
            assert only_in(both, "old", table, "turbine_id = 'A'").empty
        assert_stored_models_judged_the_day(both)
        assert_messages_go_on(both, webhook.received)


def test_a_backfill_brings_todays_method_to_the_past(stored, site, steps):
    """Turbine B, whose model is not pinned. Until then its events of format 1 lack evidence."""
    from flows.backfill import backfill

    query = (
        "SELECT event_id, evidence FROM method_events WHERE turbine_id = 'B' AND method = 'path'"
    )
    steps.report(str(site), pages=False)
    before = rows(site / REPORTS, query)
    is_format_1 = format_of(stored) == 1
    assert before and all(event_id for event_id, _ in before)
    assert all((evidence is None) == is_format_1 for _, evidence in before)

    request = (str(site), date(2000, 1, 1), date(2100, 1, 1), ["B"])
    backfill(*request, dry_run=True)
    assert versions_added(stored, site) == []
    assert not any(outcome.failed for outcome in backfill(*request))
    after = rows(site / REPORTS, query)
    assert all(evidence for _, evidence in after)
    assert {event_id for event_id, _ in before} & {event_id for event_id, _ in after}
    with side_by_side(stored, site, WAREHOUSE) as both:
        assert only_in(both, "old", "daily", "turbine_id = 'A'", without=["run_id"]).empty
        if is_format_1:
            assert both.execute("FROM new.restatements WHERE reason LIKE '%backfill%'").fetchall()
        else:
            restated_days(both, "daily", ["turbine_id", "method", "day"])
            assert [table for table in DECIDED if len(only_in(both, "old", table))] == []


def test_the_further_steps_return_the_same_kinds(released, today, stored, tmp_path):
    def facts(code, name):
        site = shutil.copytree(stored, tmp_path / name)
        shutil.copytree(stored.parent / "next-day", site / "inbox", dirs_exist_ok=True)
        return set(code.ask("site_calls", "further", site, cwd=tmp_path))

    old = facts(released, "old")
    assert "ScoreTiger.load().records.scada is a DataFrame" in old
    assert "ScoreFlaps.load().compute() has flap_state" in old
    assert_none(sorted(old - facts(today, "new")))


def test_the_pages_keep_their_routes_and_fields(released, today, stored, tmp_path):
    if format_of(stored) == 1:
        assert not (released.root / "rimewatch_web").exists()
        return
    old, new = (
        code.ask("pages", shutil.copytree(stored, tmp_path / name / "farm"), cwd=tmp_path)
        for name, code in {"old": released, "new": today}.items()
    )
    one_of_each_kind = {
        "GET /sites/{}/events/{} answers 200 with text/html",
        "GET /sites/{}/statement: format accepts xlsx",
        "POST /sites/{}/reviews has the form field cause",
        "POST /sites/{}/months has the form field reopen",
        "POST /sites/{}/acknowledge has the form field alarm_id",
    }
    assert one_of_each_kind <= set(old["facts"])
    faults = sorted(set(old["facts"]) - set(new["facts"]))
    for route, parameters in old["routes"].items():
        found = breaks(parameters, new["routes"][route]) if route in new["routes"] else ["is gone"]
        faults += [f"{route}: {fault}" for fault in found]
    assert_none(faults)


def assert_stored_models_judged_the_day(both):
    """The simulated day has ice on the blade, and the flap of blade 2 stuck out."""
    stored_versions = {
        row[0] for row in both.execute("SELECT version FROM old.versions").fetchall()
    }
    added = {
        table: only_in(both, "new", table)
        for table in ("intervals", "probabilities", "vibration_health", "flap_health")
    }
    # The default method alone is renewed at once, since it has learnt to weigh causes.
    added["intervals"] = added["intervals"].query("method != 'path'")
    for table, results in added.items():
        assert len(results) and set(results["model_version"]) <= stored_versions, table
    assert added["vibration_health"]["verdict"].tolist() == ["ice"]
    faulty = added["flap_health"].query("flap_state not in ('off', 'unknown')")
    assert faulty[["blade", "flap_state"]].to_numpy().tolist() == [["2", "off_fault"]] * 2


def assert_messages_go_on(both, received):
    """Nothing is sent twice, and whoever heard of an alarm hears of its end."""
    sent = [
        json.loads(text) for (text,) in both.execute("SELECT payload FROM old.outbox").fetchall()
    ]
    before, after = (
        {(message["alarm_id"], message["transition"]) for message in messages}
        for messages in (sent, [one for message in received for one in message["alarms"]])
    )
    ended = both.execute(
        "SELECT alarm_id FROM old.alarms SEMI JOIN old.outbox USING (alarm_id) "
        "WHERE cleared_utc IS NULL "
        "EXCEPT SELECT alarm_id FROM new.alarms WHERE cleared_utc IS NULL"
    ).fetchall()
    # In a thread that stays open, minor news waits for company.
    waiting = both.execute(
        "SELECT alarm_id, transition FROM new.outbox WHERE delivery = 'pending' AND thread_id IN "
        "(SELECT thread_id FROM new.outbox SEMI JOIN "
        "(FROM new.alarms WHERE cleared_utc IS NULL) USING (alarm_id))"
    ).fetchall()
    told = {one for one, word in {*after, *waiting} if word in CLOSINGS}
    assert ended and {one for (one,) in ended} <= told
    assert not before & after
    assert all(message.keys() >= sent[0].keys() for message in received)
