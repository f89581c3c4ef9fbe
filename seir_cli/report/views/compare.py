"""The tables, the CSV and the pictures of `seir compare`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from seir_cli.methods import Kind, names
from seir_cli.report import Document, naming, number, plot
from seir_cli.report.figures import run as run_plots
from seir_cli.studies.compare import ERROR_FLOOR, Comparison, Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FILES = ("compare.csv", "curves", "error_over_time", "convergence", "work")
_FIELDS = ("method", "step", "error", "order", "evaluations")
_MARKERS = "osD^vP*"
_ERROR = "Largest relative error"


def show(document: Document, comparison: Comparison, rows: Sequence[Row]) -> None:
    against = "the exact solution" if comparison.is_exact else "a tight reference solution"
    document.warn(*comparison.warnings)
    if troubled := [row for row in rows if row.problem]:
        listed = "; ".join(f"{_name(row)}: {row.problem}" for row in troubled[:6])
        listed += f"; and {len(troubled) - 6} more" if troubled[6:] else ""
        document.warn(f"some runs went wrong ({listed}). Their steps may be too long.")
    if any(row.step and row.error is not None and row.error < ERROR_FLOOR for row in rows):
        document.notice("errors near 1e-12 are rounding, so no order is read from them.")
    document.fields["engine"] = rows[0].engine
    document.fields["reference"] = {"exact": comparison.is_exact, "metrics": comparison.metrics}
    document.fields["rows"] = [
        {name: getattr(row, name) for name in (*_FIELDS, "metrics", "problem", "engine")}
        for row in rows
    ]
    document.say(f"{comparison.scenario.name}\nErrors are measured against {against}.")
    _tables(document, comparison, rows)
    columns = [(name, [getattr(row, name) for row in rows]) for name in _FIELDS]
    columns += [(name, [row.metrics[name] for row in rows]) for name in comparison.metrics]
    document.csv("compare.csv", [*columns, ("problem", [row.problem for row in rows])])
    document.figure("curves", lambda: _curves(comparison, rows))
    sound = [row for row in rows if row.error and row.problem != "blows up"]
    if sound:
        document.figure("error_over_time", lambda: _error_over_time(comparison, sound))
        document.figure("work", lambda: _work(comparison, sound))
    if stepped := [row for row in sound if row.step]:
        document.figure("convergence", lambda: _convergence(comparison, stepped))


def _tables(document: Document, comparison: Comparison, rows: Sequence[Row]) -> None:
    accuracy: list[list[object]] = [
        [
            *(row.method, row.step),
            None if row.error is None else f"{row.error:.3e}",
            None if row.order is None else f"{row.order:.2f}",
            *(row.expected_order, row.evaluations, row.problem or ""),
        ]
        for row in rows
    ]
    headers = ["method", "step", "error", "order", "in theory", "evaluations", "problem"]
    width = len(headers) - (not any(row.problem for row in rows))
    document.table(headers[:width], [cells[:width] for cells in accuracy])
    values = [[_name(row), *row.metrics.values()] for row in rows]
    labels, key = naming.metric_columns(comparison.scenario, comparison.metrics)
    document.table(["run", *labels], [*values, ["reference", *comparison.metrics.values()]])
    if key:
        document.say(key)


def _name(row: Row) -> str:
    return row.method if row.step is None else f"{row.method}, step {number(row.step)}"


def _style(method: str, **changes: str) -> dict[str, Any]:
    """The same for a method in every picture."""
    index = names(Kind.FIXED_STEP, Kind.ADAPTIVE).index(method)
    return plot.run_style(index + 1) | {"marker": _MARKERS[index % len(_MARKERS)], **changes}


def _by_method(rows: Sequence[Row]) -> dict[str, list[Row]]:
    return {row.method: [other for other in rows if other.method == row.method] for row in rows}


def _panel(comparison: Comparison, title: str) -> tuple[Figure, Axes]:
    figure, (axes,) = plot.panels(comparison.scenario.name)
    axes.set_title(title)
    return figure, axes


def _curves(comparison: Comparison, rows: Sequence[Row]) -> Figure:
    scenario, times = comparison.scenario, comparison.times
    name = scenario.focus()[0]
    figure, axes = _panel(
        comparison,
        f"{plot.label(scenario.label(name), 40, 1)} by each method, at the longest step tried",
    )
    reference = comparison.total(comparison.reference, name)
    truth = "exact" if comparison.is_exact else "reference"
    axes.plot(times, reference, color="#BBBBBB", linewidth=6, label=truth)
    for own in _by_method(
        [row for row in rows if row.error is not None and row.problem != "blows up"]
    ).values():
        style = _style(own[0].method, marker="")
        axes.plot(times, comparison.total(own[0].curves, name), label=_name(own[0]), **style)
    run_plots.time_axis(axes, scenario, times[-1])
    run_plots.value_axis(axes, scenario, False, name)
    plot.legend(axes)
    return figure


def _error_over_time(comparison: Comparison, rows: Sequence[Row]) -> Figure:
    figure, axes = _panel(comparison, "The error over time, at the longest step tried")
    for method, (row, *_) in _by_method(rows).items():
        axes.plot(comparison.times, row.errors, label=_name(row), **_style(method, marker=""))
    run_plots.time_axis(axes, comparison.scenario, comparison.times[-1])
    plot.value_axis(axes, _ERROR, log=True, floor=1e-15)
    plot.legend(axes)
    return figure


def _against(axes: Axes, rows: Sequence[Row], field: str) -> None:
    for method, own in _by_method(rows).items():
        x, errors = np.array([(getattr(row, field), row.error) for row in own]).T
        axes.plot(x, errors, label=method, **_style(method, linestyle="-"))
    axes.set_xscale("log")


def _convergence(comparison: Comparison, rows: Sequence[Row]) -> Figure:
    figure, axes = _panel(comparison, "Error against step, with the slopes that theory gives")
    _against(axes, rows, "step")
    steps = np.unique([row.step or 0 for row in rows])
    for order in sorted({row.expected_order or 0 for row in rows}) if len(steps) > 1 else ():
        finest = min(
            (row for row in rows if row.expected_order == order), key=lambda r: r.error or 0
        )
        line = 0.4 * (finest.error or 0) * (steps / (finest.step or 1)) ** order
        axes.plot(steps, line, ":", color="#777777", linewidth=1.4)
        middle = np.sqrt(steps[0] * steps[1]), np.sqrt(line[0] * line[1])
        axes.annotate(
            f"slope {order}", middle, (4, -5), textcoords="offset points", va="top", fontsize=10
        )
    axes.set_xticks(
        steps[:: -(-len(steps) // 8)], [number(s, 4) for s in steps[:: -(-len(steps) // 8)]]
    )
    axes.minorticks_off()
    units = comparison.scenario.time.units
    axes.set_xlabel(f"Step ({units})" if units else "Step")
    plot.value_axis(axes, _ERROR, log=True)
    plot.legend(axes)
    return figure


def _work(comparison: Comparison, rows: Sequence[Row]) -> Figure:
    figure, axes = _panel(comparison, "Error against work: lower and further left is better")
    _against(axes, rows, "evaluations")
    axes.set_xlabel("Evaluations of the equations")
    plot.value_axis(axes, _ERROR, log=True)
    plot.legend(axes)
    return figure
