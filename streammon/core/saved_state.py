"""The schema of what an object has learnt, and saving and loading by it.

A class lists its changing attributes in `STATE`, each under a stored name that never changes:

    STATE = Schema(last_beat_s="_last_s", intervals=("_intervals", list[float]))

No name of a class or an attribute is stored, and the fields of a named tuple go by their order. Loading
lays the values over a new object, so constants and the wiring between objects come from today's code.
"""

from collections import deque
from collections.abc import Callable, Iterator
from functools import cache
from operator import attrgetter
from typing import Any, Protocol, Self, get_origin

import msgspec
import numpy as np

_LARGE_BYTES = 4096

_Assignment = tuple[object, str, object]


class Mismatch(ValueError):
    """What was saved does not fit the object."""


class Schema:
    """Each field is an attribute, or a dotted path, with its type unless a new object's value shows it.

    Raise `version` when a field goes or changes its meaning.
    """

    def __init__(self, version: int = 1, /, **fields: str | tuple[str, Any]) -> None:
        self.version = version
        self.fields = {name: (f, None) if isinstance(f, str) else f for name, f in fields.items()}
        self.required = set(fields)
        self.upgrades: dict[int, Callable[[Any], Any]] = {}

    def upgrading(self, version: int, upgrade: Callable[[Any], Any]) -> Self:
        """`upgrade` turns the plain data of an earlier `version` into today's."""
        self.upgrades[version] = upgrade
        return self

    def adding(self, **fields: str | tuple[str, Any]) -> Self:
        """Fields that earlier checkpoints lack. Without them, a new object keeps its own values."""
        self.fields |= Schema(self.version, **fields).fields
        return self


class Stateful(Protocol):
    @property
    def STATE(self) -> Schema: ...


def save(subject: Stateful) -> bytes:
    return msgspec.msgpack.encode(subject, enc_hook=_plain)


def load(subject: Stateful, saved: bytes, version: int | None = None) -> None:
    """Raises `Mismatch`, and then has changed nothing."""
    try:
        plain = msgspec.msgpack.decode(saved)
        if version in subject.STATE.upgrades:
            plain = subject.STATE.upgrades[version](plain)
        assignments = list(_assignments(subject, plain))
    except (msgspec.MsgspecError, ValueError, TypeError, LookupError, RecursionError) as error:
        raise Mismatch(str(error)) from error
    for assignment in assignments:
        setattr(*assignment)


@cache
def _type_code(dtype: np.dtype[Any]) -> str:
    return dtype.str


def _plain(value: Any) -> object:
    if isinstance(value, np.ndarray):
        data = np.ascontiguousarray(value).data if value.nbytes > _LARGE_BYTES else value.tobytes()
        return _type_code(value.dtype), value.shape, data
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, deque):
        return list(value)
    return {name: attrgetter(attribute)(value) for name, (attribute, _) in value.STATE.fields.items()}


def _assignments(subject: Any, saved: Any) -> Iterator[_Assignment]:
    fields = subject.STATE.fields
    if not isinstance(saved, dict) or not subject.STATE.required <= saved.keys() <= fields.keys():
        raise ValueError(f"it does not have the fields {', '.join(fields)}")
    for name, (path, kind) in ((name, field) for name, field in fields.items() if name in saved):
        within, _, attribute = path.rpartition(".")
        owner = attrgetter(within)(subject) if within else subject
        current, value = getattr(owner, attribute, None), saved[name]
        if kind is not None:
            value = msgspec.convert(value, kind, dec_hook=_made)
            yield owner, attribute, deque(value, current.maxlen) if isinstance(current, deque) else value
        elif hasattr(current, "STATE"):
            yield from _assignments(current, value)
        elif isinstance(current, list):
            for each, its_value in zip(current, value, strict=True):
                yield from _assignments(each, its_value)
        elif isinstance(current, np.ndarray):
            array = _array(value)
            if array.dtype.kind == current.dtype.kind == "f":  # its precision may have changed
                array = array.astype(current.dtype, copy=False)
            if (array.shape, array.dtype) != (current.shape, current.dtype):
                raise ValueError(
                    f"its {name} is {array.dtype} {array.shape}, not {current.dtype} {current.shape}"
                )
            yield owner, attribute, array
        elif current is None or isinstance(current, tuple):  # what cannot change must be the same
            if msgspec.convert(value, tuple | None) != current:
                raise ValueError(f"its {name} has changed")
        else:
            yield owner, attribute, msgspec.convert(value, type(current))


def _made(kind: Any, saved: Any) -> object:
    """An array, or an object that a new pipeline does not have yet. Its `STATE` is all that it holds."""
    if not hasattr(kind, "STATE") and np.ndarray in (kind, get_origin(kind)):
        return _array(saved)
    subject = object.__new__(kind)
    for assignment in _assignments(subject, saved):
        setattr(*assignment)
    return subject


def _array(saved: Any) -> np.ndarray[Any, Any]:
    if isinstance(saved, float):
        return np.array(saved)
    dtype, shape, data = saved
    return np.frombuffer(data, dtype).reshape(shape).copy()
