"""A place for the compiled kernels when both the install and the home folder are read-only."""

import contextlib
import os
import stat
import tempfile
from pathlib import Path

import streammon


def provide_kernel_cache() -> None:
    """numba tries the package's folder and then the user's cache by itself."""
    if os.name != "posix" or "NUMBA_CACHE_DIR" in os.environ:
        return
    usual = (
        Path(streammon.__file__).parent,
        Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")),
    )
    if any(os.access(next(p for p in (f, *f.parents) if os.path.exists(p)), os.W_OK) for f in usual):
        return
    with contextlib.suppress(OSError):
        folder = Path(tempfile.gettempdir(), f"streammon-kernels-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        # What is in it will be run, so nobody else may have made it or be able to write there.
        if stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o077:
            os.environ["NUMBA_CACHE_DIR"] = str(folder)
