"""What workers do with SCADA files: read them, and pass them through the gate."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import pandas as pd

from expectations.gate import Gated, gate
from rimewatch.errors import InputError
from rimewatch.quality._context.scale import KnownCurve
from rimewatch.readers import Reading, read_scada
from rimewatch.readers._columns.known import Known
from rimewatch.settings import InputSettings, SiteSettings
from tasks._engine.job import Job


@contextmanager
def faults_as_refusals() -> Iterator[None]:
    """A file that a reader did not foresee must not keep the others from being read."""
    try:
        yield
    except (InputError, OSError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"the reader failed on it ({type(error).__name__}: {error}). Save it as plain CSV, and "
            "please report this."
        ) from error


#: A file's only part, or why it cannot be read.
Result = Reading | InputError | PermissionError


@dataclass(eq=False)
class ReadingJob(Job):
    """Files in their order. A worker that cannot see them is given their ``contents``."""

    paths: Sequence[Path]
    contents: Sequence[bytes] | None
    settings: InputSettings
    known: Known

    def compute(self) -> tuple[list[Result], Known]:
        """It stops before a file of several parts, which may not fit into memory."""
        known = self.known
        results: list[Result] = []
        for place in range(len(self.paths)):
            trial = known.copy()
            try:
                with faults_as_refusals():
                    parts = self._first_parts(place, trial)
            except (InputError, PermissionError) as error:
                results.append(error)
            else:
                if len(parts) != 1:
                    break
                results.append(parts[0])
            known = trial
        return results, known

    def _first_parts(self, place: int, known: Known) -> list[Reading]:
        path = self.paths[place]
        if self.contents is None:
            return list(islice(read_scada(path, self.settings, known), 2))
        with tempfile.TemporaryDirectory(prefix="rimewatch-") as folder:
            copy = Path(folder) / path.name
            copy.write_bytes(self.contents[place])
            try:
                parts = list(islice(read_scada(copy, self.settings, known), 2))
            except InputError as error:
                raise InputError(str(error).replace(str(copy), str(path))) from None
        for part in parts:
            part.notes = [note.replace(str(copy), str(path)) for note in part.notes]
        return parts


@dataclass(eq=False)
class GateJob(Job):
    """``stored`` has the stored rows that the readings overlap, and the days before them."""

    readings: Sequence[Reading]
    site: SiteSettings
    stored: pd.DataFrame | None
    has_weather: bool
    curves: dict[str, KnownCurve] = field(default_factory=dict)

    def compute(self) -> Gated:
        return gate(self.readings, self.site, self.stored, self.has_weather, self.curves)
