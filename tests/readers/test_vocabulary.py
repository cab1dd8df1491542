"""A slip in vocabulary.toml would else show only as a header that is no longer recognised."""

import pytest

from rimewatch.fields import MEASURED
from rimewatch.readers._columns.meanings import meaning_of
from rimewatch.readers._columns.vocabulary import FIELDS, NAMES, RULES, WORDS
from rimewatch.readers._kinds.forecasts import read_forecasts
from rimewatch.settings.reading import InputSettings


def test_every_field_has_names_and_every_rule_a_field():
    assert set(FIELDS) == {"timestamp", "turbine_id", *(field.name for field in MEASURED)}
    assert set(RULES) <= set(FIELDS)


def test_names_are_written_as_headers_are_compared():
    names = {name.strip("*") for own in NAMES.values() for name in own}
    assert [name for name in names if not name.isalnum() or name != name.lower()] == []


def test_rules_use_only_senses_that_words_have():
    words = " ".join(text for table in WORDS.values() for text in table.values()).split()
    senses = set().union(*(meaning_of(word).senses for word in words))
    for rule in RULES.values():
        used = {*", ".join(rule.ways).split(", "), *rule.beside, *rule.bonus}
        assert used | {*rule.needs, *rule.needs.values()} <= senses


@pytest.mark.parametrize("header", ["Outdoor air temp mean", "环境温度"])
def test_a_forecasts_temperature_is_found_by_its_words(tmp_path, header):
    path = tmp_path / "forecast.csv"
    lines = [f"issued,time,wind,Soil temp,{header}", "2024-01-01 00:00,2024-01-01 06:00,5,2,-1"]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    assert read_forecasts(path, InputSettings()).frame["temperature_c"].tolist() == [-1]
