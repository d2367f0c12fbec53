"""The settings that change results. Each class is one table of the configuration file."""

import re
from typing import Annotated, Literal

from msgspec import Meta, Struct
from msgspec.structs import replace

from streammon.alerts.arming import SWITCHABLE_KINDS
from streammon.measures.entropy import DEFAULT_WAVELET, orthogonal_wavelet


class Table(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    pass


class FilterSettings(Table, frozen=True):
    highpass_hz: Annotated[float, Meta(ge=0, le=10)] = 0.5
    mains_hz: tuple[Annotated[float, Meta(ge=10, le=400)], ...] = (50.0, 60.0)


EXTRA_MEASURES = (
    "sample_entropy",
    "permutation_entropy",
    "lempel_ziv_complexity",
    "higuchi_dimension",
    "dfa_exponent",
    "lyapunov_exponent",
)


class MeasureSettings(Table, frozen=True):
    ar_order: Annotated[int, Meta(ge=1, le=32)] = 12
    delay: Annotated[int, Meta(ge=1, le=32)] = 3
    theiler: Annotated[int, Meta(ge=0, le=500)] = 20
    wavelet: str = DEFAULT_WAVELET
    # 0 leaves each to the stream's rate.
    window_s: Annotated[float, Meta(ge=0, le=600)] = 0.0
    step_s: Annotated[float, Meta(ge=0, le=600)] = 0.0
    rate_hz: Annotated[float, Meta(ge=0, le=4096)] = 0.0
    extra: tuple[str, ...] = ()
    published: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        orthogonal_wavelet(self.wavelet)
        for name, least in (("window_s", 0.1), ("step_s", 0.1), ("rate_hz", 1)):
            if 0 < getattr(self, name) < least:
                raise ValueError(f"{name} must be 0, for the default, or at least {least}")
        for name in self.extra:
            if name not in EXTRA_MEASURES or self.extra.count(name) > 1:
                raise ValueError(f"extra takes each of {', '.join(EXTRA_MEASURES)} once, not {name!r:.60}")

    @property
    def has_own_windows(self) -> bool:
        return bool(self.window_s or self.step_s or self.rate_hz)

    def for_intervals(self) -> "MeasureSettings":
        """They are counted in beats."""
        return replace(self, window_s=0.0, step_s=0.0, rate_hz=0.0)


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


class MarkerSettings(Table, frozen=True):
    alarm: tuple[str, ...] = ()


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
    markers: MarkerSettings = MarkerSettings()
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
