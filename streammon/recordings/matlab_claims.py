"""How much memory a MATLAB file claims. Its readers take that before they see whether the data is there."""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from streammon.core.claimed_sizes import check_claim
from streammon.core.extras import import_extra

_HEADER_BYTES, _TAG_BYTES = 128, 8
_MATRIX, _COMPRESSED = 14, 15  # types of element
_CONTAINERS, _SPARSE = (1, 2, 3), 5  # classes of matrix: cell, structure and object
_OPENING_BYTES = 4096


def check_matlab(path: Path) -> None:
    """Raises ValueError, or whatever else a damaged file leads to."""
    size = path.stat().st_size
    with path.open("rb") as file:
        header, claimed = file.read(_HEADER_BYTES), 0
        if header.startswith(b"MATLAB 7.3"):
            claims = _of_version_7_3(path)
        elif 0 in header[:4]:
            from scipy.io import whosmat

            claims = (abs(math.prod(shape)) for _, shape, _ in whosmat(path, appendmat=False))
        else:
            claims = _of_version_5(file, ">" if header.endswith(b"MI") else "<")
        for each in claims:
            check_claim(claimed := claimed + each, size)


def _of_version_7_3(path: Path) -> Iterator[int]:
    sizes: list[int] = []

    def note(_name: str, item: Any) -> None:
        sizes.append(math.prod(item.shape or ()) * item.dtype.itemsize if hasattr(item, "shape") else 0)

    with import_extra("h5py", "matlab", "reading MATLAB's version 7.3").File(path) as file:
        file.visititems(note)
    return iter(sizes)


def _of_version_5(file: IO[bytes], order: str) -> Iterator[int]:
    """Each variable's length comes before it is unpacked."""
    while len(tag := file.read(_TAG_BYTES)) == _TAG_BYTES:
        kind, length = struct.unpack(f"{order}II", tag)
        start = file.tell()
        opening = file.read(min(length, _OPENING_BYTES))
        opening = (
            zlib.decompressobj().decompress(opening, _OPENING_BYTES) if kind == _COMPRESSED else tag + opening
        )
        yield (whole := _TAG_BYTES + struct.unpack_from(f"{order}I", opening, 4)[0])
        if _class_of(opening[_TAG_BYTES:], order) in _CONTAINERS:
            file.seek(start)
            content = file.read(length)
            opening = (
                zlib.decompressobj().decompress(content, whole) if kind == _COMPRESSED else tag + content
            )
        yield from _unbacked(memoryview(opening), order)
        file.seek(start + length)


def _class_of(matrix: bytes | memoryview, order: str) -> int:
    return int(struct.unpack_from(f"{order}I", matrix, 8)[0]) & 0xFF if len(matrix) >= 12 else 0


def _unbacked(elements: memoryview, order: str) -> Iterator[int]:
    """The claims of the shapes that the bytes of their matrices could not fill."""
    at = 0
    while at + _TAG_BYTES <= len(elements):
        kind, length = struct.unpack_from(f"{order}II", elements, at)
        length = 0 if kind >> 16 else length  # a small element lies within its tag
        body, at = elements[at + _TAG_BYTES :][:length], at + _TAG_BYTES + length + -length % 8
        if kind != _MATRIX or len(body) < 32:
            continue
        shape_type, shape_bytes = struct.unpack_from(f"{order}II", body, 16)
        shape = (
            struct.unpack_from(f"{order}{min(shape_bytes // 4, 32)}i", body, 24) if shape_type == 5 else ()
        )
        if (count := abs(math.prod(shape))) > length and _class_of(body, order) != _SPARSE:
            yield 8 * count
        if _class_of(body, order) in _CONTAINERS:
            yield from _unbacked(body, order)
