import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis.extra.numpy import array_shapes, arrays

from streammon.config.monitor_settings import Config
from streammon.core.arrays import as_samples
from streammon.monitor.storage import signal_codec
from streammon.monitor.storage.room import Room
from streammon.monitor.web.pictures import listed, trends_picture
from streammon.monitor.web.stay_view import StayView
from streammon.recordings.recording import open_recording
from tests.support.frames import json_frames
from tests.support.monitor import Rig
from tests.support.signals import background

SIGNAL = np.float32(800 + 20 * background(400, channels=2))
SIGNAL[1000:1100, 0] = np.nan
GIB = 2**30
QUICK = {"surrogates": {"period_s": 0}}


def frames(x, **changes):
    return [frame.replace(b"NaN", b"null") for frame in json_frames(x, **changes)]


def kept(rig, from_s, to_s):
    buffer = StayView(rig.monitor, "bed-1", None).signal(from_s, to_s).buffer()
    return buffer and buffer.excerpt(buffer.first, buffer.end).samples()


def amplitudes(rig, from_s, to_s):
    return np.array(
        trends_picture(StayView(rig.monitor, "bed-1", None).trends(from_s, to_s), None, listed)["series"][
            "amplitude"
        ]
    )


@settings(max_examples=150)
@given(arrays(np.uint32, array_shapes(min_dims=2, max_dims=2, max_side=40)))
def test_any_samples_come_back_to_the_bit(bits):
    x = as_samples(bits.view(np.float32))
    assert signal_codec.decode(signal_codec.encode(x), x.shape[1]).tobytes() == x.tobytes()


@pytest.mark.parametrize(("step", "offset"), [(1, 0), (0.390625, 0), (0.0977, -3.3), (0.195, 800), (1e-7, 0)])
def test_a_converters_steps_are_found_whatever_its_gain(step, offset):
    counts = np.round(10 * background(5, 256, 19))
    x = np.float32(offset + step * counts)
    x[100:130, 3], x[:, 4], x[:, 5] = np.nan, np.nan, offset
    data = signal_codec.encode(x)
    assert (signal_codec.decode(data, 19).tobytes(), 8 * len(data) / x.size < 6.5) == (x.tobytes(), True)


def test_real_eeg_takes_about_half_of_16_bits(data):
    recordings = [open_recording(path) for path in sorted(data.glob("eeg/*/*run-*1_eeg.edf"))[::9]]
    pieces = [each.read(0, round(5 * each.layout.rate)) for each in recordings if len(each.layout.names) > 9]
    assert len(pieces) > 5
    assert 8 * sum(len(signal_codec.encode(x)) for x in pieces) / sum(x.size for x in pieces) < 9


def test_by_default_only_the_disk_limits_it(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(total=1000 * GIB, free=100 * GIB))
    room = Room(tmp_path, Config().recording.quota_mb)
    assert (room.for_look_back(10 * GIB, GIB), room.for_files(0, 0)) == (108 * GIB, 50 * GIB)
    assert room.for_files(200 * GIB, 200 * GIB) == 200 * GIB


def test_signal_and_trends_outlast_a_crash_and_a_sender_that_starts_from_zero(tmp_path):
    with Rig(tmp_path, **QUICK) as rig:
        rig.feed(frames(SIGNAL[: 300 * 64], run="a"))
        before = amplitudes(rig, 0, 1000)
    with Rig(tmp_path, **QUICK) as rig:
        np.testing.assert_allclose(kept(rig, 0, 294), SIGNAL[: 294 * 64], atol=0.01)
        rig.now += 100
        rig.feed(frames(SIGNAL[300 * 64 :], run="b"))
        stay = rig.bed.stay
        assert (rig.bed.status.time_s, stay.offset_s) == (
            100,
            pytest.approx(400, abs=1),
        )
        np.testing.assert_allclose(kept(rig, stay.offset_s, 1e4), SIGNAL[300 * 64 :], atol=0.01)
        np.testing.assert_allclose(kept(rig, 10, 20), SIGNAL[640:1280], atol=0.01)
        after = amplitudes(rig, 0, 1000)
        assert after[:29] == pytest.approx(before[:29])
        assert np.isfinite(after[41:49]).all()


@pytest.mark.parametrize(("hours", "from_s"), [(24, 0), (0.07, 148), (0, 220)])
@pytest.mark.parametrize("on_disk", [True, False])
@pytest.mark.slow
def test_it_reaches_as_far_back_as_is_asked(tmp_path, on_disk, hours, from_s):
    with Rig(tmp_path if on_disk else None, recording={"look_back_hours": hours}, **QUICK) as rig:
        rig.feed(frames(SIGNAL))
        assert 400 - len(kept(rig, 0, 400)) / 64 == pytest.approx(from_s, abs=10)
    assert (tmp_path / "look_back.sqlite3").exists() == (on_disk and hours > 0)


@pytest.mark.slow
def test_within_the_quota_the_oldest_signal_goes_first_and_is_counted(tmp_path):
    x = np.float32(20 * background(400, 1024, 2))
    with Rig(tmp_path, recording={"quota_mb": 1}, **QUICK) as rig:
        rig.feed(json_frames(x, 1024, 4096, kind="other"))
        first_s, last_s = rig.monitor.storage.look_back.extent_s(rig.bed.stay.id)
        assert 100 < first_s < 350 < 390 < last_s
        rig.let_pass(1)
        (reach,) = (short := rig.last("look_back_short")).evidence
        assert (short.priority, reach.value) == ("low", pytest.approx(400 - first_s, abs=1))
        assert "not 24 hours: the disk or recording.quota_mb has no room" in short.summary
        assert rig.metric("look_back_bytes") <= 2**20
        assert rig.metric("look_back_displaced_total") > 0
    with Rig(tmp_path, **QUICK) as rig:
        assert np.isfinite(amplitudes(rig, 0, 1000)[1:39]).all()
        rig.let_pass(1)
        assert [alert.id for alert in rig.bed.open_alerts if alert.kind == "look_back_short"] == [short.id]


@pytest.mark.parametrize("fault", ["damaged", "later"])
def test_a_store_that_cannot_be_used_is_set_aside(tmp_path, fault):
    if fault == "damaged":
        (tmp_path / "look_back.sqlite3").write_bytes(b"not a database" * 100)
    else:
        with closing(sqlite3.connect(tmp_path / "look_back.sqlite3")) as database:
            database.execute("PRAGMA user_version = 99")
    with Rig(tmp_path) as rig:
        rig.feed(frames(SIGNAL[:640]))
        assert rig.metric("look_back_bytes") > 0
    assert (tmp_path / "look_back.unusable").exists()
