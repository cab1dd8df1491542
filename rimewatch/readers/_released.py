"""The released lists of names, which now come from the vocabulary."""

from rimewatch.readers._columns.vocabulary import FIELDS, LOG_COLUMNS, NAMES

DATES = NAMES["date"]
CLOCKS = NAMES["clock"]
STARTS = NAMES["interval_start"]
ENDS = NAMES["interval_end"]
ENERGY = NAMES["energy"]
NEED_A_UNIT = set(NAMES["needs_a_unit"])
FILLERS = set(NAMES["padding"])
ALIASES = {name: NAMES[name] for name in FIELDS}
LOG_ALIASES = {name: NAMES[f"log_{name}"] for name in LOG_COLUMNS}
