"""Runs the nightly flow in forks of one process, so that each run need not import everything anew.

A line of input is [site, seconds until SIGKILL, largest file]; the answer is the run's exit code.
"""

import gc
import json
import os
import resource
import signal
import sys
import threading

import great_expectations  # noqa: F401

from flows import steps
from rimewatch.errors import RimewatchError

# Or each fork's collector would search, and so copy, all that the imports made.
gc.freeze()
gc.set_threshold(100_000)
for line in sys.stdin:
    site, seconds, largest_bytes = json.loads(line)
    if (child := os.fork()) == 0:
        if seconds:
            threading.Timer(seconds, os.kill, [os.getpid(), signal.SIGKILL]).start()
        if largest_bytes:
            resource.setrlimit(resource.RLIMIT_FSIZE, (largest_bytes, largest_bytes))
        try:
            steps.nightly(site)
        except RimewatchError as error:
            os._exit(28 if "no room" in str(error) else 1)
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
