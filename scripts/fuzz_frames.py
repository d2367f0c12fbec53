"""Fuzz the frame decoder: `pip install atheris`, then `python scripts/fuzz_frames.py -max_total_time=300`."""

import sys
import tempfile
import warnings
from pathlib import Path

import atheris
import msgspec
import numpy as np

with atheris.instrument_imports(include=["streammon"]):
    from streammon.transport.frame import DECODING_REASONS, RejectedFrame, decode_frame, encode_frame

_FIELDS = {"v": 1, "stream": "bed-1", "index": 7, "rate": 256.0, "channels": ["C3", "ECG"], "run": "r"}
_MORE = {"kind": ["eeg", "ecg"], "unit": "uV", "time": 1.7e9, "other": {"a": [1, None]}}


def decodes_or_is_rejected(payload: bytes) -> None:
    try:
        frame = decode_frame(payload)
    except RejectedFrame as error:
        DECODING_REASONS.index(error.reason)
        str(error).encode()  # it is going to be logged
        return
    assert frame.samples.shape[1] == len(frame.layout.names)
    assert len(frame.samples)
    assert not np.isinf(frame.samples).any()
    again = decode_frame(encode_frame(frame))
    assert again.layout == frame.layout
    assert np.array_equal(again.samples, frame.samples, equal_nan=True)


def main() -> None:
    warnings.simplefilter("error")
    rows = [[1.5, -2.0], [1e30, None]]
    seeds = [
        encode({**_FIELDS, **more, "data": data})
        for more in ({}, _MORE)
        for encode, data in (
            (msgspec.json.encode, rows),
            (msgspec.msgpack.encode, rows),
            (msgspec.msgpack.encode, bytes(16)),
        )
    ]
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(seeds):
            Path(corpus, str(number)).write_bytes(seed)
        atheris.Setup([*sys.argv, corpus], decodes_or_is_rejected)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
