"""Measures and surrogate tests as JSON. Encoding turns NaN into null."""

from collections.abc import Iterable
from typing import Any

import msgspec

from streammon.dynamics.surrogate_results import SurrogateResult
from streammon.pipeline.results import Measurement
from streammon.signals.artefacts import artefact_names
from streammon.signals.faults import FAULTS


def measures_message(stream: str, measurement: Measurement, tests: Iterable[SurrogateResult]) -> bytes:
    return msgspec.json.encode(
        {
            "stream": stream,
            "time_s": measurement.time_s,
            "channels": _with_curves(measurement),
            "rr": _with_curves(measurement.rr) if measurement.rr else None,
            "seizure_burden_s": measurement.seizure_burden_s,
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
    }


def by_channel(measurement: Measurement) -> dict[str, dict[str, Any]]:
    rows = measurement.values[:, : len(measurement.columns)].tolist()
    return {
        channel: {
            **dict(zip(measurement.columns, rows[k], strict=True)),
            "fault": FAULTS[measurement.faults[k]] or None,
            "artefacts": artefact_names(int(measurement.artefacts[k])),
        }
        for k, channel in enumerate(measurement.channels)
    }


def _with_curves(measurement: Measurement) -> dict[str, dict[str, Any]]:
    channels = by_channel(measurement)
    curves = measurement.values[:, len(measurement.columns) :]
    for entry, curve, due in zip(channels.values(), curves, measurement.dimension_due, strict=True):
        entry["correlation_dimensions"] = curve.tolist() if due else None
    return channels
