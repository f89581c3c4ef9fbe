"""The pictures of a fit: the model against the data, and where it goes from there."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from seir_cli.report import number, plot
from seir_cli.report.figures.run import quantity
from seir_cli.scenario.records import Scenario
from seir_cli.studies.fit.observable import Quantity
from seir_cli.studies.fit.projection import Projection, SeriesFit
from seir_cli.studies.fit.rows import Rows
from seir_cli.studies.fit.study import Fitted

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_SERIES = 6
_PERIODS = {1.0: "a day", 7.0: "a week"}
# A logarithmic axis reaches this far below the smallest value reported.
_BELOW_THE_DATA = 0.3
# Other minima may stretch a linear axis to this multiple of the best fit, and then run off it.
_ABOVE_THE_BEST = 2.5
_BEST, _OTHER, _DATA, _HELD = "#D55E00", "#009E73", "#444444", "#0072B2"


def minimum_name(index: int) -> str:
    return f"minimum {index + 1}" if index else "best fit"


def against_data(result: Fitted, projection: Projection) -> Figure:
    """For each series a column: linear, logarithmic, and the residuals."""
    shown = projection.series_fits[:MOST_SERIES]
    figure, columns = grid(result, shown, "fit to the data", [3, 3, 2])
    first, last = min(c.rows.times[0] for c in shown), max(c.rows.times[-1] for c in shown)
    margin = 0.02 * (last - first)
    for each, (linear, log, below) in zip(shown, columns, strict=True):
        inside = (each.times >= first - margin) & (each.times <= last + margin)
        for axes in linear, log:
            axes.plot(each.times[inside], each.curves[0, inside], color=_BEST, label="best fit")
            points(axes, each, each.rows.per_period)
        below.axhline(0, color=plot.INK, linewidth=0.8)
        points(below, each, each.residuals)
        is_raw = result.fit.loss == "squares"
        below.set_ylabel("Data − fit" if is_raw else "Deviance\nresidual")
        finish(projection, each, [linear, log, below], first - margin, last + margin)
    plot.legend(figure)
    return figure


def ahead(result: Fitted, projection: Projection) -> Figure:
    """Each minimum to the end of the run, since they may agree on the past and not the future."""
    shown = projection.series_fits[:MOST_SERIES]
    figure, columns = grid(result, shown, "projection", [1, 1])
    time = result.scenario.time
    for each, panels in zip(shown, columns, strict=True):
        for axes in panels:
            for index, curve in enumerate(each.curves):
                style = plot.run_style(index)
                style["color"] = _OTHER if index else _BEST
                axes.plot(each.times, curve, label=minimum_name(index), **style)
            points(axes, each, each.rows.per_period)
        finish(projection, each, panels, 0, projection.best.times[-1])
        linear, curve = panels[0], np.nan_to_num(each.curves[0])
        peak, reported = curve.max(), each.rows.per_period.max()
        if 0 < (ceiling := _ABOVE_THE_BEST * max(peak, reported)) < linear.get_ylim()[1]:
            linear.set_ylim(top=ceiling)
        # Below the data, the label would cover them.
        if peak > max(1.01 * curve[0], 1.01 * curve[-1], reported, 0):
            t = each.times[curve.argmax()]
            when = plot.time_text(t, time.start, time.units, projection.best.times[-1])
            text = f"Peak {number(peak, 3)}, {when}"
            plot.mark_peak(linear, t, peak, text, _BEST)
    plot.legend(figure)
    return figure


def grid(
    result: Fitted, shown: list[SeriesFit], subject: str, heights: list[int]
) -> tuple[Figure, list[list[Axes]]]:
    count, title = len(shown), f"{result.scenario.name}: {subject}"
    if count < len(result.series):
        title += f" (the first {count} series)"
    figure, panels = plot.panels(
        title, count * len(heights), columns=count, sharex=True, height_ratios=heights
    )
    return figure, [panels[column::count] for column in range(count)]


def points(axes: Axes, each: SeriesFit, values: np.ndarray) -> None:
    times, cut = each.rows.times, each.fitted
    size = 5 if len(times) < 50 else 3.2
    drawn = axes.plot(times[:cut], values[:cut], "o", color=_DATA, label="data")
    if cut < len(times):
        drawn += axes.plot(
            times[cut:], values[cut:], "D", color=_HELD, markerfacecolor="white", label="held out"
        )
    for marks in drawn:
        # Unclipped, a count of 0 shows whole on the axis.
        marks.set(markersize=size, clip_on=False, in_layout=False)


def unit_of(scenario: Scenario, rows: Rows) -> str:
    unit, time, period = quantity(scenario), scenario.time, rows.series.period
    if rows.kind is not Quantity.INCIDENCE:
        return unit
    named = _PERIODS.get(period) if time.unit == "day" else None
    return f"{unit} {named or f'per {number(period)} {time.units}'}"


def finish(
    projection: Projection, each: SeriesFit, panels: list[Axes], first: float, last: float
) -> None:
    rows, run = each.rows, projection.best
    time, unit = run.scenario.time, unit_of(run.scenario, rows)
    width = 80 // len(projection.series_fits[:MOST_SERIES])
    title = plot.label(f"{rows.title}: {run.scenario.label(rows.expression)}", max(width, 24))
    panels[0].set_title(title, loc="left")
    for axes in panels:
        plot.time_axis(axes, first, last, time.start, time.units)
        plot.shade(axes, run.spans(), named=axes is panels[0])
    floor = _BELOW_THE_DATA * float(rows.values[rows.values > 0].min(initial=np.inf))
    plot.value_axis(panels[0], unit)
    plot.value_axis(panels[1], f"{unit} (log)", log=True, floor=floor)
