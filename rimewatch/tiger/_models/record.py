"""Whether a site's early warnings have come true often enough to be alarms."""

from dataclasses import dataclass

import numpy as np

#: Ice may come this much after the horizon, as it builds for hours before it costs power.
_GRACE_S = 3 * 3600
_LEAST_WARNINGS = 5


@dataclass(frozen=True)
class Record:
    """Of the warnings in time that the model did not learn from."""

    judged: int
    true: int

    @property
    def is_trusted(self) -> bool:
        return self.judged >= _LEAST_WARNINGS and self.true > self.judged / 2

    @property
    def words(self) -> str:
        said = f"{self.true} of its {self.judged} warnings in held-out time came true"
        if self.is_trusted:
            return f"TIGER raises early warnings: {said}."
        return (
            f"TIGER raises no alarms: {said}, and most of {_LEAST_WARNINGS} or more must. Its "
            "probabilities are in icing_probability."
        )


def record_of(
    raised_s: np.ndarray, iced_s: np.ndarray, horizon_s: int, known_until_s: float
) -> Record:
    """``iced_s`` has the start and the end of each of one turbine's icings, as rows."""
    due_s = raised_s[:, None] + horizon_s + _GRACE_S
    came_true = ((iced_s[:, 0] <= due_s) & (iced_s[:, 1] > raised_s[:, None])).any(axis=1)
    is_judged = due_s[:, 0] <= known_until_s
    return Record(int(is_judged.sum()), int((came_true & is_judged).sum()))
