"""Set impossible values aside in files that do not pass the SCADA checks."""

from collections.abc import Collection

import pandas as pd

from rimewatch._reading.reading import Reading
from rimewatch.fields import measured_in
from rimewatch.operating_state._rating.power_scale import physical_range


def set_aside_impossible(reading: Reading, names: Collection[str]) -> None:
    """Move these fields' values outside their physical range to ``unreadable``."""
    frame = reading.frame
    held = [reading.unreadable]
    for field in measured_in(name for name in frame.columns if name in names):
        low, high = physical_range(field, frame[field.name])
        wild = (frame[field.name] < low) | (frame[field.name] > high)
        if wild.any():
            held.append(
                frame.loc[wild, ["line", "timestamp"]].assign(
                    field=field.name,
                    value=frame.loc[wild, field.name].astype(str),
                    reason=f"{field.name} is outside its physical range",
                )
            )
            frame[field.name] = frame[field.name].mask(wild)
    reading.unreadable = pd.concat(held)
