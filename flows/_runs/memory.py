"""Keep the garbage collector quick in steps that call it often."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def old_objects_frozen() -> Iterator[None]:
    """Make a full collection cheap: it passes over the millions of objects that imports made."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
