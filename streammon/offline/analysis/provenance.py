"""What is needed to repeat an analysis: the version, the settings and the inputs' hashes."""

import hashlib
import platform
from importlib import metadata
from pathlib import Path
from typing import Any

import msgspec

from streammon import __version__
from streammon.config.monitor_settings import Config
from streammon.detectors.settings import AnalysisSettings
from streammon.pipeline.pipeline import Pipeline
from streammon.recordings.companions import files_of
from streammon.recordings.recording import Recording

_FORMAT = 1


def provenance(settings: Config, quick: bool, recordings: list[dict[str, Any]]) -> dict[str, Any]:
    """Of the settings, those that can change a result. The others may hold secrets."""
    tables = (*AnalysisSettings.__struct_fields__, "montage", "beds")
    used = {table: msgspec.to_builtins(getattr(settings, table)) for table in tables}
    models = [Path(each) for each in (settings.seizure.model, settings.heart.model) if each]
    return {
        "format": _FORMAT,
        "version": __version__,
        "libraries": {"python": platform.python_version()}
        | {name: metadata.version(name) for name in ("numpy", "scipy", "numba", "PyWavelets")},
        "quick": quick,
        "settings": used | {"alarms": {"off": list(settings.alarms.off)}},
        "models": hashes(models),
        "recordings": recordings,
    }


def described(recording: Recording, pipeline: Pipeline) -> dict[str, Any]:
    """As it was read and measured."""
    layout, plan = recording.layout, pipeline.measured.groups[0].plan
    return {
        "recording": recording.name,
        "files": hashes(files_of(recording.path)) if recording.path else {},
        "rate_hz": layout.rate,
        "samples": recording.length,
        "channels": [
            {"name": name, "kind": kind, "unit": unit}
            for name, kind, unit in zip(layout.names, layout.kinds, layout.units, strict=True)
        ],
        "measured": {
            "rate_hz": plan.rate,
            "window_s": plan.window_s,
            "step_s": plan.step_s,
            "dimension_window_s": plan.dimension_window / plan.rate,
            "delay_s": pipeline.own.delay_s if pipeline.own else 0.0,
        },
        "notes": recording.notes,
    }


def hashes(paths: list[Path]) -> dict[str, str]:
    found = {}
    for path in paths:
        with path.open("rb") as file:
            found[str(path)] = f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}"
    return found


def as_json(document: dict[str, Any]) -> str:
    return msgspec.json.format(msgspec.json.encode(document)).decode() + "\n"
