"""The write lock, on which all writers of a site queue."""

import errno
import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from filelock import FileLock, Timeout

from rimewatch import progress
from rimewatch.site import Site
from warehouse._db.shared_disk import require_shared_locks

_NAME = ".warehouse.lock"
_READ_ONLY = (errno.EACCES, errno.EPERM, errno.EROFS)
_log = logging.getLogger(__name__)
# Prefect collects this log for a worker's runs, but sets no level on it.
_log.setLevel(logging.INFO)


@contextmanager
def write_lock(site: Site, wait: bool = True) -> Iterator[None]:
    """Wait for this site's turn, or raise ``Timeout``. A dead holder frees the lock."""
    require_shared_locks(site)
    lock = FileLock(site.folder / _NAME)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        if not wait:
            raise
        _log.info("Waiting for another run, which is writing %s.", site.folder)
        progress.advance("Waiting for another run", 0, 1)
        lock.acquire()
        progress.advance("Waiting for another run", 1, 1)
    try:
        yield
    finally:
        lock.release()


@contextmanager
def reading_lock(site: Site, wait: bool = True) -> Iterator[None]:
    """The same for a reader. Where it may not write, it has only DuckDB's own lock."""
    with ExitStack() as stack:
        try:
            stack.enter_context(write_lock(site, wait))
        except OSError as error:
            if error.errno not in _READ_ONLY:
                raise
        yield


def is_free(site: Site, patience_s: float = 0) -> bool:
    with suppress(OSError), FileLock(site.folder / _NAME, timeout=patience_s):
        return True
    return False
