"""The papers' figures for one characterisation, as PNG files."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from streammon import measures
from streammon.core.text import printable
from streammon.offline.characterization.battery import DIMENSIONS, Characterisation
from streammon.offline.reports.figure_style import figure_style

_SERIES, _SURROGATES, _REJECTED = "#0b5394", "#8c8c8c", "#d55e00"
_MOST_WALKS = 19


def draw_figures(result: Characterisation, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with figure_style():
        for name, draw in FIGURES.items():
            figure = Figure(figsize=(10, 4.6), layout="constrained")
            figure.suptitle(f"{printable(result.stretch.channel)[:40]}: {draw(figure, result)}")
            figure.savefig(folder / f"{name}.png", dpi=110)


def _series(figure: Figure, result: Characterisation) -> str:
    stretch = result.stretch
    axes, below = figure.subplots(2, sharex=True, sharey=True)
    for panel, x, colour, label in (
        (axes, stretch.samples, _SERIES, "series"),
        (below, result.surrogate, _SURROGATES, "a surrogate"),
    ):
        panel.plot(stretch.start + np.arange(len(x)) / stretch.rate, x, color=colour, linewidth=0.6)
        panel.set(ylabel=label)
    for segment in result.stationary:
        span = stretch.position(segment.start), stretch.position(segment.stop)
        axes.axvspan(*span, facecolor="#dcefd8", edgecolor="white", zorder=0)
    below.set(xlabel=_time_label(result))
    return "the stretch" + (", with its stationary segments shaded" if result.stationary else "")


def _dvv(figure: Figure, result: Characterisation) -> str:
    test = result.dvv
    plot, scatter = figure.subplots(1, 2)
    valid = np.isfinite(test.surrogate_variances).all(axis=0) & np.isfinite(test.variances)
    theirs = test.surrogate_variances[:, valid]
    low, high = np.percentile(theirs, [25, 75], axis=0)
    plot.plot(test.spans[valid], theirs.mean(axis=0), "--", color=_SURROGATES, label="mean of the surrogates")
    plot.plot(test.spans, test.variances, color=_SERIES, label="series")
    plot.set(title="DVV plot", xlabel="standardised distance", ylabel="target variance", xlim=(-3, 3))
    plot.set_ylim(bottom=0)
    plot.legend()
    scatter.axline((0, 0), (1, 1), color=_SURROGATES, linestyle="--", label="linear noise")
    scatter.vlines(test.variances[valid], low, high, color=_SERIES, linewidth=1)
    scatter.plot(
        test.variances[valid], theirs.mean(axis=0), ".-", color=_SERIES, label="series, with quartiles"
    )
    scatter.set(title="DVV scatter diagram", xlabel="series", ylabel="surrogates", aspect="equal")
    scatter.legend()
    return f"delay vector variance, m = {result.dvv_dimension}; RMSE {test.rmse:.3g}, p = {test.p_value:.2g}"


def _difference(figure: Figure, result: Characterisation) -> str:
    test = result.smoothness
    own, other = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, angles, colour, title in (
        (own, test.angles, _SERIES, f"series, CTM {test.ctm:.3g}"),
        (other, test.surrogate_angles, _SURROGATES, f"a surrogate, CTM {test.surrogate_statistics[0]:.3g}"),
    ):
        steps = np.diff(angles)
        axes.plot(steps[:-1], steps[1:], ".", color=colour, markersize=2)
        axes.set(title=title, xlabel="R(n+1) - R(n)", ylabel="R(n+2) - R(n+1)", box_aspect=1)
    return f"second-order difference plots of the angles; S = {test.ratio:.2f}, {test.verdict}"


def _sweep(figure: Figure, result: Characterisation) -> str:
    test, stretch = result.band_phase, result.stretch
    cutoffs = test.cutoffs / test.length * stretch.rate / result.stride
    above, below = figure.subplots(2, sharex=True)
    for axes, ranked, label in (
        (above, test.autocorrelation, "autocorrelation\nat lag 1"),
        (below, test.information, "mutual information\nat lag 1 (nats)"),
    ):
        low, high = np.percentile([each.surrogate_statistics for each in ranked], [5, 95], axis=1)
        axes.errorbar(
            cutoffs,
            (low + high) / 2,
            (high - low) / 2,
            fmt="none",
            color=_SURROGATES,
            capsize=4,
            label="surrogates, 5 to 95%",
        )
        axes.axhline(ranked[0].statistic, color=_SERIES, label="series")
        axes.set(ylabel=label)
        axes.ticklabel_format(useOffset=False)
    own = np.full(len(cutoffs), test.information[0].statistic)
    below.plot(cutoffs[test.rejected], own[test.rejected], "o", color=_REJECTED, label="rejected")
    below.plot(cutoffs[~test.sound], own[~test.sound], "x", color="black", label="autocorrelation not kept")
    below.set(xlabel=f"cut-off ({'Hz' if stretch.unit == 's' else 'cycles per sample'})")
    figure.legend(*below.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return f"band-phase sweep, {test.verdict}"


def _walk(figure: Figure, result: Characterisation) -> str:
    axes, rows = figure.subplots(), result.suite.ensemble.rows
    for k, row in enumerate(rows[1 : _MOST_WALKS + 1]):
        axes.plot(
            measures.sign_walk(row - row[0]),
            color=_SURROGATES,
            linewidth=0.5,
            label=None if k else "surrogates",
        )
    axes.plot(measures.sign_walk(rows[0] - rows[0, 0]), color=_SERIES, label="series")
    axes.set(xlabel="sample tested", ylabel="rises less falls")
    axes.legend()
    return f"the walk of signs; slope {result.slope.slope:.3f}, p = {result.slope.p_value:.2g}"


def _dimension(figure: Figure, result: Characterisation) -> str:
    axes = figure.subplots()
    axes.plot(DIMENSIONS, result.dimensions[1], "s--", color=_SURROGATES, label="a surrogate")
    axes.plot(DIMENSIONS, result.dimensions[0], "o-", color=_SERIES, label="series")
    axes.set(xlabel="embedding dimension m", ylabel="correlation dimension", xticks=DIMENSIONS[::2])
    axes.set_ylim(bottom=0)
    axes.legend()
    found = "" if np.isfinite(result.dimensions[0]).any() else "; the series has no scaling region"
    return f"correlation dimension at delay {result.dimension_delay}{found}"


def _ar_distances(figure: Figure, result: Characterisation) -> str:
    axes, stretch = figure.subplots(), result.stretch
    # A floor under the scale, so that the chance differences of a steady series look small.
    top = max(1.0, float(np.nanmax(result.ar_distances, initial=0)))
    extent = (stretch.start, stretch.end, stretch.start, stretch.end)
    image = axes.imshow(result.ar_distances, origin="lower", extent=extent, vmin=0, vmax=top)
    axes.set(
        xlabel=f"segment predicted, {_time_label(result)}", ylabel=f"segment modelled, {_time_label(result)}"
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5))
    figure.colorbar(image, label="log ratio of residual variances")
    figure.set_figwidth(6.5)
    return "AR(12) distances between segments"


def _time_label(result: Characterisation) -> str:
    return "time (s)" if result.stretch.unit == "s" else "sample"


# Each draws on the figure, and returns its title.
FIGURES: dict[str, Callable[[Figure, Characterisation], str]] = {
    "series": _series,
    "dvv": _dvv,
    "difference_plot": _difference,
    "band_phase": _sweep,
    "slope_walk": _walk,
    "dimension": _dimension,
    "ar_distances": _ar_distances,
}
