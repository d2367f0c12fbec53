"""Input past a limit is refused before the work, in little memory, and with its cause."""

import contextlib
import io
import struct
import tracemalloc
import zipfile
import zlib

import msgspec
import numpy as np
import pytest
import scipy.io

from streammon.config.loading import load_config
from streammon.core.errors import InputError
from streammon.recordings.recording import open_recording
from streammon.transport.frame import RejectedFrame, decode_frame
from streammon.transport.sources.bare_numbers import decode_numbers
from tests.support.frames import frame_fields, json_frame

HUGE = 20_000, 20_000


@contextlib.contextmanager
def refused(error, cause):
    tracemalloc.start()
    try:
        with pytest.raises(error, match=cause):
            yield
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()


def npy_claiming(shape):
    file = io.BytesIO()
    np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": shape})
    return file.getvalue() + bytes(800)


def npz_claiming(shape):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("data.npy", npy_claiming(shape))
    return file.getvalue()


def mat_claiming(value, is_compressed=False):
    """Its one 3 by 7 matrix claims to be huge."""
    scipy.io.savemat(file := io.BytesIO(), {"data": value})
    header, body = file.getvalue()[:128], file.getvalue()[128:]
    body = body.replace(struct.pack("<2i", 3, 7), struct.pack("<2i", *HUGE))
    packed = zlib.compress(body)
    return header + (struct.pack("<2I", 15, len(packed)) + packed if is_compressed else body)


def mat_of_zeros():
    scipy.io.savemat(file := io.BytesIO(), {"data": np.zeros((2, 10_000_000))}, do_compression=True)
    return file.getvalue()


CELLS = np.full((3, 7), "x", object)
FILES = {
    "a long line": ("a.csv", lambda: b"1," * 10_000_000, "line 1: longer than 1,000,000 characters"),
    "a long line below": ("a.csv", lambda: b"1\n" * 999 + b"1" * 20_000_000, "line 1000: longer than"),
    "many columns": ("a.csv", lambda: (b"1," * 100_000 + b"\n") * 50, "over 4,096 columns"),
    "many columns of words": ("a.txt", lambda: (b"ab " * 100_000 + b"\n") * 50, "over 4,096 columns"),
    "a long cell": ("a.csv", lambda: b'"' + b"x" * 500_000 + b'"\n1\n', "field larger than"),
    "no text": ("a.csv", lambda: bytes(range(256)) * 99, "not text"),
    "npy": ("a.npy", lambda: npy_claiming(HUGE), "not a readable NumPy file: .+"),
    "npz": ("a.npz", lambda: npz_claiming(HUGE), "it claims 3,052 MiB"),
    "npz beyond any number": ("a.npz", lambda: npz_claiming((10**15, 10**15)), "it claims"),
    "mat": ("a.mat", lambda: mat_claiming(np.ones((3, 7))), "it claims"),
    "mat of cells": ("a.mat", lambda: mat_claiming(CELLS), "it claims"),
    "mat of a structure": ("a.mat", lambda: mat_claiming({"inner": {"cells": CELLS}}, True), "it claims"),
    "mat of zeros": ("a.mat", mat_of_zeros, "it claims 153 MiB"),
    "EEGLAB": ("a.set", lambda: mat_claiming(CELLS), "it claims"),
    "mat cut short": ("a.mat", lambda: mat_claiming(1.0)[:150], r"MATLAB file: \w"),
    "empty header": ("a.hea", lambda: b"", r"cut short: \w"),
    "header of many samples": ("a.hea", lambda: b"a 1 250 1000\na.hea 16x900000000\n", "it claims"),
    "long header": ("a.hea", lambda: b"#\n" * 999_999, "the limit is 1,000,000 bytes"),
}


@pytest.mark.parametrize("case", FILES)
def test_a_file(tmp_path, case):
    name, content, cause = FILES[case]
    (tmp_path / name).write_bytes(content())
    with refused(InputError, cause):
        open_recording(tmp_path / name, rate=250)


def test_version_7_3_of_matlab(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        file.create_dataset("data", HUGE, "f8", chunks=True)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    with refused(InputError, "it claims 3,052 MiB"):
        open_recording(path)


def test_an_exception_without_words_still_gives_a_cause(tmp_path, monkeypatch):
    scipy.io.savemat(path := tmp_path / "a.mat", {"data": np.ones(9)})
    monkeypatch.setattr(scipy.io, "loadmat", lambda *_, **__: next(iter(())))
    with pytest.raises(InputError, match=r"damaged or cut short \(StopIteration\)$"):
        open_recording(path)


def test_a_configuration(tmp_path):
    (tmp_path / "a.toml").write_bytes((b"#" * 999 + b"\n") * 17_000)
    with refused(InputError, "the limit is 16,000,000 characters"):
        load_config(tmp_path / "a.toml")


def test_a_table_of_1024_channels_with_decimal_commas_is_within_them(tmp_path):
    (tmp_path / "a.csv").write_text((";".join(["1,5"] * 1024) + "\n") * 200)
    assert open_recording(tmp_path / "a.csv", rate=250).read(0, 200).shape == (200, 1024)


def packed_with(key, array):
    return msgspec.msgpack.encode(frame_fields(**{key: msgspec.Raw(array)}))


def list_of(count, item):
    return b"\xdd" + struct.pack(">I", count) + item * count


FRAMES = {
    "empty rows": lambda: packed_with("data", list_of(16_000_000, b"\x90")),
    "one long row": lambda: packed_with("data", b"\x91" + list_of(16_000_000, b"\1")),
    "many channels": lambda: packed_with("channels", list_of(5_000_000, b"\xa2ab")),
    "empty rows in JSON": lambda: json_frame(data="X").replace(b'"X"', b"[" + b"[]," * 5_000_000 + b"[]]"),
    "one long row in JSON": lambda: json_frame(data="X").replace(b'"X"', b"[[" + b"1," * 8_000_000 + b"1]]"),
    "many channels in JSON": lambda: json_frame().replace(b'"C3",', b'"ab",' * 2_900_000),
}


@pytest.mark.parametrize("case", FRAMES)
def test_a_frame(case):
    payload = FRAMES[case]()
    with refused(RejectedFrame, r"over 1,000,000 rows|length <= \d"):
        decode_frame(payload)


def test_bare_numbers():
    with refused(RejectedFrame, "the limit for bare numbers"):
        decode_numbers(b"," * 16_000_000, 1)


@pytest.mark.parametrize("encode", [msgspec.msgpack.encode, msgspec.json.encode])
def test_a_frame_of_many_rows_is_within_them(encode):
    assert decode_frame(encode(frame_fields(data=[[1.5, None]] * 200_000))).samples.shape == (200_000, 2)
