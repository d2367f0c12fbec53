"""Whether the install is whole, and has the extras that the configuration needs."""

import importlib
import platform
import re
from collections.abc import Iterator
from importlib import metadata, resources

from streammon import __version__
from streammon.cli.doctor.diagnosis import Diagnosis
from streammon.config.monitor_settings import Config

_REINSTALL = "In streammon's folder, run: pip install --force-reinstall ."
_EXTRAS = {
    "brainflow": "brainflow",
    "lsl": "pylsl",
    "matlab": "pymatreader",
    "mne": "mne",
    "notify": "apprise",
    "ray": "ray",
    "xdf": "pyxdf",
}


def check_install() -> Iterator[Diagnosis]:
    try:
        importlib.import_module("streammon.monitor.service")
    except Exception as error:  # a broken library raises whatever it likes
        yield Diagnosis("install", "failed", f"a library does not load: {error}", _REINSTALL)
        return
    files = (
        "detectors/eeg/seizure_model.npz",
        "detectors/ecg/heart_model.npz",
        "monitor/web/static/index.html",
        "offline/reports/report.html.jinja",
    )
    if lacking := [name for name in files if not resources.files("streammon").joinpath(name).is_file()]:
        yield Diagnosis("install", "failed", f"it lacks {', '.join(lacking)}", _REINSTALL)
        return
    extras = ", ".join(extra for extra, package in _EXTRAS.items() if _has(package)) or "none"
    yield Diagnosis(
        "install", "ok", f"streammon {__version__} on Python {platform.python_version()}; extras: {extras}"
    )
    for requirement in (metadata.requires("streammon") or ()) if _has("streammon") else ():
        if not (match := re.fullmatch(r"([\w-]+)[^;]*>=([\d.]+)[^;]*", requirement)):
            continue
        if _has(name := match[1]) and _numbers(metadata.version(name)) < _numbers(match[2]):
            yield Diagnosis(
                "install",
                "failed",
                f"{name} {metadata.version(name)} is too old",
                f"pip install '{requirement}'",
            )


def check_extras(config: Config) -> Iterator[Diagnosis]:
    needs = {"brainflow": config.brainflow.boards, "lsl": config.lsl.inlets, "ray": config.ray.address}
    for extra in (extra for extra, wanted in needs.items() if wanted and not _has(_EXTRAS[extra])):
        remedy = f"In streammon's folder, run: pip install '.[{extra}]'"
        yield Diagnosis("install", "failed", f"the configuration needs the extra {extra}", remedy)


def _has(package: str) -> bool:
    return any(metadata.distributions(name=package))


def _numbers(version: str) -> list[int]:
    return [int(each) for each in re.findall(r"\d+", version)[:3]]
