"""How well a header's words fit each field, from 0 to about 1."""

from dataclasses import dataclass, field

from rimewatch.readers._columns.meanings import Meaning, meaning_of
from rimewatch.readers._columns.vocabulary import OTHERS, QUANTITIES

#: From here on the header is enough, unless the contents contradict it.
CLEAR = 0.6
#: From here on it makes a candidate, which the contents must confirm.
HINT = 0.25
_PER_UNKNOWN_WORD = 0.04
_MOST_UNKNOWN_WORDS = 4
#: What qualifiers add to any measured field.
_QUALIFIED = {"mean": 0.03, "instant": -0.06, "other place": -0.15}
_UNITS = {"in m/s", "in kW", "in kWh", "in °C", "in degrees", "in hPa", "in %"}
#: Each of these rules a field out, unless its rule names it.
_TELLING = {"hub", *OTHERS, *_UNITS, *(word for key in QUANTITIES for word in key.split())}
_TELLING -= {"turbine", "thing", "active", "base"}


@dataclass(frozen=True)
class Rule:
    """``ways`` has the senses that together name the field. ``beside`` has those that may occur."""

    ways: dict[str, float]
    beside: str = ""
    bonus: dict[str, float] = field(default_factory=dict)

    def score(self, meaning: Meaning) -> float:
        best = max((score for way, score in self.ways.items() if meaning.has(way)), default=0)
        if not best:
            return 0.0
        allowed = {*", ".join([*self.ways, self.beside]).split(", "), *self.bonus}
        if not _TELLING.isdisjoint(meaning.senses - allowed):
            return 0.0
        added = sum((_QUALIFIED | self.bonus).get(sense, 0) for sense in meaning.senses)
        return best + added - _PER_UNKNOWN_WORD * min(meaning.unknown, _MOST_UNKNOWN_WORDS)


RULES = {
    "timestamp": Rule({"time": 0.8}, "name, event, statistic"),
    "turbine_id": Rule(
        {
            "turbine, name": 0.95,
            "turbine": 0.8,
            "wind, name": 0.5,
            "thing, name": 0.55,
            "thing": 0.5,
            "name": 0.4,
        },
        "generator",
    ),
    "wind_speed_ms": Rule(
        {"wind, speed": 0.9, "wind, in m/s": 0.85, "speed": 0.45, "wind": 0.45, "in m/s": 0.4},
        "outside",
        {"nacelle": 0.02, "in m/s": 0.02, "hub": 0.12},
    ),
    "power_kw": Rule(
        {
            "active, power": 0.95,
            "power": 0.85,
            "output, in kW": 0.8,
            "active, in kW": 0.8,
            "in kW": 0.65,
            "energy, in kWh": 0.5,
            "output, in kWh": 0.5,
            "output": 0.35,
            "active": 0.3,
            "energy": 0.3,
        },
        "wind",
        {"output": 0.02, "in kW": 0.02, "generator": -0.06, "in kWh": -0.02, "part": -0.45},
    ),
    "temperature_c": Rule(
        {"outside, temperature": 0.95, "outside, in °C": 0.9, "temperature": 0.55, "in °C": 0.4},
        "in degrees",
    ),
    "wind_direction_deg": Rule(
        {"wind, direction": 0.9}, "outside, in degrees, angle", {"absolute": 0.06}
    ),
    "pitch_deg": Rule({"pitch": 0.85, "blade, angle": 0.8}, "in degrees, rotor"),
    "rotor_speed_rpm": Rule({"rotor, speed": 0.9, "rotor, rotation": 0.9, "rotation, speed": 0.65}),
    "generator_speed_rpm": Rule({"generator, speed": 0.9, "generator, rotation": 0.9}),
    "status": Rule(
        {"turbine, status": 0.9, "operating, status": 0.85, "status": 0.55}, "name, wind"
    ),
    "pressure_hpa": Rule({"outside, pressure": 0.9, "pressure, in hPa": 0.7}),
    "power_limited": Rule({"curtailed": 0.9, "power, limit": 0.7}, "status, output"),
    "power_limit_kw": Rule({"power, limit": 0.85, "limit, in kW": 0.8}),
    "humidity_pct": Rule({"humidity": 0.85}, "outside, relative, in %"),
    "dew_point_c": Rule({"dew": 0.9}, "temperature, outside, in °C, in degrees"),
    "cloud_base_m": Rule({"cloud, base": 0.9}),
    "precipitation_mm": Rule({"precipitation": 0.8}),
}


def header_score(name: str, header: str) -> float:
    meaning = meaning_of(header)
    # The air in the nacelle is not the air outside it.
    if name == "temperature_c" and meaning.has("nacelle") and not meaning.has("outside"):
        return 0.0
    return RULES[name].score(meaning)


def is_opaque(header: str) -> bool:
    """Whether a header says nothing of what the column holds, as "sensor_12" does."""
    return _TELLING.isdisjoint(meaning_of(header).senses)
