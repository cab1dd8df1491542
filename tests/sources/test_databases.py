"""A site on a database has the rows and the figures of a site on the same rows as CSV."""

import socket
import time

import pandas as pd
import pyarrow.parquet as pq
import pytest
from made_up import (
    DAY,
    assert_same_figures,
    configure,
    drop,
    figures,
    iced_turbine,
    new_site,
    rimewatch,
    table,
    turbine,
)

from rimewatch._sources import pulling
from rimewatch._sources.pulling import Holdings, pull_sources
from rimewatch.errors import InputError
from rimewatch.site import Site
from warehouse._db.reading import peek_warehouse

pytestmark = pytest.mark.xdist_group("sources")


@pytest.fixture(autouse=True)
def no_waits(monkeypatch):
    monkeypatch.setattr(pulling, "_WAITS_S", (0.01, 0.01))


def put(database, rows, name="scada"):
    rows.to_sql(name, database, index=False, if_exists="append")


def run(database, statement):
    with database.begin() as connection:
        connection.exec_driver_sql(statement)


def site_on(folder, database, **source):
    given = {"url": database.address, **({} if "query" in source else {"table": "scada"})}
    return new_site(folder / "site", sources={"scada": given | source})


def pull(site, thorough=False):
    names = {path.relative_to(site.folder / "inbox").as_posix() for path in pulled_files(site)}
    return pull_sources(site, Holdings(loaded=frozenset(names)), thorough)


def pulled_files(site):
    return sorted((site.folder / "inbox").rglob("*.parquet"))


def pulled_rows(site):
    return pd.concat(pq.read_table(path).to_pandas() for path in pulled_files(site))


def stored(site, query):
    with peek_warehouse(site) as warehouse:
        return warehouse.execute(query).fetchall()


@pytest.mark.slow
def test_init_and_run_give_the_figures_of_the_csv_and_store_no_password(
    postgres, iced_site, tmp_path
):
    put(postgres, iced_turbine()[0])
    url = postgres.url.set(drivername="postgresql").render_as_string(hide_password=False)
    source = ["--source", url, "--table", "scada", "--rated-kw", 2000]
    said = rimewatch("preview", *source).stdout
    assert "5,760 rows of 'A'" in said and "rimewatch init SITE --source" in said
    said += rimewatch("init", tmp_path / "db", *source).stdout
    assert "RIMEWATCH_SOURCE_SCADA_SECRET" in said
    said += rimewatch("run", tmp_path / "db").stdout
    assert_same_figures(figures(Site.open(tmp_path / "db")), figures(iced_site))
    written = [path.read_bytes() for path in (tmp_path / "db").rglob("*") if path.is_file()]
    for text in (said.encode(), *written):
        assert b"p@ss" not in text and b"p%40ss" not in text


TIMES = {
    "zoned": lambda times: times,
    "naive": lambda times: times.dt.tz_localize(None),
    "text": lambda times: times.dt.strftime("%Y-%m-%dT%H:%M:%S+00:00"),
    "seconds": lambda times: times.astype("int64") // 10**6,
    "milliseconds": lambda times: times.astype("int64") // 10**3,
}


@pytest.mark.parametrize("written", TIMES)
def test_every_row_comes_once_however_its_time_is_written(database, tmp_path, written):
    rows = turbine(days=36)[::7].assign(created_at=pd.Timestamp("2025-01-01"))
    put(database, rows.assign(timestamp=TIMES[written](rows["timestamp"])))
    site = site_on(tmp_path, database)
    assert not pull(site).failed
    assert pulled_rows(site)["power_kw"].tolist() == rows["power_kw"].tolist()
    periods = [path.parent.name for path in pulled_files(site)]
    assert periods == ["2024-01", *(f"2024-02-0{day}" for day in range(1, 6))]
    before = [path.stat().st_mtime_ns for path in pulled_files(site)]
    assert not pull(site, thorough=True).notes
    assert [path.stat().st_mtime_ns for path in pulled_files(site)] == before


