"""The settings that change results. Each class is one table of the configuration file."""

import re
from typing import Annotated, Literal

from msgspec import Meta, Struct

from streammon.alerts.arming import SWITCHABLE_KINDS
from streammon.measures.entropy import DEFAULT_WAVELET, orthogonal_wavelet


class Table(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    pass


class FilterSettings(Table, frozen=True):
    highpass_hz: Annotated[float, Meta(ge=0, le=10)] = 0.5
    mains_hz: tuple[Annotated[float, Meta(ge=10, le=400)], ...] = (50.0, 60.0)


class MeasureSettings(Table, frozen=True):
    ar_order: Annotated[int, Meta(ge=1, le=32)] = 12
    delay: Annotated[int, Meta(ge=1, le=32)] = 3
    theiler: Annotated[int, Meta(ge=0, le=500)] = 20
    wavelet: str = DEFAULT_WAVELET

    def __post_init__(self) -> None:
        orthogonal_wavelet(self.wavelet)


USUAL_THRESHOLD = 3.5


class TransitionSettings(Table, frozen=True):
    threshold: Annotated[float, Meta(ge=1, le=100)] = USUAL_THRESHOLD
    baseline_s: Annotated[int, Meta(ge=120, le=86_400)] = 1800
    settle_s: Annotated[int, Meta(ge=90, le=86_400)] = 900
    custom_measures: tuple[str, ...] = ()


class SurrogateSettings(Table, frozen=True):
    period_s: Annotated[int, Meta(ge=0, le=86_400)] = 300
    count: Annotated[int, Meta(ge=19, le=999)] = 19
    persistence: Annotated[int, Meta(ge=2, le=100)] = 4

    def __post_init__(self) -> None:
        if 0 < self.period_s < 5:
            raise ValueError(f"period_s must be 0, for off, or at least 5, not {self.period_s}")


class SeizureLimits(Table, frozen=True):
    sensitivity: Annotated[float, Meta(ge=1, le=9)] = 5.0


class SeizureSettings(SeizureLimits, frozen=True):
    model: str = ""
    scalp_names: bool | Literal["auto"] = "auto"

    @property
    def is_scalp(self) -> bool | None:
        return None if self.scalp_names == "auto" else self.scalp_names


class HeartLimits(Table, frozen=True):
    tachycardia_bpm: Annotated[float, Meta(ge=60, le=900)] = 130.0
    bradycardia_bpm: Annotated[float, Meta(ge=20, le=600)] = 45.0

    def __post_init__(self) -> None:
        if self.bradycardia_bpm >= self.tachycardia_bpm:
            raise ValueError("bradycardia_bpm must be below tachycardia_bpm")


class HeartSettings(HeartLimits, frozen=True):
    model: str = ""


class AlarmSwitches(Table, frozen=True):
    off: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for kind in (kind for kind in self.off if kind not in SWITCHABLE_KINDS):
            raise ValueError(f"off cannot hold {kind!r:.60}; it takes {', '.join(SWITCHABLE_KINDS)}")


class BedSettings(Table, frozen=True):
    """What each bed may have of its own, and change while it runs."""

    heart: HeartLimits = HeartLimits()
    seizure: SeizureLimits = SeizureLimits()
    alarms: AlarmSwitches = AlarmSwitches()


class AnalysisSettings(Table, frozen=True):
    filter: FilterSettings = FilterSettings()
    measures: MeasureSettings = MeasureSettings()
    transition: TransitionSettings = TransitionSettings()
    surrogates: SurrogateSettings = SurrogateSettings()
    seizure: SeizureSettings = SeizureSettings()
    heart: HeartSettings = HeartSettings()
    custom_measures: dict[str, str] = {}

    def __post_init__(self) -> None:
        for name, reference in self.custom_measures.items():
            if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name):
                raise ValueError(
                    f"a custom measure's name is a letter and then letters, digits or _, not {name!r:.80}"
                )
            if not re.fullmatch(r".+:[\w.]+", reference):
                raise ValueError(
                    f'custom_measures.{name} is "module:function" or "file.py:function", not {reference!r}'
                )
        for name in set(self.transition.custom_measures) - set(self.custom_measures):
            raise ValueError(f"transition.custom_measures names {name!r}, which is no custom measure")
