"""A live stream's trigger channels become its markers, and are no signal."""

from functools import lru_cache

import numpy as np

from streammon.core.channels import Layout
from streammon.core.markers import RowMarker, names_a_trigger, trigger_codes
from streammon.transport.frame import Frame


def with_triggers_as_markers(frame: Frame) -> Frame:
    """A code that lasts into the next frame gives a marker in each. They are joined once in order."""
    layout, signals, triggers = _split(frame.layout, frame.layout.units)
    if not triggers:
        return frame
    markers = list(frame.markers)
    for k in triggers:
        codes = trigger_codes(frame.samples[:, k].astype(np.float64), frame.layout.names[k])
        starts = np.flatnonzero(np.diff(codes, prepend=np.nan))
        runs = zip(
            starts.tolist(), codes[starts].tolist(), np.diff(starts, append=len(codes)).tolist(), strict=True
        )
        markers += [
            RowMarker(frame.position + start, f"{code:.0f}", rows) for start, code, rows in runs if code
        ]
    return frame._replace(layout=layout, samples=frame.samples.take(signals, axis=1), markers=tuple(markers))


@lru_cache(maxsize=256)
def _split(layout: Layout, units: tuple[str, ...]) -> tuple[Layout, list[int], list[int]]:
    triggers = [
        k for k, name in enumerate(layout.names) if layout.kinds[k] == "other" and names_a_trigger(name)
    ]
    if not (signals := [k for k in range(len(units)) if k not in triggers]):
        return layout, [], []
    names, kinds, units = (tuple(each[k] for k in signals) for each in (layout.names, layout.kinds, units))
    return Layout(layout.rate, names, kinds, units), signals, triggers
