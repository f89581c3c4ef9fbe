"""The table, files and picture of `seir growth`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from seir_cli.report import Document, plot
from seir_cli.report.formatting import number, percent
from seir_cli.report.views import data
from seir_cli.studies.growth import Growth

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def show_growth(document: Document, result: Growth, where: dict[str, str]) -> None:
    series = result.series
    times = series.times[result.known]
    document.warn(*result.warnings)
    kind = "a running total (if not, pass --daily)"
    if not series.cumulative:
        kind = "new cases (if not, pass --cumulative)"
    document.say(
        f"'{series.name}' is read as {kind}.\n"
        f"Ratios of the {_mean_name(result)} of new cases, from {series.label(times[0])} to "
        f"{series.label(times[-1])}."
    )
    document.table(["measure", "value"], _measures(result))
    document.fields |= _fields(result)
    columns = {
        f"new_per_{_unit(result)}": result.new_cases,
        "smoothed": result.smoothed,
        "ratio": result.ratios,
        "flagged": result.flagged.astype(int),
    }
    document.csv("growth.csv", [data.time_column(series), *columns.items()])
    document.figure("growth", lambda: _draw(result, data.subject(series, where)))


def _unit(result: Growth) -> str:
    return result.series.unit or "day"


def _mean_name(result: Growth) -> str:
    return f"{result.window:g}-{_unit(result)} mean"


def _pace(result: Growth) -> tuple[str, float | None]:
    if result.halving_time:
        return "halving", result.halving_time
    return "doubling", result.doubling_time


def _measures(result: Growth) -> list[list[object]]:
    (pace, time), unit = _pace(result), _unit(result)
    return [
        ["ratios", int(result.known.sum())],
        ["of these, flagged as anomalies", int(result.flagged.sum())],
        [f"mean {unit}-on-{unit} ratio", number(result.mean, 5)],
        ["standard deviation", number(result.sd, 3)],
        [f"{pace} time ({unit}s)", number(time, 4)],
        [f"implied contact rate (per {unit})", number(result.contact_rate, 4)],
        [f"assumed infectious period ({unit}s)", result.infectious_days / result.days_in_unit],
        ["assumed susceptible share", percent(result.susceptible)],
    ]


def _fields(result: Growth) -> dict[str, object]:
    return {
        **data.time_fields(result.series, np.flatnonzero(result.known).tolist()),
        "ratios": result.ratios[result.known],
        "flagged": result.flagged[result.known],
        "mean": result.mean,
        "sd": result.sd,
        "doubling_time": result.doubling_time,
        "halving_time": result.halving_time,
        "contact_rate": result.contact_rate,
        "cumulative": result.series.cumulative,
        "time_unit": _unit(result),
    }


def _draw(result: Growth, subject: str) -> Figure:
    title = f"{subject}: {result.pace} on average"
    figure, (top, bottom) = plot.panels(title, 2, columns=1, sharex=True)
    _draw_cases(top, result)
    _draw_ratios(bottom, result)
    for axes in (top, bottom):
        data.time_axis(axes, result.series)
        plot.legend(axes)
    figure.align_ylabels()
    return figure


def _draw_cases(axes: Axes, result: Growth) -> None:
    t = data.plot_times(result.series)
    axes.plot(t, result.new_cases, "o", color="#999999", markersize=3, label="Reported")
    axes.plot(t, result.smoothed, color=data.LINE_COLOUR, label=_mean_name(result))
    plot.value_axis(axes, f"New cases per {_unit(result)}")


def _draw_ratios(axes: Axes, result: Growth) -> None:
    t, ratios, flagged = data.plot_times(result.series), result.ratios, result.flagged
    axes.axhline(1, color="#777777", linewidth=1)
    size = 4 if len(t) < 120 else 2
    axes.plot(t, ratios, "o-", color=data.LINE_COLOUR, markersize=size, linewidth=1, label="Ratio")
    mean = f"Mean {result.mean:.3f}"
    axes.axhline(result.mean, color=plot.INK, linestyle="--", linewidth=1.5, label=mean)
    if flagged.any():
        axes.plot(t[flagged], ratios[flagged], "D", color=data.FLAG_COLOUR, label="Likely anomaly")
    if np.nanmax(ratios) > 3 * np.nanmin(ratios):
        axes.set_yscale("log")
    axes.set_ylabel(f"{_unit(result)}-on-{_unit(result)} ratio".capitalize())
