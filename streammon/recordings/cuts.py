"""Where a file that MNE reads was paused or cut. MNE joins the pieces."""

import re
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from streammon.core.errors import InputError
from streammon.recordings.matlab_file import load_variables

_SEGMENT = re.compile(r"^Mk\d+=New Segment,[^,]*,(\d+),[^,]*,[^,\s]*(?:,(\d{20}))?", re.I | re.M)
_MARKER_FILE = re.compile(r"^MarkerFile=(.+?)\s*$", re.I | re.M)
_MARKS = ("boundary", "bad boundary", "edge boundary", "new segment/")
# A segment's date is the computer's, so it differs a little from the amplifier's count.
_TOLERANCE_S = 0.05


class Cut(NamedTuple):
    sample: int  # the stored one that follows it
    lost: int | None  # None if the file does not say


def marked_cuts(raw: Any) -> list[Cut]:
    """EEGLAB's boundaries, and those of MNE's own joining."""
    rate, lost = raw.info["sfreq"], dict[int, int]()
    # MNE shortens an annotation that reaches past the end, as a long cut's does.
    stated = _eeglab_lengths(raw)
    for each in raw.annotations:
        if each["description"].lower() in _MARKS:
            sample = int((each["onset"] - raw.first_time) * rate + 0.75)
            count = round(each["duration"] * rate) if each["description"] == "boundary" else 0
            lost[sample] = lost.get(sample, 0) + stated.get(sample, count)
    return [Cut(sample, count or None) for sample, count in sorted(lost.items()) if sample > 0]


def _eeglab_lengths(raw: Any) -> dict[int, int]:
    path = Path(next(filter(None, raw.filenames), "none")).with_suffix(".set")
    if "boundary" not in raw.annotations.description or not path.is_file():
        return {}
    fields = load_variables(path)
    events = fields.get("EEG", fields).get("event", {})
    if not isinstance(events, dict):  # SciPy gives a list of events, and pymatreader one of each field
        events = {key: [each.get(key) for each in events] for key in ("type", "latency", "duration")}
    columns = [events.get(key, []) for key in ("type", "latency", "duration")]
    rows = zip(*(each if isinstance(each, list) else [each] for each in columns), strict=False)
    return {
        int(latency - 0.25): round(count)
        for kind, latency, count in rows
        if kind == "boundary" and isinstance(count, int | float) and count > 0
    }


def brainvision_cuts(header: Path, rate: float) -> list[Cut]:
    named = _MARKER_FILE.search(header.read_text("latin-1"))
    paths = [header.with_name(Path(named[1]).name)] if named else []
    path = next((each for each in (*paths, header.with_suffix(".vmrk")) if each.is_file()), None)
    cuts, last = [], None
    for position, date in _SEGMENT.findall(path.read_text("latin-1") if path else ""):
        sample, time = int(position) - 1, _unix_time(date)
        if time is None or last is None:
            cuts.append(Cut(sample, None))
        elif (late_s := time - last[1] - (sample - last[0]) / rate) > _TOLERANCE_S:
            cuts.append(Cut(sample, round(late_s * rate)))
        elif late_s < -1 - (sample - last[0]) / rate / 1000:  # the clock was set back, or the date was copied
            cuts.append(Cut(sample, None))
        last = None if time is None else (sample, time)
    if cuts != sorted(cuts, key=lambda cut: cut.sample):
        raise InputError(f"{path}: its segments are not in order")
    return cuts


def _unix_time(date: str) -> float | None:
    try:
        return datetime.strptime(date, "%Y%m%d%H%M%S%f").replace(tzinfo=UTC).timestamp()
    except ValueError:
        return None
