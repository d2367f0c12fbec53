import sqlite3
from contextlib import closing

import numpy as np
import pytest

from streammon.monitor.storage import look_back_format
from streammon.monitor.web.pictures import listed, trends_picture
from streammon.monitor.web.stay_view import StayView
from tests.support.frames import json_frames
from tests.support.monitor import Rig
from tests.support.signals import background

SIGNAL = np.float32(800 + 20 * background(400, channels=2))
SIGNAL[1000:1100, 0] = np.nan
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


def test_a_piece_keeps_16_bits_of_each_channels_range_and_its_gaps():
    x = np.float32(
        np.column_stack([SIGNAL[900:1200], np.full(300, np.nan), np.full(300, 6e4), 1e-9 * SIGNAL[:300, 1]])
    )
    back = look_back_format.signal_of(look_back_format.signal_bytes(x), 5)
    np.testing.assert_allclose(back, x, rtol=5e-6)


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
        assert 100 < first_s < 300 < 390 < last_s
        assert rig.metric("look_back_bytes") <= 2**20
        assert rig.metric("look_back_displaced_total") > 0
    with Rig(tmp_path, **QUICK) as rig:
        assert np.isfinite(amplitudes(rig, 0, 1000)[1:39]).all()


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
