"""Where a lesson's signal comes from, and when."""

import asyncio

from streammon.alerts.event import Author
from streammon.detectors.eeg.lessons import features_of
from tests.support.frames import json_frames
from tests.support.monitor import Rig
from tests.support.signals import background, with_rhythm

NURSE = Author("night shift")
FRAMES = json_frames(with_rhythm(background(400), 60, 90), kind="eeg", run="a")


def judge(rig, verdict):
    alert = rig.monitor.tracker.judge(rig.last("seizure").id, verdict, NURSE)
    rig.wait_for(rig.monitor.learning.from_verdict(alert, NURSE))
    return rig.bed.stay.learnt.lessons


def test_a_mark_made_during_its_seizure_reads_the_rest_when_it_has_come():
    with Rig(surrogates={"period_s": 0}) as rig:
        rig.feed(FRAMES[:61])
        stay = rig.bed.stay
        rig.wait_for(
            rig.monitor.learning.from_mark(
                stay, rig.monitor.stay_actions.mark(stay, "seizure", 60, None, NURSE), NURSE
            )
        )
        assert stay.learnt.lessons[0].features == b""
        rig.feed(FRAMES[61:75])

        async def completed():
            rig.monitor.learning.complete_if_due(stay)
            while not stay.learnt.lessons[0].features:  # noqa: ASYNC110
                await asyncio.sleep(0.01)

        rig.wait_for(asyncio.wait_for(completed(), 30))
        assert len(features_of(stay.learnt.lessons[0])) == 8


def test_without_looking_back_the_evidence_is_read_and_a_later_verdict_replaces_the_first(tmp_path):
    with Rig(tmp_path, surrogates={"period_s": 0}, recording={"look_back_hours": 0}) as rig:
        for start in range(0, 400, 10):
            rig.feed(FRAMES[start : start + 10])
        assert [(each.kind, len(features_of(each))) for each in judge(rig, "true")] == [("seizure", 8)]
        assert [each.kind for each in judge(rig, "false")] == ["false alarm"]
        assert judge(rig, "unsure") == ()
