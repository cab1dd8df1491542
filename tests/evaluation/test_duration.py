"""Every evaluation says how long it will take, before its work begins."""

import re

import pytest
from made_up import iced_turbine, rimewatch

from rimewatch.evaluation._real import outlook
from rimewatch_cli._evaluate import app, duration


@pytest.fixture
def announced(monkeypatch, tmp_path):
    """Runs a command only as far as its announcement, and gives the seconds in it."""
    announce = duration.announce

    def announce_and_stop(*arguments):
        announce(*arguments)
        raise SystemExit(0)

    def seconds(*arguments):
        done = rimewatch("evaluate", *arguments, "--json")
        assert done.stdout == ""
        count, unit = re.search(r"take about (\w+) (second|minute)", done.stderr).groups()
        return int(count.replace("a", "1")) * (60 if unit == "minute" else 1)

    monkeypatch.setattr(duration, "announce", announce_and_stop)
    monkeypatch.chdir(tmp_path)
    return seconds


def test_every_default_is_announced_as_under_five_minutes(announced):
    names = [command.callback.__name__.replace("_", "-") for command in app.registered_commands]
    assert "flaps" in names
    assert [name for name in names if announced(name) >= 300] == []


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("flaps", ["--runs", 160]),
        ("icing", ["--rounds", 5]),
        ("long-term", ["--farms", 1000]),
        ("vibration", ["--tuning-trials", 100]),
    ],
)
def test_more_work_is_announced_as_longer(announced, command, options):
    assert announced(command, *options) > 2 * announced(command)


def test_a_users_own_years_are_counted(announced):
    rows, _ = iced_turbine()
    rows.to_csv("scada.csv", index=False)
    options = ["--rounds", 1000, "--method", "t19"]
    assert announced("icing", "scada.csv", *options) > announced("icing", *options)


def test_the_outlook_takes_two_farms_unless_all_are_asked_for(tmp_path):
    (tmp_path / "longyuan").mkdir()
    for name in outlook.FARMS:
        (tmp_path / "longyuan" / f"farm_{name}.csv.gz").touch()
    usual = outlook.chosen_farms(None, tmp_path)
    assert usual == ["02", "12"]
    assert duration.outlook_s(usual) < 300
    assert sorted(outlook.chosen_farms(["12", "all"], tmp_path)) == [
        *sorted(outlook.FARMS),
        "simulated",
    ]
    assert outlook.chosen_farms(None, None) == outlook.chosen_farms(["all"], None) == ["simulated"]
