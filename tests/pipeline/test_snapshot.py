import functools
from collections import deque

import numpy as np
import pytest

from streammon.alerts.slot import NOT_SEEN_AGAIN
from streammon.pipeline.results import Results
from streammon.pipeline.snapshot import Mismatch, restore, snapshot
from tests.support.ecg import beat_times, ecg, fibrillation
from tests.support.signals import background, final_alerts, pipeline_for, rows_of, with_rhythm

RATE, KINDS = 64, ["eeg", "eeg", "other", "ecg"]


@functools.cache
def signal():
    """A seizure with a fast heart, and a dead channel."""
    x = with_rhythm(background(240, channels=3), 100, 170, channels=(0, 2))
    x[60 * RATE : 130 * RATE, 1] = 0
    return rows_of(np.column_stack([x, ecg(beat_times((95, 80), (80, 160), (64, 80)), 240, RATE)]))


def new_pipeline():
    return pipeline_for(signal(), RATE, KINDS)


def restored(pipeline, fresh=None):
    fresh = fresh or new_pipeline()
    restore(fresh, snapshot(pipeline))
    return fresh


def differences(a, b, path="pipeline"):
    """Of every attribute, whether or not it is listed in KEPT."""
    if type(a) is not type(b):
        yield path
    elif isinstance(a, np.ndarray | float):
        yield from [] if np.array(a).tobytes() == np.array(b).tobytes() else [path]
    elif isinstance(a, dict):
        for key in a.keys() | b.keys():
            yield from differences(a.get(key), b.get(key), f"{path}.{key}")
    elif isinstance(a, list | tuple | deque):
        yield from [] if len(a) == len(b) else [path]
        for k, pair in enumerate(zip(a, b, strict=False)):
            yield from differences(*pair, f"{path}[{k}]")
    elif hasattr(a, "KEPT"):
        yield from differences(vars(a), vars(b), path)
    elif not (callable(a) or hasattr(a, "__dict__")) and a != b:
        yield path


@pytest.mark.parametrize("cut_s", [0, 2.3, 30.5, 125.7])
def test_a_restored_pipeline_equals_the_first_and_gives_the_same_results(cut_s):
    cut, first = round(cut_s * RATE), new_pipeline()
    first.feed(signal()[:cut], 1e9)
    second = restored(first)
    assert list(differences(first, second)) == []
    expected, got = (pipeline.feed(signal()[cut:]) for pipeline in (first, second))
    assert {a.kind for a in expected.alerts} == {"seizure", "transition", "tachycardia", "signal_quality"}
    assert (got.alerts, got.beats) == (expected.alerts, expected.beats)
    np.testing.assert_equal(got.measurements + got.specimens, expected.measurements + expected.specimens)


def across_a_crash(x, kinds, saved_s, crash_s, back_s, rate=RATE):
    first = pipeline_for(x, rate, kinds)
    results = first.feed(x[: saved_s * rate])
    second = restored(first, pipeline_for(x, rate, kinds))
    results.extend(first.feed(x[saved_s * rate : crash_s * rate]))
    before = final_alerts(results)
    results.extend(second.resume([a for a in before if a.ended_s is None], (back_s - saved_s) * rate))
    results.extend(second.feed(x[back_s * rate :]))
    return before, results


@pytest.mark.parametrize(("saved_s", "back_s"), [(125, 125), (125, 128), (120, 145), (90, 125), (90, 140)])
def test_an_event_that_outlasts_a_crash_is_one_alert_that_ends_once(saved_s, back_s):
    before, results = across_a_crash(signal(), KINDS, saved_s, 125, back_s)
    after = {alert.kind: alert for alert in final_alerts(results)}
    assert [a.id for a in final_alerts(results)] == [a.id for a in before]
    assert sorted(a.kind for a in results.alerts if a.ended_s) == sorted(after)
    assert [after[kind].ended_s for kind in ("seizure", "tachycardia")] == pytest.approx([172, 176], abs=4)
    onset_s = after["seizure"].onset_s
    assert results.measurements[-1].seizure_burden_s == pytest.approx(after["seizure"].ended_s - onset_s)


def test_an_event_that_is_over_after_a_crash_is_ended_and_says_so():
    _, results = across_a_crash(signal(), KINDS, 120, 125, 185)
    (seizure,) = final_alerts(results, "seizure")
    assert (seizure.ended_s, seizure.summary.endswith(f"{NOT_SEEN_AGAIN}.")) == (185, True)


def test_a_gap_at_a_restart_raises_nothing_and_the_baseline_is_there_at_once():
    x = rows_of(
        np.column_stack([with_rhythm(background(215), 195, 215), ecg(beat_times((214, 70)), 215, RATE)])
    )
    _, results = across_a_crash(x, ["eeg", "ecg"], 70, 180, 190)
    assert sorted(a.kind for a in final_alerts(results)) == ["seizure", "transition"]


@pytest.mark.parametrize("kind", ["ventricular_arrhythmia", "asystole"])
def test_a_cardiac_alarm_outlasts_a_crash(kind):
    x = ecg(beat_times((40, 70)), 130)
    if kind != "asystole":
        x[40 * 250 :] += fibrillation(90)
    before, results = across_a_crash(rows_of(x), "ecg", 30, 55, 75, rate=250)
    (alert,) = final_alerts(results, kind)
    assert (alert.id in {a.id for a in before}, alert.ended_s) == (True, None)


def test_an_alert_that_only_the_snapshot_knows_is_not_left_hidden():
    pipeline, results = new_pipeline(), Results()
    pipeline.feed(signal()[: 115 * RATE])
    results.extend(pipeline.resume([], 0))
    results.extend(pipeline.feed(signal()[115 * RATE : 165 * RATE]))
    assert [a.ended_s for a in final_alerts(results, "tachycardia")] == [None]


@pytest.mark.parametrize(
    "spoil", [lambda saved: saved[:-9], lambda saved: saved.replace(b"_excess", b"_others")]
)
def test_a_damaged_snapshot_is_refused(spoil):
    with pytest.raises(Mismatch):
        restore(new_pipeline(), spoil(snapshot(new_pipeline())))


def test_a_snapshot_of_other_channels_is_refused():
    with pytest.raises(Mismatch):
        restored(new_pipeline(), pipeline_for(signal()[:, :2], RATE))
