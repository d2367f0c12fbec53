"""A stay's regimes, as the monitor keeps and publishes them."""

import json

import numpy as np
import pytest

from streammon import analyze
from streammon.alerts.event import Author
from tests.support.frames import json_frames
from tests.support.monitor import Rig
from tests.support.signals import background, with_rhythm

SIGNAL = with_rhythm(with_rhythm(background(300), 60, 120, hz=10, size=3), 200, 260, hz=10, size=3)
FRAMES = json_frames(SIGNAL, kind="eeg", run="a")


def regimes(rig):
    return [each.regime for each in rig.bed.stay.segments]


def test_live_gives_the_segments_of_analyze_in_the_stay_the_messages_and_the_metrics():
    table = analyze(SIGNAL, rate=64, kind="eeg").segments
    with Rig() as rig:
        rig.feed(FRAMES)
        assert rig.bed.stay.segments == list(
            table[["start_s", "regime", "decided_s"]].itertuples(index=False)
        )
        assert regimes(rig) == [1, 2, 1, 2, 1]
        assert [rig.metric(name, stream="bed-1") for name in ("regime", "regime_changes_total")] == [1, 4]
        assert rig.metric("nature", stream="bed-1", channel="c0", verdict="nonlinear") is None
    messages = {m["time_s"]: m for m in (json.loads(message) for _, message in rig.messages)}
    start_s, _, _, decided_s = table.iloc[1]
    assert [(messages[t]["regime"], messages[t]["regime_since_s"]) for t in (decided_s - 1, decided_s)] == [
        (1, 0),
        (2, start_s),
    ]
    assert np.array_equal(table.end_s, [*table.start_s[1:], 300])


@pytest.mark.parametrize("how", ["stop", "crash", "sender"])
def test_regimes_are_recognised_after_a_restart(tmp_path, how):
    with Rig(tmp_path) as rig:
        rig.live(FRAMES[:170])
        if how != "crash":
            rig.stop()
    with Rig(tmp_path) as rig:
        rig.feed(json_frames(SIGNAL[170 * 64 :], kind="eeg", run="b") if how == "sender" else FRAMES[170:])
        assert regimes(rig) == [1, 2, 1, 2, 1]
        assert rig.bed.stay.regimes[2].description.startswith("alpha rhythm at 10 Hz")


@pytest.mark.parametrize("kind", ["eeg", "other"])
@pytest.mark.parametrize("with_the_monitor", [False, True])
def test_and_after_a_long_break_within_the_stay(tmp_path, kind, with_the_monitor):
    later = json_frames(SIGNAL[170 * 64 :], kind=kind, run="b")
    with Rig(tmp_path) as rig:
        rig.feed(json_frames(SIGNAL[: 170 * 64], kind=kind, run="a"))
        rig.let_pass(90)
        rig.feed([] if with_the_monitor else later)
        rig.stop()
    with Rig(tmp_path) as rig:
        rig.feed(later if with_the_monitor else [])
        assert regimes(rig) == [1, 2, 1, 2, 1]
        _, _, _, second, third = rig.bed.stay.segments
        assert third.start_s - second.start_s == pytest.approx(60, abs=4)


def test_other_channels_have_other_regimes_and_a_new_patient_begins_at_one():
    with Rig() as rig:
        rig.feed(FRAMES[:100])
        rig.feed(json_frames(background(20, channels=2), kind="eeg", run="b"))
        rig.let_pass(10)
        assert regimes(rig) == [1, 2, 3]
        rig.do(lambda: rig.bed.admit("", Author("nurse")))
        rig.feed(json_frames(background(40, channels=2), kind="eeg", run="b")[20:])
        assert (regimes(rig), list(rig.bed.stay.regimes)) == ([1], [1])
