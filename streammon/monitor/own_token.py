"""The token that a monitor makes for itself when none is configured."""

import contextlib
import os
import secrets
from pathlib import Path

from streammon.core.errors import InputError
from streammon.core.user_state import TOKEN_FILE
from streammon.monitor.storage import disk
from streammon.transport.network.credentials import read_token


class OwnToken:
    """It lasts as long as the state directory, so that open pages go on after a restart."""

    def __init__(self, state_dir: Path | None, default_dir: Path) -> None:
        """The commands look in `default_dir`, so that has a copy while the monitor runs."""
        self._files = [
            folder / TOKEN_FILE for folder in dict.fromkeys(filter(None, (state_dir, default_dir)))
        ]
        found = list(map(_read, self._files))
        self.token = next(filter(None, found), "") or secrets.token_urlsafe(24)
        self._copy = self._files[-1] if default_dir != state_dir and not found[-1] else None
        self.keep()

    def keep(self) -> None:
        """Also again, if a file has gone."""
        for file in (file for file in self._files if _read(file) != self.token):
            with contextlib.suppress(OSError):
                disk.write_whole(file, f"{self.token}\n".encode())

    def remove_copy(self) -> None:
        with contextlib.suppress(OSError):
            if self._copy is not None:
                self._copy.unlink()
                self._copy.parent.rmdir()


def _read(file: Path) -> str:
    """Empty unless it is there, and nobody else could have written or read it."""
    with contextlib.suppress(InputError, OSError):
        status = file.stat()
        if os.name != "posix" or (status.st_uid == os.getuid() and not status.st_mode & 0o077):
            return read_token(file)
    return ""
