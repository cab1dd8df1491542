"""A worker process: it answers the pickled calls on its standard input, until that ends."""

import gc
import os
import pickle
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import IO, Any


def serve() -> None:
    """The input also ends when the flow is killed, so no worker outlives one by more than a
    task."""
    gc.set_threshold(100_000)
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    # What a library prints must not land among the answers.
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            _answer(answers, *pickle.load(sys.stdin.buffer))
    os._exit(0)


def _answer(answers: IO[bytes], function: Any, argument: Any) -> None:
    answer: tuple[Any, Exception | None]
    try:
        answer = (function(argument), None)
    except Exception as error:
        answer = (None, _fit_to_send(error))
    pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
    answers.flush()


def _fit_to_send(error: Exception) -> Exception:
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
    return error


def import_all(modules: Sequence[str]) -> None:
    for module in modules:
        import_module(module)
    gc.freeze()
