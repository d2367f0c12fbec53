"""Where a stream's segments begin, and which regime each is."""

import numpy as np
import pytest

from streammon.core.channels import make_layout
from streammon.detectors.settings import AnalysisSettings
from streammon.pipeline.pipeline import Pipeline
from tests.support.ecg import RATE, WAVES, beat_times, ecg, irregular_times, waves_at
from tests.support.signals import background, course, pipeline_for, rows_of, run, segments_of, with_rhythm

TWO_KINDS = with_rhythm(with_rhythm(background(300), 60, 120), 120, 180, hz=14)
TWO_KINDS = with_rhythm(TWO_KINDS, 240, 300)
SCALP = ["Fp1", "F7", "T3", "T5", "O1", "F3", "C3", "P3", "Fp2", "F8", "T4", "T6", "O2", "F4", "C4", "P4"]


@pytest.mark.parametrize("kind", ["eeg", "other"])
def test_a_change_during_another_is_found_and_what_comes_back_keeps_its_number(kind):
    segments = segments_of(run(TWO_KINDS, 64, kind))
    assert [each.regime for each in segments] == [1, 2, 3, 1, 2]
    assert [each.start_s for each in segments] == pytest.approx([0, 60, 120, 180, 240], abs=3)
    assert max(each.decided_s - each.start_s for each in segments) < 20


def test_the_first_minute_is_watched():
    assert course(with_rhythm(background(60), 20, 60), 64, "eeg") == ([1, 2], [pytest.approx(20, abs=3)])


@pytest.mark.parametrize("kind", ["eeg", "other"])
def test_one_channel_of_many_is_enough_and_is_named(kind):
    x = rows_of(with_rhythm(background(130, channels=32), 90, 130, [20], size=5))
    pipeline = pipeline_for(x, 64, kind)
    assert [each.start_s for each in segments_of(pipeline.feed(x))] == pytest.approx([0, 90], abs=3)
    assert pipeline.regimes.changed == ["c20"]


def test_a_rhythm_that_grows_over_ten_minutes_is_a_change():
    x = background(700)
    x += (with_rhythm(x, 0, 700, hz=10, size=2) - x) * np.linspace(0, 1, len(x))[:, np.newaxis]
    regimes, _ = course(x, 64, "eeg")
    assert regimes in ([1, 2], [1, 2, 3], [1, 2, 3, 4])


@pytest.mark.parametrize("kind", ["eeg", "other"])
@pytest.mark.parametrize("gain", [np.nan, 0.0, 0.2, 8.0])
def test_a_gap_a_flat_line_or_a_change_of_gain_is_no_regime(kind, gain):
    x = background(240)
    x[100 * 64 : 160 * 64] *= gain
    assert course(x, 64, kind) == ([1], [])


@pytest.mark.parametrize("kind", ["eeg", "other"])
def test_neither_the_cutting_nor_a_checkpoint_changes_a_segment_or_its_description(kind):
    x, pipeline, segments = rows_of(TWO_KINDS), pipeline_for(TWO_KINDS, 64, kind), {}
    whole, described = run(x, 64, kind), []
    for block in np.split(x, np.sort(np.random.default_rng(0).integers(len(x), size=25))):
        results, parts = pipeline.feed(block), pipeline.save()
        segments, described = segments | dict.fromkeys(segments_of(results)), described + results.regimes
        pipeline = pipeline_for(x, 64, kind)
        assert pipeline.load(parts) == {}
    assert (list(segments), described) == (segments_of(whole), whole.regimes)


def test_a_higher_threshold_needs_a_larger_change():
    x = rows_of(with_rhythm(background(200), 100, 200, hz=10, size=1.5))
    settings = AnalysisSettings()
    strict = AnalysisSettings(transition=type(settings.transition)(threshold=14))
    found = [Pipeline("bed", make_layout(64, ["c0"], "eeg"), each).feed(x) for each in (settings, strict)]
    assert [len(segments_of(each)) for each in found] == [2, 1]


def test_the_heart_goes_into_atrial_fibrillation_and_back_and_each_is_described():
    regular = ecg(beat_times((100, 70), (120, 0), (79, 70)), 300)
    results = run(regular + waves_at(irregular_times(100.5, 220), 300, WAVES[1:]), RATE, "ecg")
    assert [each.regime for each in segments_of(results)] == [1, 2, 1]
    assert [each.start_s for each in segments_of(results)] == pytest.approx([0, 100, 220], abs=12)
    described = {each.regime: each.description for each in results.regimes}
    assert described[1] == "regular heart rhythm at 70 a minute"
    assert described[2].startswith(("atrial fibrillation", "irregular heart rhythm"))


T = np.arange(90 * 128) / 128
SPIKES = np.exp(-0.5 * ((T * 1.5 % 1 - 0.5) / 1.5 / 0.025) ** 2)


@pytest.mark.parametrize(
    ("wave", "where", "words"),
    [
        (30 * np.sin(2 * np.pi * 10 * T), ["O1", "O2"], "alpha rhythm at 10 Hz, "),
        (90 * np.sin(2 * np.pi * 2 * T), ["F7", "T3", "T5"], "rhythmic delta at 2.0 Hz, left temporal"),
        (250 * SPIKES, ["F8", "T4", "T6"], "periodic discharges at 1.5 Hz, right temporal"),
        (0 * T, [], "no clear rhythm"),
    ],
    ids=["alpha", "delta", "discharges", "none"],
)
def test_a_pattern_is_described_with_its_rate_and_place(wave, where, words):
    assert described(5 * background(90, 128, 16) + np.outer(wave, np.isin(SCALP, where))).startswith(words)


@pytest.mark.parametrize(("burst_s", "words"), [(0, "suppression"), (1.5, "burst suppression (6")])
def test_suppression_is_described(burst_s, words):
    gains = np.where(burst_s > T % 6, 20, 0.4)[:, np.newaxis]
    assert described(gains * background(90, 128, 16)).startswith(words)


def described(x):
    pipeline = Pipeline("bed", make_layout(128, SCALP, "eeg", "uV"), AnalysisSettings())
    pipeline.feed(rows_of(x))
    return pipeline.regimes.describe()
