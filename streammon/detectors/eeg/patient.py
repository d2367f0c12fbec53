"""What this patient's lessons do to the `seizure` alarm: more evidence, or a lower priority."""

from collections.abc import Sequence

import numpy as np

from streammon.alerts.learnt import SEIZURE, Lesson
from streammon.core.arrays import Floats, Mask
from streammon.core.saved_state import Schema
from streammon.detectors.eeg.context import Context, remembered
from streammon.detectors.eeg.features import Features
from streammon.detectors.eeg.lessons import Likeness

# Log odds are added from this likeness on, and never enough to alarm on what the model finds ordinary.
_LIKE_A_SEIZURE, _GAIN, _MOST_ADDED = 0.35, 16.0, 4.0
_LIKE_A_FALSE_ALARM, _STILL_LIKE, _STEPS = 0.4, 0.25, 3
_STRONGER = 2.0  # in log odds
_LONGEST_LOWERED_S = 60
# One verdict may be wrong, so it lowers only so many alarms. Two that agree lower any number.
_MOST_ON_ONE_VERDICT = 3

_Step = tuple[float, dict[str, float]]  # the model's margin, and the likeness to each lesson


class Patient:
    STATE = Schema(
        steps=("_steps", list[_Step]),
        lowered=("_lowered", dict[str, int]),
        helped_by=("_helped_by", str),
        unlike="_unlike",
        longest_s="_longest_s",
    )

    def __init__(self, channels: Sequence[tuple[str, str]], context: Context) -> None:
        self._channels, self._context = channels, context
        self._steps: list[_Step] = []
        self._lowered: dict[str, int] = {}  # alarms, by lesson
        self._helped_by = ""  # the lesson that last added to this event
        self._unlike, self._longest_s = 0, 0.0
        self.learn(())

    def learn(self, lessons: Sequence[Lesson]) -> None:
        self._likeness = Likeness(lessons, self._channels, self._context.has_level)
        self._lessons = {each.id: each for each in self._likeness.lessons}

    def added(self, features: Features, usable: Mask, margin: float, is_building: bool) -> float:
        """The log odds that the confirmed seizures add to this step's `margin`."""
        self._helped_by *= is_building
        if not self._lessons:
            self._steps = []
            return 0.0
        scores: Floats = self._likeness.of(remembered(features), self._context.settled, usable)
        step = dict(zip(self._lessons, scores.tolist(), strict=True))
        self._steps = [*self._steps, (margin, step)][-_STEPS:]
        best, key = max(
            ((v, k) for k, v in step.items() if self._lessons[k].kind == SEIZURE), default=(0.0, "")
        )
        if best > _LIKE_A_SEIZURE:
            self._helped_by = key
        return float(np.clip(_GAIN * (best - _LIKE_A_SEIZURE), 0, _MOST_ADDED))

    @property
    def like_a_seizure(self) -> Lesson | None:
        return self._lessons.get(self._helped_by)

    def lowering(self) -> Lesson | None:
        """At an alarm: the false one that it is like, if that may lower it."""
        self._unlike, alike = 0, self._false_alarms(_LIKE_A_FALSE_ALARM, self._steps)
        if not alike or self._resembles_a_seizure():
            return None
        if len(alike) == 1 and self._lowered.get(alike[0].id, 0) >= _MOST_ON_ONE_VERDICT:
            return None
        self._lowered = {key: count for key, count in self._lowered.items() if key in self._lessons}
        self._lowered[alike[0].id] = self._lowered.get(alike[0].id, 0) + 1
        self._longest_s = 2 * max(each.until_s - each.onset_s for each in alike) + 10
        return alike[0]

    def objection(self, lasted_s: float, margin: float) -> str:
        """Why a lowered alarm must sound after all, if it must."""
        if margin > 0:
            self._unlike = 0 if self._false_alarms(_STILL_LIKE, self._steps[-1:]) else self._unlike + 1
        if self._resembles_a_seizure():
            return "it came to resemble a confirmed seizure"
        if self._unlike >= _STEPS:
            return "it ceased to resemble a false alarm"
        if margin > 0 and lasted_s > self._longest_s:
            return "it has lasted much longer"
        return "it has lasted a minute" if lasted_s >= _LONGEST_LOWERED_S else ""

    def _resembles_a_seizure(self) -> bool:
        """It asks less than lowering does, so that of two verdicts on like events the seizure's wins."""
        seizures = [each for each in self._lessons.values() if each.kind == SEIZURE]
        return bool(self.like_a_seizure) or any(
            _mean_likeness(each, self._steps) > _STILL_LIKE for each in seizures
        )

    def _false_alarms(self, least: float, steps: Sequence[_Step]) -> list[Lesson]:
        """Those that these steps resemble without being much stronger, the most alike first."""
        margin = float(np.mean([own for own, _ in steps])) if steps else 0.0
        alike = [
            each
            for each in self._lessons.values()
            if each.kind != SEIZURE
            and _mean_likeness(each, steps) > least
            and margin < each.score + _STRONGER
        ]
        return sorted(alike, key=lambda each: -_mean_likeness(each, steps))


def _mean_likeness(lesson: Lesson, steps: Sequence[_Step]) -> float:
    return sum(step.get(lesson.id, 0.0) for _, step in steps) / max(len(steps), 1)


def in_words(lesson: Lesson) -> str:
    what = "confirmed seizure" if lesson.kind == SEIZURE else "false alarm"
    if lesson.time:
        return f"the {what} of {lesson.time[:19].replace('T', ' ')} UTC"
    return f"a {what} of an earlier stay" if lesson.imported else f"the {what} of second {lesson.onset_s:.0f}"
