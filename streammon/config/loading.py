"""Reading the configuration file."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

import msgspec

from streammon.config.monitor_settings import Config, NumbersTopic, User
from streammon.core.errors import InputError
from streammon.core.text_files import read_text
from streammon.detectors.signals.montage import Montage

_REPEATED: dict[str, type[msgspec.Struct]] = {
    "montage": Montage,
    "mqtt.numbers": NumbersTopic,
    "http.users": User,
}


def load_config(source: Path | Mapping[str, Any] | None, overrides: dict[str, Any] | None = None) -> Config:
    """Read the file or its tables, if any, then apply those `overrides`, by dotted key, that are not None."""
    origin = str(source) if isinstance(source, Path) else "config"
    try:
        document = _parsed(source) if isinstance(source, Path) else deepcopy(dict(source or {}))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{origin} is not valid TOML: {error}") from None
    _refuse_unknown_keys(document, origin)
    for key, value in (overrides or {}).items():
        table, _, name = key.rpartition(".")
        if value is not None and isinstance(
            place := document.setdefault(table, {}) if table else document, dict
        ):
            place[name] = value
    try:
        return msgspec.convert(document, Config)
    except msgspec.ValidationError as error:
        problem, _, key = str(error).partition(" - at `$.")
        key = key.rstrip("`")
        flagged = any(
            value is not None and f"{name}.".startswith(f"{key}.")
            for name, value in (overrides or {}).items()
        )
        where = "" if flagged or source is None else "".join(f"{part}: " for part in (origin, key) if part)
        raise InputError(where + problem.replace("`", "").replace("Expected", "expected")) from None


def _parsed(path: Path) -> dict[str, Any]:
    for number, line in enumerate((text := read_text(path)).splitlines(), start=1):
        # In double quotes, TOML would read the folder \temp as a tab and "emp".
        if re.match(r"""[^#']*"(?:[A-Za-z]:|\.{1,2})\\[^\\]""", line):
            raise InputError(
                f"{path}, line {number}: put a Windows path in single quotes, or write it with /"
            )
    return tomllib.loads(text)


def _refuse_unknown_keys(document: dict[str, Any], origin: str) -> None:
    known = _dotted_keys(msgspec.to_builtins(Config()))
    known += [f"{name}.{key}" for name, kind in _REPEATED.items() for key in kind.__struct_fields__]
    repeated = [f"{name}.{key}" for name in _REPEATED for table in _as_list(document, name) for key in table]
    for key in (*_dotted_keys(document), *repeated):
        table = key.rpartition(".")[0]
        if key not in known and table not in ("custom_measures", "beds"):
            last_part = key.rpartition(".")[2]
            misplaced = [name for name in known if name.rpartition(".")[2] == last_part]
            siblings = [name for name in known if name.rpartition(".")[0] == table]
            beside = difflib.get_close_matches(
                last_part, [each.rpartition(".")[2] for each in siblings], 1, 0.85
            )
            nearest = [key.removesuffix(last_part) + each for each in beside] or misplaced
            nearest = nearest or difflib.get_close_matches(key, known, n=1)
            hint = f"did you mean {nearest[0]!r}?" if nearest else f"the keys here are {', '.join(siblings)}"
            raise InputError(f"{origin}: unknown key {key!r}; {hint}")


def _as_list(document: dict[str, Any], dotted: str) -> list[dict[str, Any]]:
    """Lets [montage] stand for a single [[montage]]."""
    outer, _, name = dotted.rpartition(".")
    parent = document.get(outer) if outer else document
    if not isinstance(parent, dict):
        return []
    if isinstance(parent.get(name), dict):
        parent[name] = [parent[name]]
    tables = parent.get(name)
    return [table for table in tables if isinstance(table, dict)] if isinstance(tables, list) else []


def _dotted_keys(document: dict[str, Any]) -> list[str]:
    inner = [f"{name}.{key}" for name, table in document.items() if isinstance(table, dict) for key in table]
    return [*document, *inner]
