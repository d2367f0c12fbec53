"""An EDF or BDF file, a few data records at a time.

edfio decodes them. By itself it would read a BDF file whole, and close up the gaps of EDF+D.
"""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import edfio

_FIXED_BYTES, _BYTES_PER_SIGNAL = 256, 256
_COUNT, _SECONDS, _SIGNALS = slice(236, 244), slice(244, 252), slice(252, 256)
_BYTES_BEFORE_LIMITS, _BYTES_BEFORE_SAMPLE_COUNTS = 104, 216  # of each signal
_NUMBER = re.compile(rb" *[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)? *")
_THOUSANDS = re.compile(rb"[+-]?[1-9]\d{0,2},\d{3}")
_ANNOTATION_LABELS = (b"EDF Annotations", b"BDF Annotations")
_ONSET = re.compile(rb"[+-]\d+(\.\d*)?(?=[\x14\x15])")


class Records:
    """Raises ValueError, or whatever else a damaged header leads edfio to."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            fixed = file.read(_FIXED_BYTES)
            if not fixed[_SIGNALS].strip(b" \0").isdigit():
                raise ValueError("it does not begin with an EDF header")
            signals = int(fixed[_SIGNALS].strip(b" \0"))
            # Some writers pad with zeros instead of spaces.
            self._header = (fixed + file.read(_BYTES_PER_SIGNAL * signals)).replace(b"\0", b" ")
        if len(self._header) < _FIXED_BYTES + _BYTES_PER_SIGNAL * signals:
            raise ValueError("it ends within its header")
        self.has_decimal_commas = self._mend_numbers(signals)
        self._is_bdf = fixed.startswith(b"\xffBIOSEMI")
        self.interrupted = fixed[193:197] == b"DF+D"
        self.stated_count = int(self._header[_COUNT].strip() or -1)
        self._bytes, self._annotations = 0, None
        for k in range(signals):
            at = _FIXED_BYTES + _BYTES_BEFORE_SAMPLE_COUNTS * signals + 8 * k
            size = int(self._header[at : at + 8]) * (3 if self._is_bdf else 2)
            if size < 0:
                raise ValueError(f"signal {k + 1} has a negative number of samples")
            if not self._annotations and self._header.startswith(_ANNOTATION_LABELS, _FIXED_BYTES + 16 * k):
                self._annotations = self._bytes, size
            self._bytes += size
        if not float(self._header[_SECONDS]) > 0 and self._bytes > (self._annotations or (0, 0))[1]:
            raise ValueError("its records have no duration, and so its signals no rate")
        self.count, self.spare_bytes = divmod(path.stat().st_size - len(self._header), self._bytes or 1)

    def _mend_numbers(self, signals: int) -> bool:
        """Given a limit that is no number, edfio would pass off the stored integers as microvolts."""
        first = _FIXED_BYTES + _BYTES_BEFORE_LIMITS * signals
        places = [_SECONDS, *(slice(at, at + 8) for at in range(first, first + 4 * 8 * signals, 8))]
        header, with_commas = bytearray(self._header), []
        for k, place in enumerate(places):
            is_annotations = k and header.startswith(
                _ANNOTATION_LABELS, _FIXED_BYTES + 16 * ((k - 1) % signals)
            )
            text = self._header[place]
            with_commas += [text.strip()] if b"," in text else []
            header[place] = text.replace(b",", b".")
            if not (is_annotations or _NUMBER.fullmatch(header[place])):
                what = f"a limit of signal {(k - 1) % signals + 1}" if k else "the records' duration"
                raise ValueError(f"{what} is {text.decode('latin-1').strip()!r}, which is no number")
        if with_commas and all(map(_THOUSANDS.fullmatch, with_commas)):
            raise ValueError(f"the comma of {with_commas[0].decode()} may mark decimals or thousands")
        self._header = bytes(header)
        return bool(with_commas)

    def decode(self, start: int, end: int) -> edfio.Edf | edfio.Bdf:
        content = bytearray(self._header)
        content[_COUNT] = b"%-8d" % (end - start)
        with self._path.open("rb") as file:
            file.seek(len(self._header) + start * self._bytes)
            content += file.read((end - start) * self._bytes)
        if len(content) < len(self._header) + (end - start) * self._bytes:
            raise OSError(f"{self._path} became shorter while it was read")
        with warnings.catch_warnings(action="ignore"):
            reader = edfio.read_bdf if self._is_bdf else edfio.read_edf
            return reader(bytes(content), header_encoding="latin-1")

    def annotations(self, step: int = 1) -> Iterator[bytes]:
        """Of each record, or of those `step` apart."""
        if self._annotations is None:
            return
        offset, size = self._annotations
        with self._path.open("rb") as file:
            for record in range(0, self.count, step):
                file.seek(len(self._header) + record * self._bytes + offset)
                yield file.read(size)

    def onsets_s(self, step: int = 1) -> Iterator[float]:
        for record, text in enumerate(self.annotations(step), start=1):
            if not (onset := _ONSET.match(text)):
                raise ValueError(f"record {record} does not say when it begins")
            yield float(onset[0])
