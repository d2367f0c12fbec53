"""Reading the text files of users."""

import io
from collections.abc import Generator, Sequence
from functools import partial
from pathlib import Path

from streammon.core.errors import InputError

LONGEST_LINE, LONGEST_TEXT = 1_000_000, 16_000_000  # characters; the second is for a file that is read whole
ENCODINGS = ("utf_8", "utf_16", "utf_32", "cp1252")
# UTF-16 without its mark is told by how text looks, and a password does not look like text.
ENCODINGS_OF_TABLES = (*ENCODINGS, "utf_16_le")
_JUDGED_BYTES = 2**20


def read_text(path: Path, encodings: Sequence[str] = ENCODINGS) -> str:
    """Lines end in a line feed alone."""
    text = io.StringIO()
    for line in read_lines(path, encodings):
        if text.write(line) and text.tell() > LONGEST_TEXT:
            raise InputError(f"{path} is too long: the limit is {LONGEST_TEXT:,} characters")
    return text.getvalue()


def read_lines(path: Path, encodings: Sequence[str] = ENCODINGS) -> Generator[str, None, None]:
    from charset_normalizer import from_bytes  # most commands read no text, and start sooner without

    try:
        with io.BufferedReader(io.FileIO(path), _JUDGED_BYTES) as file:
            if (found := from_bytes(file.peek(), cp_isolation=list(encodings), threshold=100).best()) is None:
                raise InputError(f"{path} is not text; save it as UTF-8")
            with io.TextIOWrapper(file, found.encoding, "replace") as text:
                for number, line in enumerate(iter(partial(text.readline, LONGEST_LINE + 1), ""), start=1):
                    if len(line) > LONGEST_LINE:
                        raise InputError(f"{path}, line {number}: longer than {LONGEST_LINE:,} characters")
                    if "\0" in line:
                        raise InputError(f"{path}, line {number}: not text; save the file as UTF-8")
                    yield line.removeprefix("\N{BYTE ORDER MARK}")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
