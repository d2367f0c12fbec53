"""A characterisation for a terminal."""

from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from streammon.core.text import printable
from streammon.offline.characterization.battery import Characterisation

_ROWS = {
    "dvv": ("DVV", "RMSE {:.3g}"),
    "c3": ("C3", "{:.3g}"),
    "reversal": ("Time reversal", "{:.3g}"),
    "volterra": ("Volterra gain", "{:.2f} dB"),
    "slope": ("Slope", "{:.3f}"),
    "smoothness": ("Smoothness", "S {:.2f}"),
    "band_phase": ("Band-phase", ""),
}


def show(console: Console, result: Characterisation, report: dict[str, Any]) -> None:
    stretch, count = result.stretch, result.choices.surrogates
    treatment = f", filtered, at {stretch.rate:g} Hz" if stretch.filtered else ", unfiltered"
    length = f" ({len(stretch.samples)} samples)" if stretch.unit == "s" else ""
    span = f"{stretch.start:.10g} to {stretch.end:.10g} {stretch.unit}{length}"
    console.print(printable(f"{stretch.channel}: {span}{treatment}"), style="bold")
    console.print(_parameters(result))
    table = Table(
        "Test",
        "Statistic",
        "Rank",
        "p",
        "SD",
        "Verdict",
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        collapse_padding=True,
    )
    for column in table.columns[:5]:
        column.no_wrap = True
    for name, (title, statistic) in _ROWS.items():
        test = report["tests"][name]
        value = statistic.format(test["statistic"]) or f"{sum(test['rejected'])}/10 reject"
        rank = f"{test['rank']}/{count + 1}" if "rank" in test else ""
        words = f"{test['verdict'].capitalize()}. {test['words']}"
        deviation = "" if name == "smoothness" else f"{test.get('held_deviation', test['deviation']):.1f}"
        table.add_row(title, value, rank, f"{test['p_value']:.2g}", deviation, words)
    console.print(table)
    console.print(_stationarity(result))
    if (level := result.suite.tests["c3"].level) > 0.05:
        console.print(f"With {count} surrogates a test rejects by chance up to {level:.0%} of the time.")
    console.print(f"Overall: {report['verdict']}. {report['words']}", style="bold")
    if result.periodic:
        console.print("Caution: it repeats itself. Surrogates are made for noise, and reject even a sine.")
    elif result.unsteady and report["verdict"] != "linear":
        console.print(
            "Caution: the size of its steps changes within the stretch, which can pass for nonlinearity."
        )


def _parameters(result: Characterisation) -> str:
    choices = result.choices
    delay = f"Delay {result.delay} ({'given' if choices.delay else 'mutual information'})"
    dimensions = (
        f"dimension {choices.dimension} (given)"
        if choices.dimension
        else f"dimension {result.dvv_dimension} for DVV (least target variance) "
        f"and {result.smoothness_dimension} for smoothness (false neighbours)"
    )
    thinned = f" It is oversampled, so all tests but smoothness take one sample in {result.stride}."
    return f"{delay}; {dimensions}; {choices.surrogates} surrogates; seed {choices.seed}." + thinned * (
        result.stride > 1
    )


def _stationarity(result: Characterisation) -> str:
    lengths = [segment.stop - segment.start for segment in result.stationary]
    if not lengths:
        return "No segment is both steady and normally distributed."
    longest = result.stationary[lengths.index(max(lengths))]
    share = sum(lengths) / len(result.stretch.samples)
    if max(lengths) > 0.9 * len(result.stretch.samples):
        return "Its mean and variance are steady, and it is normally distributed."
    return f"Steady, normal segments cover {share:.0%}; the longest is {result.stretch.flags_for(longest)}."
