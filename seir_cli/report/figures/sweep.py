"""The pictures of a sweep: a family of curves, metrics against the values, and heat maps."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from seir_cli.kernel.graph import Array
from seir_cli.report import Document, naming, number, plot
from seir_cli.report.figures import run as run_plots
from seir_cli.studies.sweep.axes import Axis
from seir_cli.studies.sweep.study import Rows, Sweep
from seir_cli.studies.values import is_time

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_CURVES, _MOST_PANELS, _MOST_MARKERS, _MOST_TICKS = 10, 12, 40, 8
_WIDE_RATIO = 50


def draw_all(document: Document, sweep: Sweep, rows: Rows, log: bool) -> None:
    document.figure("curves", lambda: curves(sweep, rows, log))
    document.figure("metrics", lambda: metrics(sweep, rows))
    if len(sweep.axes) == 2 and all(len(np.unique(values)) > 1 for values in rows.values):
        document.figure("heat_map", lambda: heat_map(sweep, rows))


def _name(sweep: Sweep, axis: Axis) -> str:
    return naming.address(sweep.scenario, axis.address)


def _text(sweep: Sweep, axis: Axis, value: float) -> str:
    if axis.texts:
        return axis.texts[int(value)]
    time = sweep.scenario.time
    if time.start and is_time(sweep.scenario, axis.address):
        return plot.time_text(value, time.start)
    return number(value, 4)


def _spaced(values: Array, most: int) -> Array:
    distinct = np.unique(values)
    return np.unique(distinct.take(np.linspace(0, len(distinct) - 1, most).round().astype(int)))


def curves(sweep: Sweep, rows: Rows, log: bool) -> Figure:
    """Along the first axis, with any others at their middle values."""
    scenario, (first, *others) = sweep.scenario, sweep.axes
    chosen = _spaced(rows.values[0], _MOST_CURVES)
    middles = [np.unique(values)[(len(np.unique(values)) - 1) // 2] for values in rows.values[1:]]
    points = np.array([chosen, *(np.full(len(chosen), middle) for middle in middles)])
    compartment = scenario.focus()[0]
    times, heights = sweep.curves(points, compartment)
    figure, (axes,) = plot.panels(scenario.name)
    held = [f"{a.address} = {_text(sweep, a, m)}" for a, m in zip(others, middles, strict=True)]
    title = f"{scenario.label(compartment)} as {first.address} varies"
    title += f", at {', '.join(held)}" if held else ""
    axes.set_title(plot.label(title, 80))
    for value, curve, colour in zip(
        chosen, heights.T, plot.ordered_colours(len(chosen)), strict=True
    ):
        failed = " (failed)" if np.isnan(curve[0]) else ""
        axes.plot(times, curve, color=colour, label=_text(sweep, first, value) + failed)
    run_plots.time_axis(axes, scenario, times[-1])
    run_plots.value_axis(axes, scenario, log, compartment)
    plot.legend(axes, _name(sweep, first))
    return figure


def _is_logarithmic(axis: Axis, values: Array) -> bool:
    distinct = np.unique(values)
    if axis.texts or distinct[0] <= 0 or len(distinct) < 3:
        return False
    uneven = np.diff(distinct).max() > 10 * np.diff(distinct).min()
    return axis.log or bool(uneven and distinct[-1] >= _WIDE_RATIO * distinct[0])


def _swept_x_axis(axes: Axes, sweep: Sweep, axis: Axis, values: Array) -> None:
    time = sweep.scenario.time
    if axis.texts:
        ticks = _spaced(values, _MOST_TICKS)
        axes.set_xticks(ticks, [plot.label(_text(sweep, axis, tick), 10) for tick in ticks])
    elif time.start and is_time(sweep.scenario, axis.address):
        plot.time_axis(axes, *axes.get_xlim(), time.start)
    elif _is_logarithmic(axis, values):
        axes.set_xscale("log")
    axes.set_xlabel(plot.label(_name(sweep, axis)))


def _metric_panels(sweep: Sweep, rows: Rows) -> tuple[Figure, list[tuple[Axes, Array]]]:
    shown = list(rows.metrics.items())[:_MOST_PANELS]
    figure, panels = plot.panels(sweep.scenario.name, len(shown))
    for axes, (name, _) in zip(panels, shown, strict=True):
        axes.set_title(plot.label(sweep.scenario.label(name), 26))
    return figure, [(axes, metric) for axes, (_, metric) in zip(panels, shown, strict=True)]


def metrics(sweep: Sweep, rows: Rows) -> Figure:
    """Against the first axis: a line for some values of a second, or the range over more."""
    figure, panels = _metric_panels(sweep, rows)
    x, first = rows.values[0], sweep.axes[0]
    distinct = np.unique(x)
    style: dict[str, Any] = {
        "marker": "o" if len(distinct) <= _MOST_MARKERS else "",
        "linestyle": "" if first.texts else "-",
    }
    for axes, metric in panels:
        if len(sweep.axes) > 2:
            lows, highs = (
                np.array([f.reduce(metric[x == v]) for v in distinct]) for f in (np.fmin, np.fmax)
            )
            axes.fill_between(distinct, lows, highs, alpha=0.4, label="range over the other values")
        elif len(sweep.axes) == 2:
            seconds = _spaced(rows.values[1], 6)
            for value, colour in zip(seconds, plot.ordered_colours(len(seconds)), strict=True):
                line = np.flatnonzero(rows.values[1] == value)
                line = line[np.argsort(x[line])]
                name = _text(sweep, sweep.axes[1], value)
                axes.plot(x[line], metric[line], color=colour, label=name, **style)
        else:
            axes.plot(np.sort(x), metric[np.argsort(x)], **style)
        _swept_x_axis(axes, sweep, first, x)
    plot.legend(figure, _name(sweep, sweep.axes[1]) if len(sweep.axes) == 2 else "")
    return figure


def scatter(sweep: Sweep, rows: Rows) -> Figure:
    """For values that form no grid: a point for each run, against the first address."""
    figure, panels = _metric_panels(sweep, rows)
    for axes, metric in panels:
        axes.plot(rows.values[0], metric, ".", rasterized=True)
        _swept_x_axis(axes, sweep, sweep.axes[0], rows.values[0])
    others = ", ".join(axis.address for axis in sweep.axes[1:])
    figure.supxlabel(plot.label(f"{others} also varies from run to run" if others else "", 80))
    return figure


def heat_map(sweep: Sweep, rows: Rows) -> Figure:
    """One cell for each run, all of one size, so that uneven values stay visible."""
    from matplotlib import colormaps

    figure, panels = _metric_panels(sweep, rows)
    (xs, columns), (ys, lines) = (np.unique(values, return_inverse=True) for values in rows.values)
    colours = colormaps["viridis"].with_extremes(bad="#DDDDDD")
    for axes, metric in panels:
        grid = np.full((len(ys), len(xs)), np.nan)
        grid[lines, columns] = metric
        image = axes.imshow(
            grid, origin="lower", aspect="auto", cmap=colours, interpolation="nearest"
        )
        figure.colorbar(
            image, ax=axes, location="bottom" if len(panels) <= 3 else "right", aspect=14
        )
        for side, axis, values in (axes.xaxis, sweep.axes[0], xs), (axes.yaxis, sweep.axes[1], ys):
            most = _MOST_TICKS if side is axes.yaxis or len(panels) == 1 else 3
            ticks = _spaced(np.arange(len(values), dtype=float), min(most, 5))
            side.set_ticks(
                ticks, [plot.label(_text(sweep, axis, values[int(i)]), 8) for i in ticks]
            )
            side.set_label_text(plot.label(_name(sweep, axis)))
        axes.grid(False)
    return figure
