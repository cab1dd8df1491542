"""Refuse a disk whose locks other machines would not see, for a site that several of them write.

One machine alone is safe on any of these disks, so only a site that is marked is checked.
"""

import errno
import sys
from pathlib import Path

from rimewatch.errors import InputError
from rimewatch.site import Site

_MARK = ".shared"
#: With these options of NFS, SMB and Lustre, a lock succeeds but stays on its own machine.
_LOCAL_OPTIONS = {"nolock", "local_lock=all", "local_lock=flock", "nobrl", "localflock"}
_LOCAL_TYPES = {"fuse.sshfs", "fuse.s3fs", "fuse.rclone", "fuse.gcsfuse"}
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


def mark_shared(site: Site) -> None:
    mark = site.folder / _MARK
    was_marked = mark.exists()
    mark.write_text("Several machines write this site: see `rimewatch deploy`.\n", encoding="utf-8")
    try:
        require_shared_locks(site)
    except InputError:
        if not was_marked:
            mark.unlink()
        raise


def unmark_shared(site: Site) -> None:
    (site.folder / _MARK).unlink(missing_ok=True)


def require_shared_locks(site: Site) -> None:
    """Each machine mounts the disk in its own way, so each must look for itself."""
    mark = site.folder / _MARK
    if mark.exists() and (cause := _mount_fault(site.folder) or _lock_fault(mark)):
        raise InputError(
            f"Several machines write {site.folder}, but here its disk {cause}, so two could "
            "write at once. Mount it with locks that all machines see, as NFS 4 does by default."
        )


def _mount_fault(folder: Path) -> str | None:
    import psutil

    mounts = [
        one for one in psutil.disk_partitions(all=True) if folder.is_relative_to(one.mountpoint)
    ]
    if not mounts:
        return None
    # Of two mounts on one folder, the later hides the earlier.
    mount = max(reversed(mounts), key=lambda one: len(one.mountpoint))
    if options := _LOCAL_OPTIONS.intersection(mount.opts.split(",")):
        return f"is mounted with {', '.join(sorted(options))}"
    return f"is of the type {mount.fstype}" if mount.fstype in _LOCAL_TYPES else None


def _lock_fault(mark: Path) -> str | None:
    """Without flock, filelock would leave a file with a process id, which no other machine can
    tell from a live one."""
    if sys.platform == "win32":
        return None
    import fcntl

    with mark.open("rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            return f"has no file locks ({error.strerror})"
    return None
