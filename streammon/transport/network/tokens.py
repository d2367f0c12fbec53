"""The HTTP tokens that a configuration names. Their files are read again, so deleting one revokes it."""

import hmac
from pathlib import Path

from streammon.config.monitor_settings import HttpSettings, User
from streammon.core.errors import InputError
from streammon.transport.network.credentials import read_token


class Tokens:
    def __init__(self, settings: HttpSettings) -> None:
        self._files: dict[User | None, str] = {user: user.token_file for user in settings.users}
        self._files |= {None: settings.token_file} if settings.token_file else {}
        # By holder. None holds the API token, which has no name and allows everything.
        self._tokens: dict[User | None, str] = {} if settings.token_file else {None: read_token(None)}
        self.missing = [file for file in self._files.values() if not Path(file).expanduser().exists()]
        self._tokens |= {
            who: read_token(file) for who, file in self._files.items() if file not in self.missing
        }
        self.are_configured = bool(self._files or self._tokens[None])
        self.has_users, self.has_files = bool(settings.users), bool(self._files)
        if len(set(given := list(filter(None, self._tokens.values())))) < len(given):
            raise InputError("each of http.users needs a token that no other has")

    def add_own(self, token: str) -> None:
        self._tokens[None] = token

    def holders(self, given: str) -> list[User | None]:
        """None or one."""
        return [
            who
            for who, token in self._tokens.items()
            if token and hmac.compare_digest(given.encode(), token.encode())
        ]

    def read_again(self) -> None:
        """It waits for the disk. A token that merely cannot be read just now stays as it was."""
        tokens = dict(self._tokens)
        for who, file in self._files.items():
            try:
                tokens[who] = read_token(file)
            except InputError as error:
                if isinstance(error.__cause__, FileNotFoundError | PermissionError | None):
                    tokens[who] = ""
        self._tokens = tokens
