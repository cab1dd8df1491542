"""The generated years on which the weights are fitted, and those on which they are judged."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from rimewatch.evaluation._generated.troubles import FAMILIES, Family, Random, Trouble
from rimewatch.evaluation._generated.years import (
    ICE,
    STATUS,
    Year,
    hourly,
    nordic,
    with_ice,
    with_signals,
)
from rimewatch.series import seconds, values

_BARE = "none, faults cut out"
_DRAG = 0.12
_REPAIR_S = 9 * 86_400


def varied(
    years: Sequence[Year], families: Sequence[Family], seed: int, count: int
) -> Iterator[Year]:
    """Any trouble or none, any ice, and any signals."""
    for number in range(count):
        random = np.random.default_rng([seed, number])
        ice = random.choice(ICE, p=[0.2, 0.15, 0.45, 0.2])
        year = with_signals(
            years[number % len(years)], random.choice(STATUS), *(random.random(2) < 0.4)
        )
        year = nordic(year) if ice == "Nordic winter" else year
        trouble = Trouble.drawn(families[int(random.integers(len(families)))], year.scada, random)
        yield with_ice(
            year,
            ice,
            trouble if random.random() < 0.8 else None,
            random,
            rough=random.random() < 0.5,
        )


def unseen(years: Sequence[Year], seed: int, rounds: int) -> Iterator[tuple[Family, Year]]:
    """Each family that the fit never saw, with ice and without, in turn on each year."""
    families = [family for family in FAMILIES if family.held_out]
    for number, family in enumerate(families * rounds):
        for ice in ("days", "none"):
            random = np.random.default_rng([seed, number])
            year = with_signals(years[(number + number // len(families)) % len(years)], _BARE)
            yield family, with_ice(year, ice, Trouble.drawn(family, year.scada, random), random)


def _tidy(status: str, ice: str = "days") -> Callable[[Year, Random], Year]:
    return lambda year, random: with_ice(with_signals(year, status), ice, None, random)


def _in_winter(family: Family, much: float) -> Callable[[Year, Random], Year]:
    def case(year: Year, random: Random) -> Year:
        year = with_signals(year, _BARE)
        trouble = replace(Trouble.drawn(family, year.scada, random), much=much, winter_only=True)
        return with_ice(year, "none", trouble, random)

    return case


def _repair(year: Year, random: Random) -> Year:
    """It begins in frost, in one of the coldest spells."""
    year = with_signals(year, _BARE)
    air = year.scada.set_index("timestamp")["temperature_c"]
    warmest_c = air[::-1].rolling("9D").max()[::-1].to_numpy()
    time = seconds(year.scada["timestamp"])
    possible = (air.to_numpy() < -1) & (
        np.searchsorted(time, time + _REPAIR_S) - np.arange(len(time)) > 0.9 * _REPAIR_S / 600
    )
    start_s = random.choice(time[possible & (warmest_c <= np.quantile(warmest_c[possible], 0.2))])
    stopped = (time >= start_s) & (time < start_s + _REPAIR_S)
    return with_ice(
        replace(year, scada=year.scada.assign(power_kw=year.scada["power_kw"] * ~stopped)),
        "none",
        None,
        random,
    )


def _dragging(neighbours: bool) -> Callable[[Year, Random], Year]:
    def case(year: Year, random: Random) -> Year:
        iced = with_ice(with_signals(year, _BARE), "days", None, random)
        assert iced.truth is not None
        wind_ms = iced.scada["wind_speed_ms"] * (1 - _DRAG * values(iced.truth, "iced"))
        healthy = year.neighbours if neighbours else {}
        return replace(iced, scada=iced.scada.assign(wind_speed_ms=wind_ms), neighbours=healthy)

    return case


#: Unless its name says otherwise, a case has wind, direction, temperature and power only.
NAMED: dict[str, Callable[[Year, Random], Year]] = {
    "tidy": _tidy(_BARE),
    "tidy, with a status": _tidy("marks faults"),
    "tidy, real faults left in": _tidy("none"),
    "no ice, real faults left in": _tidy("none", "none"),
    "no ice, with neighbours": lambda year, random: with_ice(
        with_signals(year, _BARE, neighbours=True), "none", None, random
    ),
    "ice of hours": _tidy(_BARE, "hours"),
    "a Nordic winter": lambda year, random: _tidy(_BARE, "Nordic winter")(nordic(year), random),
    "hourly means": lambda year, random: hourly(_tidy(_BARE)(year, random)),
    "a balancing market in winter": _in_winter(Family("a changing share", "at random"), 0.35),
    "a sector held down by 40 % in winter": _in_winter(Family("a share", "in a sector"), 0.4),
    "a nine-day repair in frost": _repair,
    "cups drag by 12 %, with neighbours": _dragging(neighbours=True),
    "cups drag by 12 %, alone": _dragging(neighbours=False),
}
