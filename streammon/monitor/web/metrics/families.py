"""One metric with all its series, in Prometheus's text format.

The client library writes the same text, but on a large ward it would hold up the alarms for half a second.
"""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache

from prometheus_client.utils import floatToGoString

Series = Iterable[tuple[tuple[str, ...], float]]


def family(name: str, meaning: str, labels: tuple[str, ...], series: Series) -> str:
    name, kind = f"streammon_{name}", "counter" if name.endswith("_total") else "gauge"
    lines = [
        f"{name}{_labelled(labels, label_values)} {floatToGoString(value)}\n"  # type: ignore[no-untyped-call]
        for label_values, value in series
        if not math.isnan(value)
    ]
    return f"# HELP {name} {meaning}\n# TYPE {name} {kind}\n{''.join(lines)}"


def by_key(name: str, meaning: str, label: str, values: Mapping[str, float]) -> str:
    return family(name, meaning, (label,), (((key,), value) for key, value in values.items()))


def single(name: str, meaning: str, value: float) -> str:
    return family(name, meaning, (), [((), value)])


@lru_cache(maxsize=8192)
def _labelled(labels: tuple[str, ...], values: tuple[str, ...]) -> str:
    pairs = sorted(zip(labels, values, strict=True))
    return "{" + ",".join(f'{label}="{_escaped(value)}"' for label, value in pairs) + "}" if pairs else ""


def _escaped(text: str) -> str:
    return text.replace("\\", r"\\").replace("\n", r"\n").replace('"', r"\"")
