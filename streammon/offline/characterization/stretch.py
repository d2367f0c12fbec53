"""The part of a recording that is to be tested, filtered as the monitor would."""

import math
from typing import NamedTuple

import numpy as np

from streammon.core.arrays import Floats
from streammon.core.errors import InputError
from streammon.detectors.settings import FilterSettings
from streammon.detectors.signals.filters import CausalFilter
from streammon.nonlinearity.volterra import SHORTEST_FOR_VOLTERRA
from streammon.pipeline.window_plan import make_plan
from streammon.recordings.recording import Recording

SHORTEST = SHORTEST_FOR_VOLTERRA
# The cost of the DVV test grows with the square of the length.
USUAL, LONGEST = 8_192, 32_768
_FILTERS_SETTLE_S = 5


class ChosenStretch(NamedTuple):
    channel: str
    samples: Floats
    start: float  # in `unit`
    rate: float  # samples per `unit`, after decimation
    unit: str  # "s", or "samples" if the file has no rate
    filtered: bool

    def position(self, sample: float) -> float:
        return round(self.start + sample / self.rate, 3)

    @property
    def end(self) -> float:
        return self.position(len(self.samples))

    def flags_for(self, part: slice) -> str:
        return (
            f"--start {self.position(part.start):.10g} --duration {(part.stop - part.start) / self.rate:.6g}"
        )


def take_stretches(
    recording: Recording, channels: int, start: float, duration: float | None, filters: FilterSettings
) -> tuple[list[ChosenStretch], list[str]]:
    """Those of the first `channels` that can be tested, and notes on what is left out."""
    stretches, errors = [], []
    for channel in range(channels):
        try:
            stretches.append(take_stretch(recording, channel, start, duration, filters))
        except InputError as error:
            errors.append(error)
    if not stretches:
        raise errors[0]
    notes, first = [f"left out: {error}" for error in errors], stretches[0]
    if others := len(recording.layout.names) - channels:
        notes.append(f"testing the first of {others + 1} channels; --channels chooses others")
    if duration is None and recording.duration_s - first.end > 1:
        notes.append(
            f"testing a part of {recording.duration_s:.10g} {first.unit}; see --start and --duration"
        )
    if duration is not None and start + duration - first.end > 1:
        notes.append(f"the file ends at {recording.duration_s:.10g} {first.unit}, before --duration does")
    return stretches, notes


def take_stretch(
    recording: Recording, channel: int, start: float, duration: float | None, filters: FilterSettings
) -> ChosenStretch:
    layout = recording.layout
    unit, filtered = "s" if recording.timed else "samples", layout.kinds[channel] != "other"
    if not 0 <= start < recording.duration_s:
        raise InputError(f"--start must be from 0 to below {recording.duration_s:.10g} {unit}, not {start:g}")
    plan = make_plan(layout.rate, decimate=filtered)
    if duration is not None and not 0 < duration <= LONGEST / plan.rate:
        raise InputError(
            f"--duration must be above 0 and at most {LONGEST / plan.rate:g} {unit}, not {duration:g}"
        )
    first = round(start * layout.rate)
    length = USUAL if duration is None else round(duration * plan.rate)
    length = min(length, (recording.length - first) // plan.factor)
    if length < SHORTEST:
        seconds = f" ({SHORTEST / plan.rate:.3g} s)" if recording.timed else ""
        raise InputError(f"the series has {length} samples; the tests need at least {SHORTEST}{seconds}")
    lead = min(math.ceil(_FILTERS_SETTLE_S * plan.rate), first // plan.factor) if filtered else 0
    rows = recording.read(first - lead * plan.factor, first + length * plan.factor)[:, [channel]]
    samples = raw = rows.T.astype(np.float64)
    if filtered:
        causal_filter = CausalFilter(1, layout.rate, plan.factor, filters.highpass_hz, filters.mains_hz)
        samples, raw = causal_filter.process(rows, 0)
    stretch = ChosenStretch(
        layout.names[channel], samples[0, lead:], first / layout.rate, plan.rate, unit, filtered
    )
    _refuse_faults(stretch, raw[0, lead:])
    return stretch


def _refuse_faults(stretch: ChosenStretch, raw: Floats) -> None:
    what = f"{stretch.channel} from {stretch.start:.10g} to {stretch.end:.10g} {stretch.unit}"
    if len(missing := np.flatnonzero(np.isnan(raw))):
        bounds = np.concatenate([[-1], missing, [len(raw)]])
        widest = int(np.diff(bounds).argmax())
        # A sample short at either end, which rounding the flags may add.
        clean = slice(int(bounds[widest]) + 1 + stretch.filtered, int(bounds[widest + 1]) - stretch.filtered)
        advice = f", such as {stretch.flags_for(clean)}" if clean.stop - clean.start >= SHORTEST else ""
        raise InputError(
            f"{what} has {len(missing)} missing value{'s' * (len(missing) > 1)}, the first at "
            f"{stretch.position(missing[0]):.10g}; "
            f"the tests need {SHORTEST} samples or more without a gap{advice}"
        )
    if raw.min() == raw.max():
        raise InputError(f"{what} is constant; the tests need values that vary")
