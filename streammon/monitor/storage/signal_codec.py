"""Samples as bytes, without loss.

An amplifier's values are whole steps of its converter, times a gain. Each channel's step is found again, and
FLAC packs the counts. What that misses of a float32, mostly nothing, is stored beside them.
"""

import io
import struct
import zlib

import numpy as np
import soundfile
from numpy.typing import NDArray

from streammon.core.arrays import Floats, Samples

# A piece of format 1 begins with a number, and these bytes are none.
_MARK = b"\xff" * 8
_HEADER = struct.Struct("<8sII")  # the mark, a CRC-32 of the rest, and the length of the FLAC stream
_LARGEST_COUNT = 2**23 - 1
_MISSING_IN_FORMAT_1 = 65_535


def encode(samples: Samples) -> bytes:
    values = np.ascontiguousarray(samples.T)
    origins, steps = _grids(values)
    counts = _counts(values, origins, steps).astype(np.int32)
    misses = values.view(np.int32) - _on_grid(counts, origins, steps).view(np.int32)
    soundfile.write(flac := io.BytesIO(), counts.ravel() << 8, 8000, "PCM_24", format="FLAC")
    # With the sign last and byte by byte, small misses are long runs of zeros.
    planes = ((misses << 1) ^ (misses >> 31)).astype("<i4").view(np.uint8).reshape(-1, 4).T
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    body = np.array([origins, steps], "<f8").tobytes() + flac.getvalue()
    body += packer.compress(planes.tobytes()) + packer.flush()
    return _HEADER.pack(_MARK, zlib.crc32(body), len(flac.getvalue())) + body


def is_sound(data: bytes) -> bool:
    """Format 1 cannot tell."""
    if not data.startswith(_MARK):
        return True
    return len(data) > _HEADER.size and _HEADER.unpack_from(data)[1] == zlib.crc32(data[_HEADER.size :])


def decode(data: bytes, channels: int) -> Samples:
    """Raises ValueError."""
    if not data.startswith(_MARK):
        return _of_format_1(data, channels)
    if not is_sound(data):
        raise ValueError("a piece of its signal is damaged")
    origins, steps = np.frombuffer(data, "<f8", 2 * channels, _HEADER.size).reshape(2, channels, 1)
    start = _HEADER.size + 16 * channels
    end = start + _HEADER.unpack_from(data)[2]
    counts = soundfile.read(io.BytesIO(data[start:end]), dtype="int32")[0].reshape(channels, -1) >> 8
    planes = np.frombuffer(zlib.decompress(data[end:]), np.uint8).reshape(4, -1)
    folded = np.ascontiguousarray(planes.T).view("<u4").reshape(channels, -1)
    misses = (folded >> 1).astype(np.int32) ^ -(folded & 1).astype(np.int32)
    return np.ascontiguousarray((_on_grid(counts, origins, steps).view(np.int32) + misses).view(np.float32).T)


def _on_grid(counts: NDArray[np.int32], origins: Floats, steps: Floats) -> Samples:
    with np.errstate(over="ignore"):
        return (origins + steps * counts).astype(np.float32)


def _counts(values: Samples | Floats, origins: Floats, steps: Floats) -> Floats:
    counts: Floats = np.rint((values - origins) / steps)
    counts[np.isnan(counts)] = 0
    return np.clip(counts, -_LARGEST_COUNT, _LARGEST_COUNT, out=counts)


def _grids(values: Samples) -> tuple[Floats, Floats]:
    """Each row's origin and step: its converter's if the values lie on one, or else the finest that fits."""
    ordered = np.sort(values, axis=1)
    present = ~np.isnan(ordered)
    middle = np.nan_to_num(np.take_along_axis(ordered, present.sum(axis=1, keepdims=True) // 2, axis=1))
    ordered = np.where(present, ordered, middle)
    exact, ulps = ordered.astype(np.float64), np.abs(np.spacing(ordered / 2)).astype(np.float64) * 2
    reach = np.abs(exact - middle).max(axis=1, keepdims=True)
    finest = np.maximum(
        2 ** np.ceil(np.log2(reach / _LARGEST_COUNT + 1e-300)), ulps.min(axis=1, keepdims=True)
    )
    with np.errstate(all="ignore"):
        origins, steps = _fitted(exact, middle.astype(np.float64), ulps)
        errors = np.abs(origins + steps * _counts(exact, origins, steps) - exact)
        fits = ((errors <= steps / 8).mean(axis=1, keepdims=True) > 0.9) & (steps > 2 * finest)
    return np.where(fits, origins, np.rint(middle / finest) * finest), np.where(fits, steps, finest)


def _fitted(ordered: Floats, middle: Floats, ulps: Floats) -> tuple[Floats, Floats]:
    """Gaps between values are whole steps, so the least difference between two gaps is one.

    The small gaps sharpen that, and then all values, the more exact ones the more.
    """

    def total(terms: Floats) -> Floats:
        return np.asarray(terms.sum(axis=1, keepdims=True))

    gaps = np.diff(ordered, axis=1, prepend=ordered[:, :1])
    least = np.where(gaps > 0, gaps, np.inf).min(axis=1, keepdims=True)
    differences, rounding = np.diff(np.sort(gaps, axis=1), axis=1), 2 * ulps.max(axis=1, keepdims=True)
    steps = np.where(differences > rounding, differences, np.inf).min(axis=1, keepdims=True, initial=np.inf)
    steps = np.minimum(steps, least)
    small = np.where(gaps < least + 20 * steps, gaps, 0)
    steps = total(small) / total(np.rint(small / steps))
    counts, weights = _counts(ordered, middle, steps), 1 / np.maximum(ulps, 2**-23 * steps) ** 2
    mean_count, mean = (total(weights * each) / total(weights) for each in (counts, ordered))
    spread = weights * (counts - mean_count)
    steps = total(spread * (ordered - mean)) / total(spread * (counts - mean_count))
    return mean - steps * mean_count, steps


def _of_format_1(data: bytes, channels: int) -> Samples:
    """Each channel's lowest value and its step, and then 16 bits a sample."""
    lowest, steps = np.frombuffer(data, "<f8", 2 * channels).reshape(2, channels)
    levels = np.frombuffer(data, "<u2", offset=16 * channels).reshape(-1, channels)
    return np.asarray(np.where(levels == _MISSING_IN_FORMAT_1, np.nan, lowest + steps * levels), np.float32)
