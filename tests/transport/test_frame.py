import contextlib

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streammon.transport.frame import LARGEST_FRAME, RejectedFrame, decode_frame, encode_frame
from tests.support.frames import frame_fields, json_frame

EXPECTED = np.array([[1.5, -2.0], [1.7, np.nan]], "<f4")


def packed(**changes):
    return msgspec.msgpack.encode(frame_fields(**changes))


@pytest.mark.parametrize(
    "payload",
    [
        json_frame(),
        b"\xef\xbb\xbf \n" + json_frame(unknown={"key": [1]}),
        json_frame(data=[[1.5, -2], [1.7, 1e300]]),
        packed(),
        packed(data=EXPECTED.tobytes()),
        packed(**{f"unknown{k}": k for k in range(20)}),
        encode_frame(decode_frame(json_frame())),
    ],
)
def test_every_form_gives_the_same_frame(payload):
    frame = decode_frame(payload)
    assert (frame.stream, frame.position, frame.layout.rate) == ("bed-1", 0, 256)
    assert frame.layout.names == ("C3", "C4")
    np.testing.assert_array_equal(frame.samples, EXPECTED)


def test_kind_and_unit_are_for_all_channels_or_for_each():
    layout = decode_frame(json_frame(kind=["ecg", "other"], unit="mV")).layout
    assert (layout.kinds, layout.units) == (("ecg", "other"), ("mV", "mV"))


def test_other_keys_may_nest_500_deep_and_a_long_run_stays_distinct():
    assert decode_frame(json_frame()[:-1] + b',"x":' + b"[" * 500 + b"]" * 500 + b"}").stream == "bed-1"
    first, second = (decode_frame(json_frame(run="r" * 10_000 + end)).run for end in "ab")
    assert (first != second, len(first)) == (True, 64)


BAD_FRAMES = {
    "empty": (b"", "encoding", "neither"),
    "a list": (b"[1]", "encoding", "neither"),
    "cut JSON": (json_frame()[:-5], "encoding", "truncated"),
    "cut MessagePack": (packed()[:-5], "encoding", "truncated"),
    "NaN token": (json_frame(data=[[1, float("nan")]]), "encoding", "send null"),
    "bad UTF-8": (json_frame().replace(b"C3", b"\xff3"), "encoding", "UTF-8"),
    "deep nesting": (b'{"x":' + b"[" * 100_000, "nesting", "nested"),
    "deep MessagePack": (b"\x81\xa1x" + b"\x91" * 100_000, "nesting", "nested"),
    "long unit": (json_frame(unit="V" * 129), "layout", "128"),
    "too large": (b"{" * (LARGEST_FRAME + 1), "too_large", "limit"),
    "version": (json_frame(v=2), "version", "2"),
    "no index": (json_frame().replace(b'"index"', b'"other"'), "field", "index"),
    "negative index": (json_frame(index=-1), "field", "index"),
    "milliseconds": (json_frame(time=1.7e12), "field", "time"),
    "NaN time": (packed(time=float("nan")), "field", "time"),
    "path in name": (json_frame(stream="../x"), "stream_name", "../x"),
    "newline in name": (json_frame(stream="bed\n"), "stream_name", "bed"),
    "zero rate": (json_frame(rate=0), "layout", "rate"),
    "NaN rate": (packed(rate=float("nan")), "layout", "rate"),
    "same name twice": (json_frame(channels=["C3", "C3"]), "layout", "'C3' is used 2 times"),
    "unknown kind": (json_frame(kind="emg"), "layout", "'emg'"),
    "too few units": (json_frame(unit=["uV"]), "layout", "1 entries for 2"),
    "no rows": (json_frame(data=[]), "data", "empty"),
    "ragged": (json_frame(data=[[1, 2], [3]]), "data", "row 1"),
    "text for a number": (json_frame(data=[[1, "2"]]), "data", "data[0][1]"),
    "half a row": (packed(data=bytes(12)), "data", "12 bytes"),
}


@pytest.mark.parametrize("case", BAD_FRAMES)
def test_a_bad_frame_is_rejected_with_its_reason(case):
    payload, reason, detail = BAD_FRAMES[case]
    with pytest.raises(RejectedFrame) as caught:
        decode_frame(payload)
    assert caught.value.reason == reason
    assert detail.lower() in str(caught.value).lower()


@settings(max_examples=500)
@given(
    payload=st.sampled_from([json_frame(run="r", time=1e9), packed(), packed(data=EXPECTED.tobytes())]),
    damage=st.lists(st.tuples(st.integers(0, 200), st.integers(0, 255)), min_size=1, max_size=3),
)
def test_a_damaged_frame_is_rejected_or_consistent(payload, damage):
    damaged = bytearray(payload)
    for position, byte in damage:
        damaged[position % len(damaged)] = byte
    with contextlib.suppress(RejectedFrame):
        frame = decode_frame(bytes(damaged))
        assert frame.samples.shape[1] == len(frame.layout.names)
        assert not np.isinf(frame.samples).any()
