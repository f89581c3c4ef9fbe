"""The pictures of a posterior: the data within its bands, and the estimates pair by pair."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from seir_cli.kernel.graph import Array
from seir_cli.report import naming, plot
from seir_cli.report.figures import fit as fit_plots
from seir_cli.studies.fit.projection import Projection
from seir_cli.studies.fit.study import Fitted
from seir_cli.studies.posterior.bands import Band
from seir_cli.studies.posterior.priors import Marginal
from seir_cli.studies.posterior.study import Posterior
from seir_cli.studies.values import is_time

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOUR, _PRIOR = "#0072B2", "#D55E00"
_ALMOST_ZERO = 1e-30  # a logarithmic axis would leave a hole at 0
_MOST_ESTIMATES, _POINTS, _BINS, _INCHES = 9, 2000, 45, 1.75


def with_data(fitted: Fitted, projection: Projection, bands: list[Band]) -> Figure:
    """For each series a column, linear and logarithmic, to the end of the run."""
    shown = projection.series_fits[: fit_plots.MOST_SERIES]
    figure, columns = fit_plots.grid(fitted, shown, "posterior", [3, 2])
    for each, band, panels in zip(shown, bands, columns, strict=False):
        for axes, least in zip(panels, (-np.inf, _ALMOST_ZERO), strict=True):
            for levels, alpha, name in (
                (band.reports, 0.18, "new reports"),
                (band.means, 0.45, "the mean"),
            ):
                low, _, high = np.maximum(levels, least)
                fan = axes.fill_between(band.times, low, high, color=_COLOUR, alpha=alpha, lw=0)
                fan.set_label(f"95% of {name}")
            axes.plot(band.times, band.means[1], color=_COLOUR, linewidth=1.6, label="median")
            fit_plots.points(axes, each, each.rows.per_period)
        fit_plots.finish(projection, each, panels, 0, projection.best.times[-1])
    plot.legend(figure)
    return figure


def pairs(fitted: Fitted, posterior: Posterior) -> Figure:
    """Each estimate with its prior on the diagonal, and each pair's draws below it."""
    estimates = dict(list(posterior.estimates.items())[:_MOST_ESTIMATES])
    count, title = len(estimates), f"{fitted.scenario.name}: the estimates"
    title += f" (the first {count})" if count < len(posterior.estimates) else ""
    size = max(10, _INCHES * count + 1), max(5.625, _INCHES * count + 0.6)
    figure, panels = plot.panels(title, count * count, columns=count, size=size, sharex="col")
    spans = {name: _span(values) for name, values in estimates.items()}
    for index, axes in enumerate(panels):
        row, column = divmod(index, count)
        (up, ys), (across, xs) = (list(estimates.items())[i] for i in (row, column))
        if column > row:
            axes.remove()
            continue
        axes.grid(False)
        if column == row:
            _marginal(axes, xs, spans[across], posterior.model.prior.marginals[across])
        else:
            axes.plot(
                xs[:_POINTS], ys[:_POINTS], ".", color=_COLOUR, markersize=2.5, alpha=0.3, mew=0
            )
            axes.set_ylim(spans[up])
            axes.locator_params(nbins=3)
            axes.tick_params(labelleft=column == 0)
        axes.set_xlim(spans[across])
        axes.tick_params(labelsize=9)
        if row == count - 1:
            axes.set_xlabel(_name(fitted, across), fontsize=10)
        if row and not column:
            axes.set_ylabel(_name(fitted, up), fontsize=10)
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="upper right", bbox_to_anchor=(1, 0.92)
    )
    return figure


def _name(fitted: Fitted, address: str) -> str:
    time, name = fitted.scenario.time, naming.address(fitted.scenario, address)
    if time.start and address in fitted.estimates and is_time(fitted.scenario, address):
        name += f" (days from {time.start})"
    return plot.label(name, 20, lines=3)


def _span(values: Array) -> tuple[float, float]:
    low, high = np.quantile(values, [0.001, 0.999]).tolist()
    margin = 0.08 * (high - low) or 1e-6 * abs(high) or 1
    return low - margin, high + margin


def _marginal(axes: Axes, values: Array, span: tuple[float, float], prior: Marginal) -> None:
    edges = np.linspace(max(span[0], prior.low), min(span[1], prior.high), _BINS + 1)
    heights = np.histogram(values, edges)[0] / len(values) / np.diff(edges)
    axes.stairs(heights, edges, fill=True, color=_COLOUR, alpha=0.6, label="posterior")
    x = np.linspace(*span, 400)
    axes.plot(x, np.exp(prior.log_density(x)), "--", color=_PRIOR, linewidth=1.6, label="prior")
    axes.set(ylim=(0, 1.15 * heights.max()), yticks=[])
    axes.locator_params(axis="x", nbins=3)