def test_late_rows_come_with_the_next_pull_and_older_ones_at_night(database, tmp_path):
    rows = turbine(days=40)[::12].assign(number=lambda own: range(len(own)))
    put(database, rows[1:-1])
    put(database, rows[:1].assign(timestamp=pd.Timestamp("2099", tz="UTC")))
    site = site_on(tmp_path, database, query="SELECT * FROM scada WHERE status != '1:2 %' -- all;")
    assert "1 rows have no timestamp from" in pull(site).notes[0]
    put(database, rows.iloc[[0, -1]])
    run(database, "UPDATE scada SET power_kw = 7 WHERE number IN (30, 380, 460)")
    pull(site)
    assert pulled_rows(site).query("power_kw == 7")["number"].tolist() == [460]
    pull(site, thorough=True)
    assert pulled_rows(site).query("power_kw == 7")["number"].tolist() == [30, 380, 460]
    assert pulled_rows(site)["number"].tolist() == rows["number"].tolist()
    run(database, "DELETE FROM scada WHERE number < 200")
    pull(site, thorough=True)
    assert len(pulled_rows(site)) == len(rows), "What the historian purges stays here."


def test_a_year_of_pulls_leaves_a_file_a_month(sqlite, tmp_path):
    rows = turbine(days=370)[::DAY]
    site = site_on(tmp_path, sqlite)
    for first in range(0, len(rows), 10):
        put(sqlite, rows[first : first + 10])
        assert not pull(site, thorough=True).failed
        assert len(pulled_files(site)) <= first // 28 + 31 + 2 * 10 + 4
    assert pulled_rows(site)["power_kw"].tolist() == rows["power_kw"].tolist()
    assert not pull(site, thorough=True).notes


def test_a_first_load_goes_on_where_it_broke(postgres, tmp_path):
    rows = turbine(days=130)[::DAY].assign(number=range(130))
    put(postgres, rows)
    run(postgres, "CREATE VIEW v AS SELECT *, 1 / (number - 100) AS odd FROM scada")
    query = "SELECT * FROM v"
    site = site_on(tmp_path, postgres, query=query)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("rimewatch._sources.database._SAMPLE_ROWS", 5)
        assert "division by zero" in pull(site).failed["source scada"]
    january = pulled_files(site)[0].stat().st_mtime_ns
    assert len(pulled_files(site)) == 3
    run(postgres, "CREATE OR REPLACE VIEW v AS SELECT *, 1::BIGINT AS odd FROM scada")
    assert not pull(site).failed
    assert len(pulled_rows(site)) == 130 and pulled_files(site)[0].stat().st_mtime_ns == january


def test_sources_that_are_down_slow_or_changed_stop_no_other(
    postgres, sqlite, tmp_path, monkeypatch
):
    put(sqlite, turbine(days=1))
    put(sqlite, turbine(days=1), "other")
    good = {"url": sqlite.address, "table": "scada"}
    changed = good | {"table": "other"}
    pull(new_site(tmp_path / "site", sources={"changed": changed}))
    run(sqlite, "ALTER TABLE other RENAME power_kw TO power_mw")
    monkeypatch.setenv("WRONG", "not@the/one")
    with socket.create_server(("127.0.0.1", 0)) as mute:
        silent = f"postgresql://ops@127.0.0.1:{mute.getsockname()[1]}/db"
        sources = {
            "slow": good | {"url": silent, "timeout_seconds": 1},
            "locked": good | {"url": postgres.address.replace("ops@", "ops:${WRONG}@")},
            "unset": good | {"url": "${NOT_SET}"},
            "gone": good | {"url": "sqlite:///nowhere.db"},
            "misspelt": good | {"table": "scad"},
            "changed": changed,
            "good": good,
        }
        configure(Site.open(tmp_path / "site"), sources=sources)
        site = Site.open(tmp_path / "site")
        began = time.monotonic()
        failed = {name.split()[1]: why for name, why in pull(site).failed.items()}
    assert time.monotonic() - began < 60
    assert failed.keys() == sources.keys() - {"good"}
    assert "did not answer" in failed["slow"]
    assert "RIMEWATCH_SOURCE_LOCKED_SECRET" in failed["locked"] and "not@" not in failed["locked"]
    assert "NOT_SET is not set" in failed["unset"]
    assert "no database" in failed["gone"] and not (site.folder / "nowhere.db").exists()
    assert "other, scada" in failed["misspelt"]
    assert "power_kw went, and power_mw came" in failed["changed"]
    assert (site.inbox("scada") / "good" / "2024-01-01" / "scada.parquet").exists()


