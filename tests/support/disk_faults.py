"""Makes reads and writes of one folder fail as on a bad disk: SQLite's own system calls, and Python's."""

import _sqlite3
import contextlib
import ctypes
import errno
import os
import sys
from pathlib import Path
from unittest import mock

import pytest

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it replaces SQLite's system calls")
_TRANSFER = ctypes.CFUNCTYPE(
    ctypes.c_ssize_t, ctypes.c_int, ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int64, use_errno=True
)
_SET = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)
_kept = []  # another thread may still be inside one


class _Vfs(ctypes.Structure):
    _fields_ = (("sizes", ctypes.c_int * 3), ("before", ctypes.c_void_p * 16), ("set_system_call", _SET))


@contextlib.contextmanager
def failing_disk(folder, fails):
    """`fails` is asked with "read" or "write" before each."""
    find, libc = ctypes.CDLL(_sqlite3.__file__).sqlite3_vfs_find, ctypes.CDLL(None)
    find.restype = ctypes.POINTER(_Vfs)
    vfs = find(None)

    def is_hit(what, place):
        path = os.readlink(f"/proc/self/fd/{place}") if isinstance(place, int) else str(place)
        return path.startswith(str(folder)) and fails(what)

    def of_sqlite(what):
        real = _TRANSFER((f"p{what}64", libc))

        def transfer(descriptor, *rest):
            if not is_hit(what, descriptor):
                return real(descriptor, *rest)
            ctypes.set_errno(errno.EIO)
            return -1

        _kept.append(_TRANSFER(transfer))
        return ctypes.cast(_kept[-1], ctypes.c_void_p)

    def of_python(what, real):
        def call(place):
            if is_hit(what, place):
                raise OSError(errno.EIO, os.strerror(errno.EIO))
            return real(place)

        return call

    for what in ("read", "write"):
        call = of_sqlite(what)
        results = [vfs.contents.set_system_call(vfs, f"p{what}{size}".encode(), call) for size in ("", "64")]
        assert results == [0, 0]
    try:
        with (
            mock.patch.object(os, "fsync", of_python("write", os.fsync)),
            mock.patch.object(Path, "read_bytes", of_python("read", Path.read_bytes)),
        ):
            yield
    finally:
        vfs.contents.set_system_call(vfs, None, None)
