import pytest

from streammon.core.channels import make_layout
from streammon.detectors.settings import AnalysisSettings
from streammon.pipeline.pipeline import Pipeline
from tests.support.signals import background, final_alerts, rows_of, with_rhythm


def alerts_of(seconds, spans):
    x = background(seconds)
    for start_s, end_s in spans:
        x = with_rhythm(x, start_s, end_s, hz=4)
    pipeline = Pipeline("bed", make_layout(64, ["T4"], "eeg"), AnalysisSettings(), only_alarms=True)
    results = pipeline.feed(rows_of(x))
    return final_alerts(results, "seizure"), final_alerts(results, "seizure_burden")


@pytest.mark.slow
def test_ten_minutes_without_a_break_sound_and_an_hour_of_seizure_does_not_become_the_baseline():
    (seizure,), (burden,) = alerts_of(4000, [(60, 3960)])
    assert seizure.ended_s == pytest.approx(3960, abs=5)
    assert (burden.priority, burden.ended_s) == ("high", None)
    assert (burden.onset_s, burden.raised_s) == pytest.approx((60, 662), abs=4)
    assert "status epilepticus" in burden.summary


@pytest.mark.slow
def test_twelve_minutes_in_an_hour_sound_once_and_end_when_the_hour_holds_less():
    seizures, (burden,) = alerts_of(3800, [(60, 360), (500, 800), (900, 1100)])
    assert len(seizures) == 3
    assert burden.raised_s == pytest.approx(1020, abs=10)
    assert burden.ended_s == pytest.approx(3600 + 60 + 80, abs=10)


@pytest.mark.parametrize("spans", [[(60, 630)], [(60, 460), (3900, 4300)]])
@pytest.mark.slow
def test_less_does_not(spans):
    seizures, burdens = alerts_of(spans[-1][1] + 30, spans)
    assert (len(seizures), burdens) == (len(spans), [])
