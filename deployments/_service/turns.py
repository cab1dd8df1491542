"""How many runs go on at once."""

import asyncio
import os
import time
from collections.abc import Callable

from anyio import CapacityLimiter

_FLOWS = 4
#: A run that has lasted this long is a large job, or hangs, or waits for one that does.
_LONG_S = 60
_POLL_S = 1


def most_runs(sites: int) -> int:
    """Further runs wait their turn, or all sites would want their memory in the same minute."""
    return _FLOWS + min(sites - 1, os.cpu_count() or 1)


async def pass_long_runs(
    limiter: CapacityLimiter, clock: Callable[[], float] = time.monotonic
) -> None:
    """A long run stops counting, so that it cannot hold up another site's alarms."""
    turns = limiter.total_tokens
    began_s: dict[object, float] = {}
    while True:
        now_s = clock()
        began_s = {run: began_s.get(run, now_s) for run in limiter.statistics().borrowers}
        limiter.total_tokens = turns + sum(now_s - one > _LONG_S for one in began_s.values())
        await asyncio.sleep(_POLL_S)
