"""Writing only what changed gives what writing everything gives."""

import duckdb
import numpy as np
import pandas as pd
import pytest
from made_up import DAY, drop, iced_turbine, new_site, table

from warehouse._db.declare import literal
from warehouse._db.store import open_warehouse
from warehouse._reports import draft


def publish_rows(warehouse, rows):
    path = warehouse.site.folder / "next.duckdb"
    own = draft.Draft(warehouse, path, "edition")
    warehouse.execute(f"ATTACH {literal(str(path))} AS draft")
    with warehouse.offering(rows):
        own.write("figures", "A table.", "FROM offered", {})
    warehouse.session.commit()
    warehouse.execute("DETACH draft")
    own.note_contents()
    path.replace(warehouse.site.reports_path)


def test_a_patched_table_holds_just_the_rows_that_it_was_given(tmp_path, monkeypatch):
    monkeypatch.setattr(draft, "_LARGE_ROWS", 3)
    random = np.random.default_rng(0)
    pool = pd.DataFrame({"turbine_id": list("AABBC") * 3, "loss_kwh": [0.0, 1.5, np.nan] * 5})
    site = new_site(tmp_path / "farm")
    with open_warehouse(site) as warehouse:
        for turn in range(14):
            rows = pool.sample(random.integers(9), replace=turn % 3 == 0, random_state=random)
            if turn == 8:
                with duckdb.connect(site.reports_path) as client:
                    client.execute("INSERT INTO figures VALUES ('a client', 7)")
            publish_rows(warehouse, rows)
            found = table(site, "FROM figures ORDER BY ALL")
            assert found.to_csv(index=False) == rows.sort_values(list(rows)).to_csv(index=False)


@pytest.mark.slow
def test_an_update_leaves_equal_intervals_and_prices_new_days_as_a_first_load_does(steps, tmp_path):
    rows, lost_kwh = iced_turbine()
    rows.loc[rows.index[-DAY : -DAY // 2], "power_kw"] = 0
    later_kwh = iced_turbine()[0]["power_kw"][-DAY : -DAY // 2].sum() / 6
    hours = pd.date_range("2024-01-01", "2024-02-11", freq="h", tz="UTC")
    prices = pd.DataFrame({"timestamp": hours, "price_per_mwh": np.where(hours.day < 7, 40, 90)})
    site = new_site(tmp_path / "farm", timezone="Asia/Tokyo")
    drop(site, "prices.csv", prices, "prices")
    for name, part in {"a.csv": rows[:-DAY], "b.csv": rows[-DAY:]}.items():
        drop(site, name, part)
        steps.update(str(site.folder))
    money = table(site, "FROM icing_loss_daily")["loss_money"].sum()
    assert money == pytest.approx((40 * lost_kwh + 90 * later_kwh) / 1000, rel=0.03)
    with duckdb.connect(site.warehouse_path, read_only=True) as warehouse:
        written = warehouse.sql("FROM intervals WHERE method = 'path'").df()
    assert len(written) == len(rows) and written["timestamp"].is_unique
    assert DAY <= (written["run_id"] == written["run_id"].max()).sum() < 2 * DAY
