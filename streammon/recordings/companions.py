"""The files that belong to a recording."""

import re
from pathlib import Path

_PARTS = {".hea": (".dat", ".mat"), ".vhdr": (".eeg", ".vmrk"), ".eeg": (".vhdr", ".vmrk"), ".set": (".fdt",)}
_PARTS |= {".dat": (".hea",), ".lay": (".dat",)}


def is_wfdb(path: Path) -> bool:
    return path.suffix.lower() == ".hea"


def labels_of(path: Path) -> Path:
    if is_wfdb(path):
        return path.with_suffix(".atr")
    table = path.with_name(f"{re.sub('_i?eeg$', '', path.stem.removesuffix('.fif'))}_events.tsv")
    return next((each for each in (table, table.with_suffix(".csv")) if each.is_file()), table)


def channel_table_of(path: Path) -> Path:
    return path.with_name(f"{re.sub('_(i?eeg|meg)$', '', path.stem)}_channels.tsv")


def files_of(path: Path) -> list[Path]:
    """All that are read with it. The path may end in #NAME, or be a WFDB record without a suffix."""
    path = next(
        (
            each
            for each in (Path(str(path).rpartition("#")[0] or path), Path(f"{path}.hea"))
            if each.is_file() and not path.exists()
        ),
        path,
    )
    parts = (
        sorted(path.rglob("*"))
        if path.is_dir()
        else [path, *map(path.with_suffix, _PARTS.get(path.suffix.lower(), ()))]
    )
    return [each for each in (*parts, labels_of(path), channel_table_of(path)) if each.is_file()]
