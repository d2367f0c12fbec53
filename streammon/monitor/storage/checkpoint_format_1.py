"""The way from checkpoint format 1 to 2. It works on plain data, so later code cannot change it.

Format 1 held a tree of tagged values, whose objects had the names of classes and their attributes.
"""

from typing import Any

import msgspec
import numpy as np

_STRUCTS = {
    "Alert": "id stream channels kind priority onset_s raised_s ended_s time acknowledged escalated "
    "summary evidence",
    "Evidence": "measure channel value baseline deviation",
}
# Otherwise a stored name is the attribute's, without its underscore.
_RENAMED = {"_conditioner": "filter", "_limits": "rate_alarms", "watches": "channels", "_owed": "to_repeat"}
_NO_LONGER_STORED = {"AlertSlot": ("_stream", "kind", "_priority")}

_Fields = dict[str, Any]


def upgraded(old: _Fields) -> _Fields:
    parts = _pipeline_parts(_untagged(msgspec.msgpack.decode(old["pipeline"]), []))
    tester = _untagged(msgspec.msgpack.decode(old["examiner"]), [])
    tester["verdicts"] = tester.pop("channels")
    tester["alerts"] = {
        key: (slot["alert"], change) for key, (slot, change) in tester["alerts"]["open"].items()
    }
    parts["nature_change"] = tester
    layout = old["layout"]
    return {
        **{key: old[key] for key in ("stream", "run", "position", "heard_at", "learnt_with")},
        **{key: layout[key] for key in ("rate", "kinds", "units")},
        "channels": layout["names"],
        "parts": {name: {"version": 1, "data": msgspec.msgpack.encode(part)} for name, part in parts.items()},
    }


def _pipeline_parts(pipeline: _Fields) -> dict[str, _Fields]:
    groups, clinical = pipeline["groups"], pipeline["clinical"]
    channels = [channel for group in groups for channel in group.pop("channels")]
    parts = {
        "clock": {key: pipeline[key] for key in ("start_s", "position", "next_step", "clock_origin")},
        "transition": {**pipeline["detector"], "channels": channels, "custom_measures": []},
    }
    for group in groups:
        if group["filter"] is None:
            parts["unfiltered_signal"] = {**group, "raw": None}
        else:
            parts["filtered_signal"] = group
    if clinical is not None:
        parts["clock_of_beats"] = {"origin_s": clinical["origin_s"]}
        names = {"finder": "artefacts", "ecg": "cardiac_alarms", "quality": "signal_quality"}
        for key in ("finder", "ecg", "seizure", "precursor", "quality"):
            if clinical[key] is not None:
                parts[names.get(key, key)] = clinical[key]
    if pipeline["rr"] is not None:
        parts["rr_intervals"] = pipeline["rr"]
        parts |= {
            f"rr_intervals.{name}": part for name, part in _pipeline_parts(pipeline["rr_pipeline"]).items()
        }
    return parts


def _untagged(value: Any, objects: list[_Fields]) -> Any:
    match value:
        case ["array", *array]:
            return array
        case ["scalar", dtype, _, data]:
            return np.frombuffer(data, dtype).item()
        case ["record", name, fields]:
            items = tuple(_untagged(field, objects) for field in fields)
            return dict(zip(_STRUCTS[name].split(), items, strict=True)) if name in _STRUCTS else items
        case ["list" | "tuple" | "set" | "deque", items, _]:
            return tuple(_untagged(item, objects) for item in items)
        case ["Counter" | "dict", pairs]:
            return {_untagged(key, objects): _untagged(item, objects) for key, item in pairs}
        case ["same", number]:
            return objects[number]
        case ["object", name, attributes]:
            objects.append(fields := {})
            for key, item in attributes.items():
                if key not in _NO_LONGER_STORED.get(name, ()):
                    fields[_RENAMED.get(key, key.lstrip("_"))] = _untagged(item, objects)
            return fields
    return value
