"""Which recordings a study has, and what each is called."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from streammon.core.errors import InputError
from streammon.offline.analysis.recording_result import FILES
from streammon.recordings.companions import labels_of
from streammon.recordings.formats import is_recording
from streammon.recordings.labelled import subject_of

# BIDS keeps these beside the data.
_OTHER_FOLDERS = ("derivatives", "sourcedata", "code", "stimuli", "phenotype")
_SIDE_TABLES: tuple[str, ...] = (
    "events",
    "channels",
    "electrodes",
    "scans",
    "sessions",
    "participants",
    "readme",
    "changes",
)
_SIDE_TABLES += ("license", "records", "reference", "sha256sums")
_TABLES, _HEADERS = (".csv", ".tsv", ".txt", ".asc", ""), (".hea", ".vhdr")


class Member(NamedTuple):
    path: Path
    recording: str
    subject: str


def members_of(sources: Iterable[Path]) -> list[Member]:
    """A recording is called by its file's name, or by as much of its path as sets it apart."""
    found = [each for source in sources for each in (_in_folder(source) if _is_folder(source) else [source])]
    paths = list({os.path.abspath(path): path for path in found}.values())
    if not paths:
        raise InputError("a study needs at least one recording")
    names = [path.stem for path in paths]
    if len(set(names)) < len(names):
        whole = [Path(os.path.abspath(path)) for path in paths]
        names = [each.relative_to(os.path.commonpath(whole)).as_posix() for each in whole]
    return [
        Member(path, name, name if (subject := subject_of(path)) == path.stem else subject)
        for path, name in zip(paths, names, strict=True)
    ]


def is_study(sources: list[Path]) -> bool:
    return len(sources) != 1 or _is_folder(sources[0])


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not is_recording(path)


def _in_folder(folder: Path) -> list[Path]:
    """Beside recordings of other formats, a table is one only if it has events."""
    found = sorted(_candidates(folder))
    if any(path.suffix.lower() not in _TABLES for path in found):
        found = [path for path in found if path.suffix.lower() not in _TABLES or labels_of(path).is_file()]
    if not found:
        raise InputError(f"{folder} holds no recording")
    return found


def _candidates(folder: Path) -> Iterator[Path]:
    for path in folder.iterdir():
        if path.name.startswith(".") or path.name in (*FILES, "summary.csv", *_OTHER_FOLDERS):
            continue
        if _is_folder(path):
            if not (path.is_symlink() and folder.resolve().is_relative_to(path.resolve())):
                yield from _candidates(path)
        elif is_recording(path) and path.stem.rpartition("_")[2].lower() not in _SIDE_TABLES:
            has_header = any(path.with_suffix(each).is_file() for each in _HEADERS)
            if path.suffix.lower() in _HEADERS or not has_header:
                yield path
