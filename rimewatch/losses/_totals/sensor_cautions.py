"""What a turbine's model has found wrong with its sensors, or could not check."""

from collections.abc import Iterator, Mapping

#: For each sensor, the hours set aside from which that is worth a word.
_NOTABLE_H = {"hygrometer": 1, "ice sensor": 12, "icing status": 12, "thermometer": 12}
_NOTABLE_OFFSET_K = 1.5
_DISTRUSTED = {f"distrusted_{sensor.replace(' ', '_')}": sensor for sensor in _NOTABLE_H}
_SUSPECTED_OFFSET = "suspected_offset"
_UNCHECKED_WIND = "unchecked_wind"
SENSOR_KINDS = (*_DISTRUSTED, _SUSPECTED_OFFSET, _UNCHECKED_WIND)


def sensor_cautions(
    turbine_id: str, figures: Mapping[str, float], has_notable_loss: bool
) -> Iterator[tuple[str, str]]:
    """The kind and the words of each caution that a model's warm figures call for."""
    for kind, sensor in _DISTRUSTED.items():
        length_h = figures.get(f"distrusted {sensor}", 0)
        if length_h >= _NOTABLE_H[sensor]:
            yield kind, sensor_words(kind, turbine_id, f"{length_h:,.0f} h")
    suspected_k = figures.get("suspected_offset_c", 0)
    if abs(suspected_k) - abs(figures.get("thermometer_offset_c", 0)) >= _NOTABLE_OFFSET_K:
        amount = f"{abs(suspected_k):.1f} K too {'warm' if suspected_k > 0 else 'cold'}"
        yield _SUSPECTED_OFFSET, sensor_words(_SUSPECTED_OFFSET, turbine_id, amount)
    if figures.get("wind_checked") == 0 and has_notable_loss:
        yield _UNCHECKED_WIND, sensor_words(_UNCHECKED_WIND, turbine_id)


def sensor_words(kind: str, turbines: str, amount: str | None = None) -> str:
    """Several turbines have no one ``amount``."""
    if kind == _UNCHECKED_WIND:
        return (
            f"No neighbour or mast checks the anemometer of {turbines}, so the loss assumes that "
            "the cups read true while the blades are iced. Cups that drag by a tenth would hide "
            "about 40 % of it."
        )
    if kind == _SUSPECTED_OFFSET:
        return (
            f"The thermometer of {turbines} may read {amount or 'wrong by some degrees'}. That is "
            "not corrected, since only the losses suggest it. Set thermometer_offset_c under "
            "[detection.attribution], or add a second thermometer."
        )
    return (
        f"The {_DISTRUSTED[kind]} of {turbines} was distrusted for {amount or 'part'} of the time "
        "that the model learnt from. Its readings were set aside there, and ice was judged "
        "without them. Have it checked."
    )
