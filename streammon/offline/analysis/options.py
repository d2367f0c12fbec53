"""The arguments that `analyze` and `Analyzer` share, checked."""

import inspect
import os
import time
from collections.abc import Iterable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from streammon.config.functions import load_function
from streammon.config.loading import load_config
from streammon.config.monitor_settings import Config
from streammon.core.arrays import Floats
from streammon.core.errors import InputError
from streammon.detectors.settings import MeasureSettings
from streammon.pipeline.custom_measures import LIMIT_S, SLOW, MeasureFunction, Miss, apply

ConfigSource = str | os.PathLike[str] | Mapping[str, Any] | None
Measures = Mapping[str, MeasureFunction] | Iterable[MeasureFunction] | MeasureFunction | None

_HANDED_OVER = "<python>:function"


class Options:
    def __init__(self, config: ConfigSource, quick: bool = False, measures: Measures = None) -> None:
        if not isinstance(config, str | os.PathLike | Mapping | None):
            raise InputError(f"config is a TOML file's path, or a dict of its tables, not {config!r:.60}")
        source = Path(config).expanduser() if isinstance(config, str | os.PathLike) else config
        handed = _by_name(measures)
        overrides: dict[str, Any] = {f"custom_measures.{name}": _HANDED_OVER for name in handed}
        self.quick = quick
        self.config: Config = load_config(source, {**overrides, "surrogates.period_s": 0 if quick else None})
        named = self.config.custom_measures.items()
        self._functions = {name: handed.get(name) or load_function(reference) for name, reference in named}

    def __getstate__(self) -> tuple[Config, bool]:
        """Another process loads the configured measures itself."""
        return self.config, self.quick

    def __setstate__(self, state: tuple[Config, bool]) -> None:
        self.config, self.quick = state
        self._functions = {
            name: load_function(reference) for name, reference in self.config.custom_measures.items()
        }

    def with_measures(self, measures: MeasureSettings) -> "Options":
        other = object.__new__(Options)
        vars(other).update(vars(self), config=replace(self.config, measures=measures))
        return other

    def sources(self) -> list[Path]:
        """The files of the custom measures."""
        modules = (inspect.getmodule(function) for function in self._functions.values())
        named = (reference.rpartition(":")[0] for reference in self.config.custom_measures.values())
        return [
            path
            for name in (*named, *(getattr(each, "__file__", "") for each in modules))
            if (path := Path(name or "")).is_file()
        ]

    def measure(self, name: str, windows: Floats, rate: float, shed: bool) -> tuple[Floats, Miss | None]:
        """Here nothing waits for it, so a slow one keeps its values."""
        began = time.perf_counter()
        values, miss = apply(name, self._functions[name], windows, rate)
        if miss is None and time.perf_counter() - began > LIMIT_S:
            miss = Miss(
                name,
                SLOW,
                len(windows),
                f"took over {1000 * LIMIT_S:g} ms for one step, which a monitor would skip",
            )
        return values, miss


def checked_rate(rate: object) -> float:
    if isinstance(rate, bool) or not isinstance(rate, Real):
        raise InputError(f"rate is the number of samples a second, such as rate=256, not {rate!r:.40}")
    return float(rate)


def as_names(names: str | Iterable[str] | None, what: str) -> list[str]:
    listed = (
        []
        if names is None
        else list(names)
        if isinstance(names, Iterable) and not isinstance(names, str)
        else [names]
    )
    if not all(isinstance(name, str) for name in listed):
        raise InputError(f"{what} is text, or a list of texts, not {names!r:.60}")
    return list(map(str, listed))


def _by_name(measures: Measures) -> dict[str, MeasureFunction]:
    listed = [measures] if callable(measures) or isinstance(measures, str) else measures or ()
    pairs = list(
        listed.items() if isinstance(listed, Mapping) else ((getattr(f, "__name__", ""), f) for f in listed)
    )
    for name, function in pairs:
        if not callable(function):
            raise InputError(
                f'measures holds functions, such as {{"line_length": function}}, not {function!r:.60}'
            )
        if not (isinstance(name, str) and name.isidentifier()) or [each for each, _ in pairs].count(name) > 1:
            raise InputError(
                f'each measure needs a name of its own, such as measures={{"line_length": function}}, not '
                f"{name!r:.60}"
            )
    return dict(pairs)
