"""The error that a command reports as one line."""


class InputError(ValueError):
    """Something the user can mend. The message names the cause."""
