"""Long work says how far it is; whoever wants to show that listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Listener = Callable[[str, int, int], None]
_listeners: list[Listener] = []


def advance(label: str, done: int, total: int) -> None:
    """Tell the listeners that ``done`` of ``total`` parts of this work are finished."""
    for listener in _listeners:
        listener(label, done, total)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)
