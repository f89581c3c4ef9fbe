"""The pictures of forecasts: the fan from today, and past forecasts against what came."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from seir_cli.report import plot
from seir_cli.report.figures.fit import MOST_SERIES, unit_of
from seir_cli.scenario.records import BASELINE
from seir_cli.studies.fit.rows import Rows
from seir_cli.studies.forecast.scores import level
from seir_cli.studies.forecast.study import Fan, Forecasts

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FAN, _DATA = "#0072B2", "#444444"
_BANDS = (0.025, 0.16, "95% interval"), (0.25, 0.4, "50% interval")
_PAST_SHOWN = 5  # times the span of the forecast


def ahead(result: Forecasts) -> Figure:
    [origin], [fans] = result.origins, result.fans
    figure, panels = _panels(result, "forecast")
    end = max(fan.times[-1] for fan in fans[BASELINE])
    first = max(origin - _PAST_SHOWN * (end - origin), min(x.times[0] for x in result.series))
    for index, (rows, axes) in enumerate(zip(result.series, panels, strict=False)):
        _fan(axes, fans[BASELINE][index])
        for number, (name, own) in enumerate(list(fans.items())[1:], 2):
            median = own[index].quantiles[:, level(0.5)]
            axes.plot(own[index].times, median, label=f"median, {name}", **plot.run_style(number))
        _points(axes, rows, first, origin, "reported")
        _points(axes, rows, np.nextafter(origin, np.inf), end, "reported later", "white")
        axes.axvline(origin, color=plot.INK, linewidth=1, linestyle=":", label="last report used")
        _finish(axes, result, rows, first, end)
    plot.legend(figure)
    return figure


def backtest(result: Forecasts) -> Figure:
    """Only forecasts that do not overlap."""
    figure, panels = _panels(result, "past forecasts")
    for index, (rows, axes) in enumerate(zip(result.series, panels, strict=False)):
        end = -np.inf
        for origin, fans in zip(result.origins, result.fans, strict=True):
            if origin >= end:
                _fan(axes, fan := fans[BASELINE][index])
                end = fan.times[-1]
        first = result.origins[0] - len(fan.times) * rows.series.period
        _points(axes, rows, first, end, "reported")
        _finish(axes, result, rows, first, end)
    plot.legend(figure)
    return figure


def _panels(result: Forecasts, subject: str) -> tuple[Figure, list[Axes]]:
    count = min(len(result.series), MOST_SERIES)
    return plot.panels(f"{result.scenario.name}: {subject}", count, columns=1, sharex=True)


def _fan(axes: Axes, fan: Fan) -> None:
    times, quantiles = fan.times, fan.quantiles
    if len(times) == 1:  # a band needs some width
        times, quantiles = times + np.array([-0.3, 0.3]), quantiles[[0, 0]]
    for low, alpha, name in _BANDS:
        edges = quantiles[:, level(low)], quantiles[:, level(1 - low)]
        axes.fill_between(times, *edges, color=_FAN, alpha=alpha, linewidth=0, label=name)
    axes.plot(times, quantiles[:, level(0.5)], color=_FAN, label="median")


def _points(
    axes: Axes, rows: Rows, first: float, last: float, name: str, face: str = _DATA
) -> None:
    if (shown := (rows.times >= first) & (rows.times <= last)).any():
        size = 5 if shown.sum() < 60 else 3.2
        [marks] = axes.plot(rows.times[shown], rows.per_period[shown], "o", color=_DATA, label=name)
        marks.set(markersize=size, markerfacecolor=face, clip_on=False, in_layout=False)


def _finish(axes: Axes, result: Forecasts, rows: Rows, first: float, last: float) -> None:
    time, margin = result.scenario.time, 0.02 * (last - first)
    label = result.scenario.label(rows.expression)
    title = rows.title if label == rows.expression else f"{rows.title}: {label}"
    axes.set_title(plot.label(title, 70, lines=1), loc="left")
    start = time.start if rows.series.dated else None
    plot.time_axis(axes, first - margin, last + margin, start, time.units)
    plot.value_axis(axes, unit_of(result.scenario, rows))
