"""Measures and surrogate tests as JSON. Encoding turns NaN into null."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import msgspec

from streammon.detectors.dynamics.surrogate_results import SurrogateResult
from streammon.detectors.signals.artefacts import artefact_names
from streammon.detectors.signals.faults import FAULTS
from streammon.pipeline.results import Measurement


class Encoded(NamedTuple):
    measurement: Measurement
    channels: bytes  # the costly part of its message, which the worker makes to spare the monitor


def encoded_channels(measurement: Measurement, fields: Sequence[str] = ()) -> bytes:
    channels = _with_curves(measurement)
    if fields:
        channels = {name: {key: own[key] for key in (*fields, "fault")} for name, own in channels.items()}
    return msgspec.json.encode(channels)


def measures_message(stream: str, published: Encoded, tests: Iterable[SurrogateResult]) -> bytes:
    measurement, channels = published
    segment = measurement.segment
    return msgspec.json.encode(
        {
            "stream": stream,
            "time_s": measurement.time_s,
            "channels": msgspec.Raw(channels),
            "rr": _with_curves(measurement.rr) if measurement.rr else None,
            "seizure_burden_s": measurement.seizure_burden_s,
            "regime": segment.regime if segment else None,
            "regime_since_s": segment.start_s if segment else None,
            "surrogate_tests": list(map(described_tests, tests)),
        }
    )


def described_tests(result: SurrogateResult) -> dict[str, Any]:
    return {
        "channel": result.channel,
        "start_s": result.start_s,
        "time_s": result.time_s,
        "tests": {test: finding._asdict() for test, finding in result.findings.items()},
        "fault": result.fault or None,
        "regime": result.regime or None,
    }


def by_channel(measurement: Measurement, **more: list[Any]) -> dict[str, dict[str, Any]]:
    """`more` has further fields, each with a value for every channel."""
    keys = (*measurement.columns, "fault", "artefacts", *more)
    rows = measurement.values[:, : len(measurement.columns)].tolist()
    faults = [FAULTS[fault] or None for fault in measurement.faults.tolist()]
    others = zip(faults, map(artefact_names, measurement.artefacts.tolist()), *more.values(), strict=True)
    return {
        channel: dict(zip(keys, (*row, *rest), strict=True))
        for channel, row, rest in zip(measurement.channels, rows, others, strict=True)
    }


def _with_curves(measurement: Measurement) -> dict[str, dict[str, Any]]:
    curves, dues = measurement.values[:, len(measurement.columns) :], measurement.dimension_due.tolist()
    return by_channel(
        measurement,
        correlation_dimensions=[curves[k].tolist() if due else None for k, due in enumerate(dues)],
    )
