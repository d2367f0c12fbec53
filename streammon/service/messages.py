"""The JSON that describes measures and streams. Encoding turns NaN into null."""

import math
from collections.abc import Iterable
from typing import Any

import msgspec

from streammon.alerts.board import Board
from streammon.channels import Layout
from streammon.detection.findings import Examination
from streammon.pipeline.results import MAIN_COLUMNS, Measurement
from streammon.service.live_stream import LiveStream
from streammon.signals.artefacts import artefact_names
from streammon.signals.faults import FAULTS

_NO_LAYOUT = Layout(math.nan, (), (), ())


def measures_message(stream: str, measurement: Measurement, tests: Iterable[Examination]) -> bytes:
    return msgspec.json.encode(
        {
            "stream": stream,
            "time_s": measurement.time_s,
            "channels": _with_curves(measurement),
            "rr": _with_curves(measurement.rr) if measurement.rr else None,
            "seizure_burden_s": measurement.seizure_burden_s,
            "surrogate_tests": list(map(_described, tests)),
        }
    )


def stream_summary(stream: LiveStream, board: Board, now: float) -> dict[str, Any]:
    layout, latest, watches = stream.layout or _NO_LAYOUT, stream.latest, stream.slow_lane.examiner.watches
    open_kinds = {alert.kind for alert in board.open_alerts(stream.name)}
    return {
        "stream": stream.name,
        "state": "alert" if open_kinds else "learning" if stream.status.learning else "quiet",
        "lost": "stream_lost" in open_kinds,
        "silenced_s": round(board.silence_left_s(stream.name), 1),
        "rate": layout.rate,
        "channels": [
            {"name": name, "kind": kind, "unit": unit}
            for name, kind, unit in zip(layout.names, layout.kinds, layout.units, strict=True)
        ],
        "samples_received": stream.received,
        "samples_missing": stream.missing,
        "lag_s": round(stream.backlog.seconds, 3),
        "silent_s": round(now - stream.last_frame_at, 3),
        "time_s": latest.time_s if latest else None,
        "measures": _by_channel(latest) if latest else {},
        "rr": _by_channel(latest.rr) if latest and latest.rr else None,
        "seizure_burden_s": latest.seizure_burden_s if latest else None,
        "surrogate_tests": list(map(_described, stream.examinations())),
        "nature": {name: watches[name].verdict or None if name in watches else None for name in layout.names},
    }


def _described(examination: Examination) -> dict[str, Any]:
    return {
        "channel": examination.channel,
        "start_s": examination.start_s,
        "time_s": examination.time_s,
        "tests": {test: finding._asdict() for test, finding in examination.findings.items()},
        "fault": examination.fault or None,
    }


def _with_curves(measurement: Measurement) -> dict[str, dict[str, Any]]:
    channels = _by_channel(measurement)
    curves = measurement.values[:, len(MAIN_COLUMNS) :]
    for entry, curve, due in zip(channels.values(), curves, measurement.dimension_due, strict=True):
        entry["correlation_dimensions"] = curve.tolist() if due else None
    return channels


def _by_channel(measurement: Measurement) -> dict[str, dict[str, Any]]:
    rows = measurement.values[:, : len(MAIN_COLUMNS)].tolist()
    return {
        channel: {
            **dict(zip(MAIN_COLUMNS, rows[k], strict=True)),
            "fault": FAULTS[measurement.faults[k]] or None,
            "artefacts": artefact_names(int(measurement.artefacts[k])),
        }
        for k, channel in enumerate(measurement.channels)
    }