def test_a_query_cannot_write(postgres, tmp_path):
    put(postgres, turbine(days=1))
    run(postgres, "CREATE SEQUENCE counter")
    site = site_on(tmp_path, postgres, query="SELECT *, nextval('counter') FROM scada")
    assert "read-only" in pull(site).failed["source scada"]


@pytest.mark.parametrize(
    "source",
    [
        {"url": "postgresql://ops:hunter2@host/db"},
        {"url": "mssql+pyodbc:///?odbc_connect=UID%3Da%3BPWD%3Dhunter2"},
        {"url": "s3://farm", "options": {"secret": "hunter2"}},
    ],
)
def test_a_secret_in_the_settings_is_refused_and_not_repeated(tmp_path, source):
    with pytest.raises(InputError, match="secret") as refusal:
        new_site(tmp_path, sources={"scada": source})
    assert "hunter2" not in str(refusal.value)


def test_an_address_in_the_place_of_a_file_is_explained():
    said = rimewatch("preview", "postgresql://ops:hunter2@host/db", status=2).stderr
    assert "--source" in said and "hunter2" not in said


@pytest.mark.long
def test_live_pulls_keep_one_copy_and_can_be_withdrawn_and_restored(sqlite, steps, tmp_path):
    """As tag and value, with a log and prices, over the end of a month."""
    rows = iced_turbine()[0].drop(columns="status")
    log = pd.DataFrame(
        {"turbine": "A", "start": rows["timestamp"][[100, 4400]], "message": "Service"}
    )
    log["end"] = log["start"] + pd.Timedelta(hours=2)
    prices = pd.DataFrame({"timestamp": rows["timestamp"][::6], "price_per_mwh": 50.0})
    put(sqlite, log, "log")
    put(sqlite, prices, "prices")
    sources = {
        name: {"url": sqlite.address, "table": name, "inbox": inbox}
        for name, inbox in {"scada": "scada", "log": "events", "prices": "prices"}.items()
    }
    site = new_site(tmp_path / "live", sources=sources)

    def arrive(first, last, flow=steps.update):
        put(sqlite, rows[first:last].melt(["turbine_id", "timestamp"], var_name="tag"))
        outcomes = flow(str(site.folder))
        assert not any(one.failed or one.refused for one in outcomes), outcomes

    arrive(0, 31 * DAY - 1, steps.nightly)
    rimewatch("backup", site.folder, "--out", tmp_path / "early.zip")
    for first in range(31 * DAY - 1, 31 * DAY + 3):
        arrive(first, first + 1)
    assert len(list(site.folder.glob("kept/*/*.zst"))) == len(pulled_files(site))
    arrive(31 * DAY + 3, None)
    steps.withdraw(str(site.folder), "2024-01-05/scada.parquet")
    arrive(0, 0, steps.nightly)
    assert stored(site, "SELECT count(*) FROM scada") == [(39 * DAY,)]
    steps.withdraw(str(site.folder), "2024-01-05/scada.parquet", undo=True)
    arrive(0, 0, steps.nightly)
    assert len(list(site.inbox("scada").rglob("*.parquet"))) == 1 + 9
    assert len(list(site.folder.glob("kept/*/*.zst"))) == len(pulled_files(site))
    lineage = (
        "SELECT file_name, count(*) FROM scada JOIN files USING (file_id) GROUP BY 1 ORDER BY 2"
    )
    assert stored(site, lineage)[-1] == ("scada/scada/2024-01/scada.parquet", 31 * DAY)

    plain = new_site(tmp_path / "plain")
    for inbox, own in {"scada": rows, "events": log, "prices": prices}.items():
        drop(plain, "all.csv", own, inbox)
    steps.nightly(str(plain.folder))
    site.warehouse_path.unlink()
    rimewatch("restore", tmp_path / "early.zip", site.folder)
    arrive(0, 0, steps.nightly)
    for query in ("* EXCLUDE (file_id) FROM scada", "start_utc, end_utc FROM entries"):
        ordered = f"SELECT {query} ORDER BY ALL"
        assert stored(site, ordered) == stored(plain, ordered)
    money = "SELECT sum(loss_money) AS money FROM icing_loss_monthly"
    assert table(site, money)["money"][0] == pytest.approx(
        table(plain, money)["money"][0], rel=0.01
    )

    run(sqlite, "DROP TABLE prices")
    said = rimewatch("update", site.folder, status=1).stderr
    assert "source prices" in said and "All else was done" in said
