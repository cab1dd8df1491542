"""Keep the garbage collector quick in steps that call it often."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_is_frozen_for_good = False


def freeze_for_good() -> None:
    """Before forking. A collection in a fork would visit, and so copy, all that is loaded."""
    global _is_frozen_for_good
    gc.collect()
    gc.freeze()
    _is_frozen_for_good = True


@contextmanager
def old_objects_frozen() -> Iterator[None]:
    """Make a full collection cheap: it passes over the millions of objects that imports made."""
    gc.freeze()
    try:
        yield
    finally:
        if not _is_frozen_for_good:
            gc.unfreeze()
