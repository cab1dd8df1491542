"""The field catalogue. Tables, expectations and the data dictionary derive from it."""

from dataclasses import replace

from rimewatch.fields._catalogue.books import BOOKS
from rimewatch.fields._catalogue.inputs import KEYS, MEASURED, REQUIRED, measured_field, measured_in
from rimewatch.fields._catalogue.lineage import LINEAGE
from rimewatch.fields._catalogue.outlook import OUTLOOK
from rimewatch.fields._catalogue.recordings import RECORDINGS
from rimewatch.fields._catalogue.results import RESULTS
from rimewatch.fields._catalogue.working import WORKING
from rimewatch.fields.spec import Field

CATALOGUE = {
    field.name: field
    for field in (*KEYS, *MEASURED, *RESULTS, *OUTLOOK, *WORKING, *RECORDINGS, *LINEAGE, *BOOKS)
}
_AGES = {"old": "Before the change", "new": "After the change"}


def field_named(name: str) -> Field:
    """Any field, a site's further channels included."""
    age, _, figure = name.partition("_")
    if age in _AGES and figure in CATALOGUE:
        plain = CATALOGUE[figure]
        return replace(plain, name=name, description=f"{_AGES[age]}: {plain.description}")
    return measured_field(name) or CATALOGUE[name]


__all__ = [
    "CATALOGUE",
    "KEYS",
    "MEASURED",
    "REQUIRED",
    "Field",
    "field_named",
    "measured_field",
    "measured_in",
]
