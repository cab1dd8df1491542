"""From a file in the inbox to the command, the page and the owner's report."""

import json

import httpx
import numpy as np
import pandas as pd
import pytest
from books.browser import served
from made_up import configure, copy_site, drop, rimewatch, table

from warehouse._db.lock import write_lock

pytestmark = pytest.mark.slow


def test_years_of_weather_in_the_inbox_give_the_long_term(iced_site, steps, tmp_path):
    site = iced_site
    short = copy_site(site.folder, tmp_path / "short")
    assert "inbox/weather/" in rimewatch("long-term", site.folder, status=2).stderr

    days = table(site, "FROM icing_loss_daily ORDER BY day")
    last = days["day"].iloc[-1]
    stamps = pd.date_range(end=last + pd.Timedelta(days=200), periods=8 * 365 * 8, freq="3h")
    # Each year has frost on the ten dates on which the turbine had it.
    is_frost = stamps.day_of_year.isin(days["day"].tail(10).dt.day_of_year)
    temperature_c = np.where(is_frost, -5, 15) + np.sin(np.arange(len(stamps)))
    drop(site, "era5.csv", pd.DataFrame({"time": stamps, "t2m": temperature_c + 273.15}), "weather")
    configure(site, long_term={"budget_mwh": 1})
    steps.update(str(site.folder))
    (kept,) = (site.folder / ".climate").iterdir()

    answer = json.loads(rimewatch("long-term", site.folder, "--json").stdout)
    lost_kwh = days["loss_kwh"].sum()
    assert answer["this_season"]["loss_kwh"] == pytest.approx(lost_kwh, rel=0.01)
    year_kwh = 365.25 * days["expected_kwh"].mean()
    assert answer["mean_pct"] == pytest.approx(100 * lost_kwh / year_kwh, rel=0.25)
    assert "The season's budget is 1.0 MWh" in rimewatch("long-term", site.folder).stdout

    out = tmp_path / "owners.html"
    period = ("--from", days["day"].iloc[0].date(), "--to", last.date())
    printed = rimewatch("statement", site.folder, short.folder, *period, "--json", "--out", out)
    assert "p90" not in printed.stdout
    for text in ("As of the day of issue", f"{answer['p90_pct']:.2f}", "inbox/weather/"):
        assert text in out.read_text(encoding="utf-8")

    with (
        write_lock(site),
        served(site, short) as url,
        httpx.Client(base_url=url, timeout=60) as web,
    ):
        assert f'"mean">{answer["mean_pct"]:.2f}<' in web.get("/sites/iced/long-term").text
        assert "inbox/weather/" in web.get("/sites/short/long-term").text

    # A site of an earlier release has no kept index.
    kept.unlink()
    assert json.loads(rimewatch("long-term", site.folder, "--json").stdout) == answer
