"""Which reader a file needs."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from streammon.core.errors import InputError
from streammon.recordings.bids_channels import with_bids_types
from streammon.recordings.edf import open_edf
from streammon.recordings.matlab_file import open_matlab
from streammon.recordings.mne_file import open_with_mne
from streammon.recordings.numpy_file import open_numpy
from streammon.recordings.source import RecordingSource
from streammon.recordings.tables.reader import open_table
from streammon.recordings.wfdb_record import open_wfdb
from streammon.recordings.xdf import open_xdf

_FOLDERS = (".mff", ".ds", ".mefd")
_OF_MNE = (".vhdr", ".vmrk", ".eeg", ".set", ".fif", ".fif.gz")
# MNE is asked for these too, but they are not tested, and some need packages that its extra lacks.
_UNTESTED = (
    ".ahdr",
    ".gdf",
    ".cnt",
    ".cdt",
    ".nxe",
    ".nedf",
    ".lay",
    ".ns3",
    ".sqd",
    ".con",
    ".snirf",
    *_FOLDERS,
)
_XDF = (".xdf", ".xdfz")
# For FILE#NAME.
_OF_SEVERAL: dict[str, Callable[[Path, str], RecordingSource]] = {
    **dict.fromkeys(_XDF, open_xdf),
    ".mat": open_matlab,
    ".npz": open_numpy,
}
_READERS: dict[str, Callable[[Path], RecordingSource]] = {
    **dict.fromkeys((".edf", ".bdf", ".rec"), open_edf),
    ".hea": open_wfdb,
    ".dat": lambda path: open_wfdb(path) if _is_wfdb_data(path) else open_table(path),
    **dict.fromkeys((".csv", ".tsv", ".txt", ".asc", ".rr", ".ibi", ""), open_table),
    **dict.fromkeys((".npy", ".npz"), open_numpy),
    **dict.fromkeys(_XDF, partial(open_xdf, stream=None)),
    ".mat": lambda path: open_wfdb(path) if path.with_suffix(".hea").is_file() else open_matlab(path),
    **dict.fromkeys((*_OF_MNE, *_UNTESTED), open_with_mne),
}


def is_recording(path: Path) -> bool:
    return _suffix(path) in _READERS and (path.is_file() or _suffix(path) in _FOLDERS)


def open_source(path: Path) -> RecordingSource:
    file, _, stream = str(path).rpartition("#")
    if not path.exists() and _suffix(Path(file)) in _OF_SEVERAL and Path(file).is_file():
        return _OF_SEVERAL[_suffix(Path(file))](Path(file), stream)
    header = path.parent / f"{path.name}.hea"
    if not path.exists() and header.is_file():  # WFDB's own tools name a record without a suffix
        path = header
    if not path.exists():
        raise InputError(f"no such file: {path}")
    if not (path.is_file() or _suffix(path) in _FOLDERS):
        raise InputError(f"{path} is {'a folder, ' * path.is_dir()}not a file")
    if _suffix(path) in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{path}: cannot read {path.suffix} files; save the sheet as CSV")
    if not is_recording(path):
        listed = " ".join(suffix for suffix in _READERS if suffix and suffix not in _UNTESTED)
        raise InputError(f"{path}: cannot read {path.suffix} files, only {listed}")
    source = _READERS[_suffix(path)](path)
    if not (source.refusal or any(channel.length for channel in source.channels)):
        raise InputError(f"{path} holds no samples")
    return with_bids_types(path, source)


def _suffix(path: Path) -> str:
    return ".fif.gz" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()


def _is_wfdb_data(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(4096)
    is_marked_text = start.startswith((b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff"))
    return path.with_suffix(".hea").exists() or not (
        is_marked_text or start.replace(b"\xc2\xb5", b"").isascii()
    )
