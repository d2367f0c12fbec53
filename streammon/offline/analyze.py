"""`streammon.analyze`: whatever a Python user has, as a recording or a study."""

import contextlib
import itertools
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from streammon.core.blas import one_blas_thread
from streammon.core.channels import make_layout, stream_name_from
from streammon.core.errors import InputError
from streammon.detectors.signals.montage import Montage, montage_for
from streammon.offline.analysis.options import ConfigSource, Measures, Options, as_names, checked_rate
from streammon.offline.analysis.recording import analyze_recording
from streammon.offline.study.members import is_study
from streammon.offline.study.study import StudyResult, run_study
from streammon.recordings.formats import open_source
from streammon.recordings.in_memory import ARRAY, FRAME, source_of_array, source_of_frame
from streammon.recordings.mne_file import source_of_raw
from streammon.recordings.options import FileOptions
from streammon.recordings.recording import Recording, open_recording
from streammon.recordings.source import RecordingSource
from streammon.recordings.tables.cells import is_number


def analyze(
    source: Any,
    rate: float | None = None,
    channels: Sequence[str] | None = None,
    kind: str | Sequence[str] | None = None,
    unit: str | Sequence[str] | None = None,
    config: ConfigSource = None,
    quick: bool = False,
    *,
    measures: Measures = None,
    stream: str | None = None,
) -> Any:
    """Run a recording through the monitor's pipeline. A folder or a list of paths is a study.

    `source` is a path, an array with a row for each sample (NaN if missing), a DataFrame or an MNE Raw.
    `channels` names an array's columns, and chooses among those of anything else. `kind` is "eeg", "ecg"
    or "other"; like `unit`, it is one for all channels or one each. `config` is a configuration file, or
    a dict of its tables. `quick` leaves out the correlation dimension and the surrogate tests.
    `measures` are your own functions of one window, by name. `stream` is the name in the alerts.
    """
    options = Options(config, quick, measures)
    if (paths := _paths(source)) is not None:
        if unit is not None or stream is not None:
            raise InputError("a study takes its units and names from its files; leave out unit= and stream=")
        files = FileOptions(
            None if rate is None else checked_rate(rate),
            ",".join(as_names(kind, "kind")) or None,
            as_names(channels, "channels"),
            None,
            options.config.montage,
        )
        return _study(paths, options, files)
    with _in_python_terms():
        recording = _opened(
            source,
            None if rate is None else checked_rate(rate),
            as_names(channels, "channels"),
            ",".join(as_names(kind, "kind")) or None,
            lambda name: montage_for(stream or name, options.config.montage),
            as_names(unit, "unit"),
        )
        name = stream or recording.name
        recording = recording.through(montage_for(name, options.config.montage), strict=False)
    recording = replace(recording, notes=list(map(_as_arguments, recording.notes)))
    with one_blas_thread():
        result = analyze_recording(recording, name, options)
    for failure in result.failures:
        warnings.warn(failure, RuntimeWarning, stacklevel=2)
    return result


def _paths(source: Any) -> list[Path] | None:
    """Those of a study."""
    if isinstance(source, str | os.PathLike):
        is_folder = os.path.isdir(os.path.expanduser(source))
        return [Path(source).expanduser()] if is_folder and is_study([Path(source).expanduser()]) else None
    if isinstance(source, list | tuple) and (listed := source):
        is_of_paths = all(
            isinstance(each, os.PathLike) or (isinstance(each, str) and not is_number(each))
            for each in listed
        )
        return [Path(each).expanduser() for each in listed] if is_of_paths else None
    return None


def _study(paths: list[Path], options: Options, files: FileOptions) -> StudyResult:
    with _in_python_terms():
        result = run_study(paths, options, files)
    for failure in result.failures:
        warnings.warn(f"left out: {_as_arguments(failure)}", RuntimeWarning, stacklevel=3)
    return result


def _opened(
    given: Any,
    rate: float | None,
    channels: list[str],
    kind: str | None,
    montage_of: Callable[[str], Montage | None],
    units: list[str],
) -> Recording:
    path, source, wanted = _as_source(given, rate, channels)
    name = "recording" if path in (ARRAY, FRAME) else stream_name_from(path.stem)
    if fits := len(units) == 1 or (not wanted and len(units) == len(source.channels)):
        pairs = zip(source.channels, itertools.cycle(units))
        source = source._replace(channels=[channel._replace(unit=unit) for channel, unit in pairs])
    recording = open_recording(
        path,
        rate,
        kind,
        wanted,
        source=source,
        montage=montage_of(name),
        is_file=isinstance(given, str | os.PathLike),
    )
    layout = recording.layout
    if units and not fits:
        layout = make_layout(layout.rate, layout.names, layout.kinds, units)
    return replace(recording, name=name, layout=layout)


def _as_source(
    given: Any, rate: float | None, channels: list[str]
) -> tuple[Path, RecordingSource, list[str]]:
    """With what names it in errors, and the channels to choose."""
    if isinstance(given, str | os.PathLike):
        if "\n" in (text := os.fspath(given)) or len(text) > 4096:
            raise InputError(
                "text is taken as a path; pass a file's path, or the samples as an array of numbers"
            )
        return (path := Path(text).expanduser()), open_source(path), channels
    if _is_instance(given, "mne", "BaseEpochs") or _is_instance(given, "mne", "Evoked"):
        raise InputError("epochs are not continuous; pass the Raw that they were cut from")
    if _is_instance(given, "mne.io", "BaseRaw"):
        path = Path(next(filter(None, given.filenames), "recording"))
        return path, source_of_raw(given, path), channels
    if _is_instance(given, "pandas", "Series"):
        given = given.to_frame()
    if _is_instance(given, "pandas", "DataFrame"):
        return FRAME, source_of_frame(given, rate, channels), channels
    return ARRAY, source_of_array(given, channels), []


def _is_instance(source: object, module: str, name: str) -> bool:
    """Without loading a library that the caller does not use."""
    return module in sys.modules and isinstance(source, getattr(sys.modules[module], name))


@contextlib.contextmanager
def _in_python_terms() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(_as_arguments(str(error))) from None


def _as_arguments(message: str) -> str:
    """The readers word their advice for the command line."""
    message = re.sub(r"--kind (rr|ecg|eeg|other)\b", r'kind="\1"', message)
    message = re.sub(r"--exclude( \S+)? leaves", "channels= leaves", message)
    return re.sub(r"--(rate|kind|channels)\b( (?=\d))?", r"\1=", message)
