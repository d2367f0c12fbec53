"""The error that a command reports as one line."""


class InputError(ValueError):
    """Something the user can mend. The message names the cause."""


def cause_of(error: BaseException) -> str:
    """On one line. A library's exception may have no words of its own."""
    if isinstance(error, MemoryError):
        return "it claims more memory than there is"
    return " ".join(str(error).split()) or f"it is damaged or cut short ({type(error).__name__})"
