"""The models of 5702655 still work, and so does its lesson of a false alarm. All signal is simulated."""

from pathlib import Path

import msgspec
import pytest

import streammon
from streammon.alerts.learnt import LearntFile, from_file
from streammon.core.channels import make_layout
from streammon.detectors.settings import AnalysisSettings, SeizureSettings
from streammon.pipeline.pipeline import Pipeline
from tests.support.ecg import RATE, with_fibrillation
from tests.support.signals import background, final_alerts, rows_of, with_rhythm

FOLDER = Path(__file__).with_name("models-5702655")


def test_its_heart_model():
    config = {"heart": {"model": str(FOLDER / "heart_model.npz")}}
    result = streammon.analyze(
        with_fibrillation(40, 25, 40, RATE), RATE, kind="ecg", quick=True, config=config
    )
    assert [alert.kind for alert in result.alerts if alert.priority == "high"] == ["ventricular_arrhythmia"]


@pytest.mark.parametrize("model", [str(FOLDER / "seizure_model.npz"), ""], ids=["its model", "today's"])
def test_its_lesson_lowers_the_same_false_alarm(model):
    def priorities(is_taught):
        settings = AnalysisSettings(seizure=SeizureSettings(model=model))
        pipeline = Pipeline("bed", make_layout(64, ["F7", "T3", "T5", "O1"]), settings, only_alarms=True)
        if is_taught:
            pipeline.learn(
                from_file(msgspec.json.decode((FOLDER / "lessons.json").read_bytes(), type=LearntFile))
            )
        x = with_rhythm(background(100, channels=4), 60, 72, (0, 1, 2, 3))
        return [alert.priority for alert in final_alerts(pipeline.feed(rows_of(x)), "seizure")]

    assert (priorities(False), priorities(True)) == (["high"], ["low"])
