"""Reading the text files of users, in any of their encodings."""

import codecs
import io
import re
from collections.abc import Generator
from pathlib import Path

from streammon.core.errors import InputError

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Which code page a file has cannot be known, but all of Windows' agree on the signs that units need.
_IN_EVERY_CODE_PAGE = {0xDCB5: "\N{MICRO SIGN}", 0xDCB0: "\N{DEGREE SIGN}", 0xDCA0: " "}
_UNDECODED = re.compile("[\udc80-\udcff]")


def read_text(path: Path) -> str:
    """Lines end in a line feed alone."""
    return "".join(read_lines(path))


def read_lines(path: Path) -> Generator[str, None, None]:
    """UTF-8, UTF-16, or whatever a byte-order mark declares."""
    try:
        with path.open("rb") as file:
            encoding = _encoding(file.peek(64))
            errors = "surrogateescape" if encoding == "utf-8-sig" else "replace"
            with io.TextIOWrapper(file, encoding, errors) as text:
                for number, line in enumerate(text, start=1):
                    plain = line if line.isascii() else line.translate(_IN_EVERY_CODE_PAGE)
                    if "\0" in plain or (plain is not line and _UNDECODED.search(plain)):
                        raise InputError(f"{path}, line {number}: not UTF-8 text; save the file as UTF-8")
                    yield plain
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _encoding(start: bytes) -> str:
    if marked := next((name for mark, name in _MARKS if start.startswith(mark)), None):
        return marked
    # Without a mark, UTF-16 shows by the zero in each of its first characters.
    zeros = bytes(map(bool, start[:4]))
    return {b"\1\0\1\0": "utf-16-le", b"\0\1\0\1": "utf-16-be"}.get(zeros, "utf-8-sig")
