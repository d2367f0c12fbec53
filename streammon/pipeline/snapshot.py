"""What a pipeline or an examiner has learnt, as bytes, and back.

A class names its changing attributes in `KEPT`. `restore` lays them over a new object that was built
with the same arguments, so constants and the wiring between parts come from today's code. Nothing in
a snapshot is executed, and only the types listed here are ever made.

The names are a stored format: changing one needs a new `FORMAT_VERSION` and a migration.
"""

from collections import Counter, defaultdict, deque
from functools import cache
from typing import Any

import msgspec
import numpy as np

from streammon.alerts.alert import Alert, Evidence
from streammon.alerts.slot import AlertSlot
from streammon.detection.ar_reference import ArReference, ArWindow
from streammon.detection.baseline import Baseline
from streammon.detection.channel_watch import Episode, Reading, Step
from streammon.detection.findings import Examination, Finding
from streammon.detection.nature import Change
from streammon.measures.autoregression import Model, Moments
from streammon.signals.qrs_envelope import Burst

FORMAT_VERSION = 1

_RECORDS: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        Alert,
        ArWindow,
        Burst,
        Change,
        Evidence,
        Examination,
        Finding,
        Model,
        Moments,
        Reading,
        Step,
    )
}
# Objects that a new pipeline does not have yet. Their `KEPT` is all that they hold.
_MADE_LATER: dict[str, Any] = {kind.__name__: kind for kind in (AlertSlot, ArReference, Baseline, Episode)}
_PLAIN = (type(None), bool, int, float, str)


class Mismatch(ValueError):
    """The snapshot does not fit the object."""


def snapshot(subject: object) -> bytes:
    return msgspec.msgpack.encode(_described(subject, {}))


def restore(subject: object, saved: bytes) -> None:
    """After a `Mismatch`, `subject` is half restored and must be thrown away."""
    try:
        restored = _revived(msgspec.msgpack.decode(saved), subject, {})
    except (ValueError, TypeError, LookupError, RecursionError) as error:
        raise Mismatch(str(error)) from error
    if restored is not subject:
        raise Mismatch(f"it holds no {type(subject).__name__}")


@cache
def _type_code(dtype: np.dtype[Any]) -> str:
    return dtype.str


def _described(value: Any, numbers: dict[int, int]) -> Any:
    kind = type(value)
    if kind in _PLAIN:
        return value
    if kind is np.ndarray:
        data = np.ascontiguousarray(value).data if value.nbytes > 4096 else value.tobytes()
        return "array", _type_code(value.dtype), value.shape, data
    if (name := kind.__name__) in _RECORDS:
        fields = value if isinstance(value, tuple) else msgspec.structs.astuple(value)
        return "record", name, [_described(field, numbers) for field in fields]
    if isinstance(value, np.generic):
        return "scalar", _type_code(value.dtype), (), value.data
    if kind in (list, tuple, set, deque):
        return [kind.__name__, [_described(item, numbers) for item in value], getattr(value, "maxlen", None)]
    if isinstance(value, dict):
        pairs = [[_described(key, numbers), _described(item, numbers)] for key, item in value.items()]
        return ["Counter" if kind is Counter else "dict", pairs]
    if id(value) in numbers:
        return ["same", numbers[id(value)]]
    numbers[id(value)] = len(numbers)
    return ["object", name, {key: _described(getattr(value, key), numbers) for key in kind.KEPT}]


def _revived(saved: Any, current: Any, objects: dict[int, Any]) -> Any:
    """`current` is what stands in its place in the new object, if anything does."""
    if type(saved) is not list:
        return saved
    match saved:
        case ["array" | "scalar" as tag, dtype, shape, data]:
            array = np.frombuffer(data, dtype).reshape(shape).copy()
            return array if tag == "array" else array[()]
        case ["record", name, fields]:
            kind, fields = _RECORDS[name], [_revived(field, None, objects) for field in fields]
            return kind(
                **dict(zip(getattr(kind, "_fields", None) or kind.__struct_fields__, fields, strict=True))
            )
        case ["list" | "tuple" | "set" | "deque" as tag, items, longest]:
            places = (
                current if tag == "list" and current and len(current) == len(items) else [None] * len(items)
            )
            items = [_revived(item, place, objects) for item, place in zip(items, places, strict=True)]
            return (
                deque(items, longest)
                if tag == "deque"
                else {"list": list, "tuple": tuple, "set": set}[tag](items)
            )
        case ["Counter" | "dict" as tag, pairs]:
            makes_items = isinstance(current, defaultdict)
            mapping: Any = current if makes_items else Counter() if tag == "Counter" else {}
            for key, item in pairs:
                key = _revived(key, None, objects)
                mapping[key] = _revived(item, mapping[key] if makes_items else None, objects)
            return mapping
        case ["same", number]:
            return objects[number]
        case ["object", name, attributes]:
            subject = current if type(current).__name__ == name else object.__new__(_MADE_LATER[name])
            if set(attributes) != set(subject.KEPT):
                raise ValueError(f"its {name} has other parts")
            objects[len(objects)] = subject
            for key, item in attributes.items():
                setattr(subject, key, _revived(item, getattr(subject, key, None), objects))
            return subject
    raise ValueError("it holds something unknown")
