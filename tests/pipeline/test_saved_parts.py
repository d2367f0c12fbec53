import functools
from collections import deque

import msgspec
import numpy as np
import pytest

from streammon.alerts.slot import NOT_SEEN_AGAIN
from streammon.core.saved_state import Mismatch, Schema
from streammon.detectors.eeg.seizure import SeizureAlarm
from streammon.detectors.signals.filters import CausalFilter
from streammon.pipeline.results import Results
from streammon.pipeline.saved_parts import Part
from tests.support.ecg import beat_times, ecg, fibrillation
from tests.support.signals import background, column, final_alerts, pipeline_for, rows_of, with_rhythm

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
    assert fresh.load(pipeline.save()) == {}
    return fresh


def differences(a, b, path="pipeline"):
    """Of every attribute, whether or not it is listed in STATE."""
    if callable(a) or path.endswith((".unarmed", ".reading", ".power")):  # each step sets those anew
        return
    if isinstance(a, np.number | int | float):
        yield from [] if np.array_equal(a, b, equal_nan=True) else [path]
    elif type(a) is not type(b):
        yield path
    elif isinstance(a, np.ndarray):
        yield from [] if np.array(a).tobytes() == np.array(b).tobytes() else [path]
    elif isinstance(a, dict) and any(hasattr(key, "STATE") for key in a):
        yield from differences(list(a), list(b), path)
    elif isinstance(a, dict):
        for key in a.keys() | b.keys():
            yield from differences(a.get(key), b.get(key), f"{path}.{key}")
    elif isinstance(a, list | tuple | deque):
        yield from [] if len(a) == len(b) else [path]
        for k, pair in enumerate(zip(a, b, strict=False)):
            yield from differences(*pair, f"{path}[{k}]")
    elif isinstance(a, msgspec.Struct):
        yield from differences(msgspec.structs.asdict(a), msgspec.structs.asdict(b), path)
    elif hasattr(a, "STATE"):
        yield from differences(vars(a), vars(b), path)
    elif not hasattr(a, "__dict__") and a != b:
        yield path


@pytest.mark.parametrize("cut_s", [0, 2.3, 30.5, 125.7])
@pytest.mark.slow
def test_a_restored_pipeline_equals_the_first_and_gives_the_same_results(cut_s):
    cut, first = round(cut_s * RATE), new_pipeline()
    first.feed(signal()[:cut], 1e9)
    second = restored(first)
    assert list(differences(first, second)) == []
    expected, got = (pipeline.feed(signal()[cut:]) for pipeline in (first, second))
    assert {a.kind for a in expected.alerts} == {"seizure", "transition", "tachycardia", "signal_quality"}
    assert (got.alerts, got.beats) == (expected.alerts, expected.beats)
    np.testing.assert_equal(
        got.measurements + got.surrogate_jobs, expected.measurements + expected.surrogate_jobs
    )


def across_a_crash(x, kinds, saved_s, crash_s, back_s, rate=RATE):
    first = pipeline_for(x, rate, kinds)
    results = first.feed(x[: saved_s * rate])
    second = restored(first, pipeline_for(x, rate, kinds))
    results.extend(first.feed(x[saved_s * rate : crash_s * rate]))
    before = final_alerts(results)
    results.extend(
        second.resume(
            [a for a in before if a.ended_s is None], (back_s - saved_s) * rate, (crash_s - saved_s) * rate
        )
    )
    results.extend(second.feed(x[back_s * rate :]))
    return before, results


@pytest.mark.parametrize(("saved_s", "back_s"), [(125, 125), (125, 128), (120, 145), (90, 125), (90, 140)])
@pytest.mark.slow
def test_an_event_that_outlasts_a_crash_is_one_alert_that_ends_once(saved_s, back_s):
    before, results = across_a_crash(signal(), KINDS, saved_s, 125, back_s)
    after = {alert.kind: alert for alert in final_alerts(results)}
    assert [a.id for a in final_alerts(results)] == [a.id for a in before]
    assert sorted(a.kind for a in results.alerts if a.ended_s) == sorted(after)
    assert [after[kind].ended_s for kind in ("seizure", "tachycardia")] == pytest.approx([172, 176], abs=4)
    onset_s = after["seizure"].onset_s
    assert results.measurements[-1].seizure_burden_s == pytest.approx(after["seizure"].ended_s - onset_s)


def test_an_event_that_is_over_after_a_crash_is_ended_and_says_so():
    _, results = across_a_crash(signal(), KINDS, 120, 160, 185)
    (seizure,) = final_alerts(results, "seizure")
    assert (seizure.ended_s, seizure.summary.endswith(f"{NOT_SEEN_AGAIN}.")) == (160, True)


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


def test_an_alert_that_only_the_checkpoint_knows_is_not_left_hidden():
    pipeline, results = new_pipeline(), Results()
    pipeline.feed(signal()[: 115 * RATE])
    results.extend(pipeline.resume([], 0))
    results.extend(pipeline.feed(signal()[115 * RATE : 165 * RATE]))
    assert [a.ended_s for a in final_alerts(results, "tachycardia")] == [None]


def saved_in_a_seizure():
    first = new_pipeline()
    logged = [alert for alert in final_alerts(first.feed(signal()[: 125 * RATE])) if alert.ended_s is None]
    return first, logged


def replace_the_detector(parts, monkeypatch):
    monkeypatch.setattr(SeizureAlarm, "STATE", Schema(SeizureAlarm.STATE.version + 1, slot="slot"))


@pytest.mark.parametrize(
    "spoil",
    [
        replace_the_detector,
        lambda parts, _: parts.pop("seizure"),
        lambda parts, _: parts.update(seizure=Part(parts["seizure"].version, parts["seizure"].data[:-9])),
        lambda parts, _: parts.update(seizure=Part(parts["seizure"].version, parts["precursor"].data)),
    ],
)
@pytest.mark.slow
def test_a_detector_that_cannot_be_loaded_costs_no_other_part_and_no_open_alert(spoil, monkeypatch):
    (first, logged), second = saved_in_a_seizure(), new_pipeline()
    spoil(parts := first.save(), monkeypatch)
    assert list(second.load(parts)) == ["seizure"]
    second.resume(logged, 0)
    expected, got = (pipeline.feed(signal()[125 * RATE :]) for pipeline in (first, second))
    for name, channel in (("deviation", 0), ("sdnn_seconds", 3)):
        np.testing.assert_array_equal(column(got, name, channel), column(expected, name, channel))
    for kind in ("transition", "tachycardia"):
        assert final_alerts(got, kind) == final_alerts(expected, kind) != []
    (seizure,) = final_alerts(got, "seizure")
    assert seizure.id in {alert.id for alert in logged}
    assert seizure.ended_s is not None


def test_renaming_an_attribute_changes_nothing_that_is_stored(monkeypatch):
    first, _ = saved_in_a_seizure()
    before, own = first.save(), first._groups[0]._filter
    own.renamed = vars(own).pop("_offset")
    monkeypatch.setitem(CausalFilter.STATE.fields, "offset", ("renamed", None))
    assert first.save() == before
    assert not any(b"CausalFilter" in part.data or b"_offset" in part.data for part in before.values())


def test_the_parts_of_other_channels_are_refused():
    with pytest.raises(Mismatch):
        restored(new_pipeline(), pipeline_for(signal()[:, :2], RATE))
