"""What a turbine does in warm weather, by wind speed and direction."""

from rimewatch.reference.build import TooLittleWarmData, build_reference, recent
from rimewatch.reference.model import Reference, compare

__all__ = ["Reference", "TooLittleWarmData", "build_reference", "compare", "recent"]
