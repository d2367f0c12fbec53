"""A bed's own settings, as changes laid over the monitor's."""

from collections.abc import Mapping
from typing import Any

import msgspec

from streammon.core.errors import InputError
from streammon.detectors.settings import BedSettings

Changes = dict[str, dict[str, Any]]  # by table and key

_KEYS: dict[str, list[str]] = {
    table: list(keys) for table, keys in msgspec.to_builtins(BedSettings()).items()
}


def of_a_bed(settings: object) -> Changes:
    """Those of the monitor's `settings` that a bed may change."""
    return {
        table: {key: getattr(getattr(settings, table), key) for key in keys} for table, keys in _KEYS.items()
    }


def merged(*layers: Mapping[str, Any]) -> Changes:
    """Later layers win. None takes a key's earlier value away."""
    changes: Changes = {}
    for layer in layers:
        for table, values in layer.items():
            for key in values if isinstance(values, dict) else [""]:
                if key not in _KEYS.get(table, ()):
                    known = ", ".join(f"{table}.{key}" for table, keys in _KEYS.items() for key in keys)
                    raise InputError(
                        f"{f'{table}.{key}'.rstrip('.')!r:.80} is no setting of a bed; those are {known}"
                    )
            changes[table] = {k: v for k, v in (changes.get(table, {}) | values).items() if v is not None}
    return {table: values for table, values in changes.items() if values}


def bed_settings(*layers: Mapping[str, Any]) -> BedSettings:
    try:
        return msgspec.convert(merged(*layers), BedSettings)
    except msgspec.ValidationError as error:
        problem, _, key = str(error).replace("`", "").partition(" - at $.")
        raise InputError(f"{key}: {problem.replace('Expected', 'expected')}") from None


def differences(before: BedSettings, after: BedSettings) -> str:
    """For the record."""
    old, new = msgspec.to_builtins(before), msgspec.to_builtins(after)
    return "; ".join(
        f"{table}.{key} from {_words(old[table][key])} to {_words(new[table][key])}"
        for table, keys in _KEYS.items()
        for key in keys
        if old[table][key] != new[table][key]
    )


def _words(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else ", ".join(value) or "none"
