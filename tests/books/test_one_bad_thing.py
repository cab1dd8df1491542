"""One bad file, request, site or client stops nothing else."""

import json
import os
import subprocess
import sys
import zipfile

import httpx
import pytest
from books.browser import served
from books.winter import JANUARY, clean_rows, event_at, iced_rows, total
from made_up import DAY, drop, new_site, rimewatch, table

from rimewatch.site.folder import INBOXES
from warehouse._books.queue import submit, waiting

pytestmark = pytest.mark.slow
LATIN_1 = os.fsdecode("Møller".encode("latin-1"))


def test_names_in_latin_1_are_read_refused_withdrawn_and_backed_up(books, steps, tmp_path):
    for inbox in INBOXES:
        drop(books, f"{LATIN_1}.csv", "colour\nred\n", inbox)
    rows = clean_rows("A")[:DAY].drop(columns="turbine_id")
    drop(books, f"{LATIN_1}-2.csv", rows)
    (books.inbox("scada") / f"{LATIN_1}-3.parquet").write_bytes(rows.to_parquet())
    refused = steps.update(str(books.folder))[0].refused
    assert {f"{inbox}/Møller.csv" for inbox in INBOXES} == refused.keys()
    assert steps.update(str(books.folder))[0].summary == "no new files"
    assert "Møller.csv" in rimewatch("status", books.folder, "--check", status=1).stdout
    rimewatch("withdraw", books.folder, books.inbox("scada") / f"{LATIN_1}-2.csv")
    rimewatch("backup", books.folder, "--out", tmp_path / "saved.zip")
    assert "inbox/scada/Møller.csv" in zipfile.ZipFile(tmp_path / "saved.zip").namelist()


def test_a_name_that_is_no_text_is_refused_and_one_that_was_queued_is_mended(books):
    stop = event_at(books, "A", "2024-02-11")
    options = [stop["event_id"], "--as", "fault", "--by", LATIN_1]
    assert "UTF-8" in rimewatch("review", books.folder, *options, status=2).stderr
    assert not waiting(books)
    span = {name: stop[name] for name in ("turbine_id", "start_utc", "end_utc")}
    submit(books, "review", LATIN_1, cause="fault", time="2024-04-01", note=None, **span)
    rimewatch("statement", books.folder, "--from", JANUARY, "--to", "2024-01-31", "--json")
    assert table(books, "FROM reviews")["reviewed_by"].tolist() == ["Møller"]


def test_what_is_no_request_is_set_aside_named_and_passed_by(books, steps):
    queue = books.folder / "queue"
    (queue / "folder.json").mkdir(parents=True)
    request = {"request_id": "1", "by": "A", "time": "2024-04-01", "kind": "close"}
    texts = ["", "[]", '{"kind": []}', *(json.dumps(request | {"month": m}) for m in (7, "July"))]
    for number, text in enumerate(texts):
        (queue / f"{number}.json").write_text(text)
    assert "queue/0.json" in rimewatch("status", books.folder, "--check", status=1).stdout
    full_kwh = total(books)
    drop(books, "late.csv", clean_rows("A")[25 * DAY : 27 * DAY])
    warnings = [line for one in steps.update(str(books.folder)) for line in one.warnings]
    assert sum("set-aside" in line for line in warnings) == len(texts) + 1
    assert total(books) < full_kwh
    assert "queue/set-aside/0.json" in rimewatch("status", books.folder).stdout


def test_a_broken_site_and_a_client_on_the_warehouse_leave_the_pages_up(books, tmp_path):
    broken = new_site(tmp_path / "broken")
    (broken.folder / "site.toml").write_text("timezone = ")
    event_id = event_at(books, "A", "2024-02-11")["event_id"]
    for trace in (books.folder / ".traces").iterdir():
        trace.write_bytes(b"")
    program = "import duckdb, sys; c = duckdb.connect(sys.argv[1]); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    paths = ("farm", f"farm/events/{event_id}", "farm/months", "broken")
    with subprocess.Popen([sys.executable, "-c", program, books.warehouse_path], **pipes) as client:
        client.stdout.readline()
        with served(broken, books) as url:
            home = httpx.get(url, timeout=60).text
            statuses = [httpx.get(f"{url}/sites/{path}", timeout=60).status_code for path in paths]
        client.kill()
    assert statuses == [200, 200, 200, 400]
    assert "not valid TOML" in home and 'id="total"' in home and "Another program" in home
    assert "In order" not in home and "The newest is of 2024-03-06" in home


def test_a_restatement_names_the_file_that_changed_its_day(books, steps):
    for day in (24, 27, 33):
        rows = iced_rows("A")[day * DAY + 12 : day * DAY + 120]
        drop(books, f"day-{day + 1}.csv", rows.assign(power_kw=rows["power_kw"] + 1))
    steps.update(str(books.folder))
    restated = table(books, "FROM restatements WHERE turbine_id = 'A'")
    assert dict(zip(restated["day"].dt.dayofyear, restated["changed_by"], strict=True)) == {
        day: f"file scada/day-{day}.csv" for day in (25, 28, 34)
    }


def test_a_short_file_in_mw_is_held_back_and_a_stop_is_not(books, steps):
    rows = clean_rows("A")
    windy = rows.index[(rows.index > 63 * DAY) & rows["power_kw"].between(800, 1500)][0]
    for name, part, share in (("mw", slice(0, 3), 1e-3), ("stop", slice(3, 6), 0)):
        own = rows.loc[windy:][part]
        drop(books, f"{name}.csv", own.assign(power_kw=share * own["power_kw"]))
    (why,) = steps.update(str(books.folder))[0].refused.values()
    assert "thousandth" in why and "MW" in why
    assert (
        table(books, "FROM files WHERE file_status = 'refused'")["file_name"].item()
        == "scada/mw.csv"
    )
