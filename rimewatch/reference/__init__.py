"""What a turbine does in warm weather, by wind speed and direction."""

from rimewatch.reference._bins.model import Reference, compare
from rimewatch.reference.build import TooLittleWarmData, build_reference, recent

__all__ = ["Reference", "TooLittleWarmData", "build_reference", "compare", "recent"]
