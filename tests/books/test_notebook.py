"""What an analyst gets from `open_site` and from a `Result`."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from books.winter import FEBRUARY, statement
from made_up import iced_turbine, turbine

from rimewatch import InputError, RimewatchError, analyze, open_site
from rimewatch.report._notebook.summary import summary_html

NAME = "<b>A"


@pytest.fixture(scope="module")
def result():
    """A turbine that stands iced for two days from noon UTC of 3 February, and its neighbour."""
    rows = pd.concat([iced_turbine(turbine_id=NAME)[0], turbine(seed=1, turbine_id="B")])
    return analyze(rows, timezone="Asia/Tokyo")


def lines(figure):
    return {trace.name: trace for trace in figure.data if trace.yaxis in (None, "y")}


def test_a_result_shows_itself_with_names_as_text(result):
    shown = result._repr_html_()
    assert "&lt;b&gt;A" in shown and NAME not in shown
    assert f"{result.totals['loss_kwh'].max() / 1000:.1f}" in shown
    many = summary_html("<i>", pd.concat([result.totals] * 50), ["<i>"] * 9, "<i>")
    assert "10 costliest of 100" in many and "3 of 9 cautions" in many
    assert many.count("<tr>") == 10 and "<i>" not in many


def test_an_events_chart_holds_its_loss_in_the_sites_time(result):
    figure = result.plot_event(result.events.iloc[0])
    drawn = lines(figure)
    shortfall_kwh = (drawn["Expected"].y - drawn["This turbine"].y).sum() / 6
    assert shortfall_kwh == pytest.approx(iced_turbine()[1], rel=0.05)
    assert "B" in drawn and NAME not in figure.layout.title.text
    winds = [trace for trace in figure.data if trace.name in ("B", "Own anemometer")]
    assert len(winds) == 3 and all(np.isfinite(trace.y).all() for trace in winds)
    start = pd.Timestamp(figure.layout.shapes[0].x0)
    assert abs(start - pd.Timestamp("2024-02-03 21:00")) < pd.Timedelta(hours=3)
    with pytest.raises(InputError, match="no event 'x'"):
        result.plot_event("x")


def test_a_power_curve_marks_the_iced_points(result):
    drawn = lines(result.plot_power_curve(NAME))
    assert len(drawn["Iced"].y) == (result.intervals["ice"] > 0).sum() > 200
    assert np.median(drawn["Iced"].y) == 0 and "Reference" in drawn
    with pytest.raises(InputError, match="There are <b>A, B"):
        result.plot_power_curve()


@pytest.mark.slow
def test_a_site_answers_as_the_api_does(books):
    site = open_site(books.folder)
    stated = statement(books, FEBRUARY)
    losses = site.read_losses("2024-02-01", date(2024, 2, 29))
    assert list(losses["loss_kwh"]) == [row["loss_kwh"] for row in stated["turbines"]]
    assert losses.attrs["figures"] == stated["figures"]
    assert site.read_losses(last="2020-01-01")["loss_kwh"].isna().all()

    # A's icings at the two ends of February touch it, and the one in January does not.
    events = site.read_events("2024-02-01", "2024-02-29", turbine="A")
    assert list(events["start_utc"].dt.strftime("%m-%d")) == ["01-31", "02-10", "02-29"]
    assert len(site.read_alarms()) == len(site.alarms) > len(site.read_alarms(only_open=True))
    outlook = site.read_outlook()
    assert outlook.empty and str(outlook["issued_utc"].dt.tz) == "UTC"
    for wrong in ({"first": "1 Feb"}, {"turbine": "C"}, {"first": "2024-02-02", "last": FEBRUARY}):
        with pytest.raises(InputError):
            site.read_events(**wrong)

    assert "B" in lines(site.plot_event(events["event_id"][1]))
    assert len(lines(site.plot_power_curve("A", "2024-02-10", "2024-02-12"))["Iced"].y) > 150
    assert len(lines(site.plot_power_curve("A", last="2024-01-20"))["Iced"].y) == 0
    books.warehouse_path.unlink()
    with pytest.raises(RimewatchError, match="cannot be read"):
        site.plot_power_curve("A")
