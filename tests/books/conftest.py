import pytest
from books import winter
from made_up import copy_site, drop, iced_turbine, new_site


@pytest.fixture
def site(built_once, steps, tmp_path):
    """One turbine that stands iced from noon of 3 February to noon of the 5th, at 50 a MWh."""

    def build(folder):
        drop(new_site(folder, losses={"price_per_mwh": 50}), "a.csv", iced_turbine()[0])
        steps.update(str(folder))

    return copy_site(built_once("stopped", build), tmp_path / "farm")


@pytest.fixture
def books(built_once, steps, tmp_path):
    """The site of `winter.py`."""

    def build(folder):
        site = new_site(folder, **winter.SETTINGS)
        for name in winter.ICINGS:
            drop(site, f"{name}.csv", winter.iced_rows(name))
        steps.update(str(folder))

    return copy_site(built_once("books", build), tmp_path / "farm")
