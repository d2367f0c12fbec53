"""A paragraph that says how the measures were made, with its references."""

from collections.abc import Iterable, Iterator
from importlib import resources
from typing import Any, NamedTuple

from streammon.detectors.dynamics.surrogate_jobs import LENGTH

_EXTRA = {
    "sample_entropy": "sample entropy (m = 2, r = 0.2 SD; Richman and Moorman, 2000)",
    "permutation_entropy": "normalised permutation entropy (order 3, delay 1; Bandt and Pompe, 2002)",
    "lempel_ziv_complexity": "normalised Lempel-Ziv complexity (split at the median; Lempel and Ziv, 1976)",
    "higuchi_dimension": "Higuchi's fractal dimension (k up to 10; Higuchi, 1988)",
    "dfa_exponent": "the exponent of linear detrended fluctuation analysis (boxes from 4 samples to a tenth "
    "of the window; Peng et al., 1994)",
    "lyapunov_exponent": "the largest Lyapunov exponent (m = 5, delay {delay}, Theiler window {theiler}, "
    "followed for 10 samples; Rosenstein et al., 1993)",
}


class Methods(NamedTuple):
    paragraph: str
    references: list[str]


def methods(provenance: dict[str, Any], compares: bool = False) -> Methods:
    paragraph = " ".join(_sentences(provenance, compares))
    lines = resources.files(__package__).joinpath("references.txt").read_text("utf-8").splitlines()
    cited = (line.split("|") for line in sorted(lines))
    return Methods(paragraph, [reference for key, reference in cited if key in paragraph])


def _sentences(provenance: dict[str, Any], compares: bool) -> Iterator[str]:
    settings, recordings = provenance["settings"], provenance["recordings"]
    measures, filters = settings["measures"], settings["filter"]

    def used(key: str) -> str:
        return _listed(f"{value:.4g}" for value in sorted({each["measured"][key] for each in recordings}))

    yield f"Signals were analysed with streammon {provenance['version']}, at {used('rate_hz')} Hz."
    if measures["rate_hz"]:
        yield "They were resampled with a Kaiser-windowed sinc filter, flat to 0.39 of the lower rate."
    notches = [
        f"{hz:g}"
        for hz in filters["mains_hz"]
        if any(hz + 2 < r["measured"]["rate_hz"] / 2 for r in recordings)
    ]
    stages = [f"a second-order Butterworth high-pass at {filters['highpass_hz']:g} Hz"] * bool(
        filters["highpass_hz"]
    )
    stages += [f"a notch at {_listed(notches)} Hz"] if notches else []
    if stages and any(channel["kind"] != "other" for each in recordings for channel in each["channels"]):
        yield f"EEG and ECG were filtered causally, with {_listed(stages)}."
    named = [
        "the standard deviation",
        "the incremental slope (Lu et al.)",
        f"spectral and wavelet entropy ({measures['wavelet']}; Galka et al.)",
        *(_EXTRA[name].format(**measures) for name in measures["extra"]),
    ]
    yield f"Every {used('step_s')} s, windows of {used('window_s')} s gave {_listed(named)}."
    if not provenance["quick"]:
        yield (
            f"The correlation dimension (Grassberger and Procaccia, 1983) was the mean for m = 15 to 20, on "
            f"{used('dimension_window_s')} s, with a delay of {measures['delay']} and a Theiler window of "
            f"{measures['theiler']} samples."
        )
    yield "Flat and clipped windows, and those with a long gap, were left out; other artefacts were kept."
    if settings["surrogates"]["period_s"]:
        yield (
            f"Windows of {LENGTH:,} samples were tested against up to {settings['surrogates']['count']} "
            "surrogates (Schreiber and Schmitz, 1996), by delay vector variance (Gautama et al., 2004), "
            "smoothness (Jeong et al., 2002), band-phase randomisation (Guarín et al., 2011) and the slope."
        )
    if compares:
        yield (
            "A window counted for a condition if wholly within it. A subject's value was the median of "
            "a recording's windows, averaged over recordings by their numbers of windows. Conditions were "
            "compared by paired differences, with Student's 95% intervals over subjects, not corrected for "
            "multiple comparisons."
        )


def _listed(words: Iterable[str]) -> str:
    *most, last = words
    return f"{', '.join(most)} and {last}" if most else last
