"""The field catalogue. Tables, expectations and the data dictionary derive from it."""

from rimewatch.fields.inputs import KEYS, MEASURED, REQUIRED, measured_field, measured_in
from rimewatch.fields.spec import Field

__all__ = ["KEYS", "MEASURED", "REQUIRED", "Field", "measured_field", "measured_in"]
