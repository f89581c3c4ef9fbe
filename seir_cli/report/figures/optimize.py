"""The answer against the baseline, and the objective over the range that was searched."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from seir_cli.kernel.graph import Array
from seir_cli.report import naming, number, plot
from seir_cli.report.figures.run import time_axis, value_axis
from seir_cli.report.plot.colours import RUN_COLOURS
from seir_cli.scenario.records import Scenario
from seir_cli.studies.optimize.problem import Range
from seir_cli.studies.optimize.study import Answer
from seir_cli.studies.run.study import Run
from seir_cli.studies.values import is_time

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BLUE, _RED, _GREEN = RUN_COLOURS[1:4]
_MOST_PANELS, _LONGEST_AXIS_NAME = 3, 18
# Past this ratio of a curve to its limit, the crossing would vanish on a linear scale.
_DWARFED = 30


def against_baseline(runs: Mapping[str, Run], answer: Answer) -> Figure:
    """Compartments whose peak is limited come first, with their limit."""
    best = list(runs.values())[-1]
    scenario = best.scenario
    limits = {
        name: float(sides[1, 0])
        for comparison, sides in zip(answer.problem.comparisons, answer.best.sides, strict=True)
        for name in scenario.model.compartments
        if comparison.sign[0] == "<" and _peaks_at(scenario, comparison.left, name)
    }
    names = list(dict.fromkeys([*limits, *scenario.focus(), scenario.model.compartments[-1]]))[:2]
    figure, panels = plot.panels(scenario.name, len(names), columns=1, sharex=True)
    for axes, name in zip(panels, names, strict=True):
        for index, (title, run) in enumerate(runs.items()):
            axes.plot(run.times, run.total(name), label=title, **plot.run_style(index))
        if name in limits:
            axes.axhline(
                limits[name], color=_RED, ls=":", lw=1.8, label=f"limit: {number(limits[name])}"
            )
        time_axis(axes, scenario, max(run.times[-1] for run in runs.values()))
        is_dwarfed = axes.dataLim.y1 > _DWARFED * best.total(name).max() > 0
        value_axis(axes, scenario, bool(is_dwarfed), name)
        spans = {f"{title} (optimized)": own for title, own in best.spans().items()}
        plot.shade(axes, spans, named=axes is panels[0])
    plot.legend(figure)
    return figure


def _peaks_at(scenario: Scenario, text: str, compartment: str) -> bool:
    written = scenario.metrics[text].text if text in scenario.metrics else text
    return written.replace(" ", "") == f"peak({compartment})"


def landscape(scenario: Scenario, answer: Answer) -> Figure:
    return (_line if len(answer.problem.ranges) == 1 else _map)(scenario, answer)


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, np.nan)


def _axis_name(scenario: Scenario, span: Range) -> str:
    time = scenario.time
    since = f" from {time.start}" if time.start else ""
    has_unit = time.units and is_time(scenario, span.address)
    name = plot.label(naming.address(scenario, span.address), 40)
    return name + (f" ({time.units}{since})" if has_unit else "")


def _range_axis(axes: Axes, axis: str, span: Range, name: str) -> None:
    axes.set(**{f"{axis}scale": "log" if span.is_logarithmic else "linear"})
    axes.set(**{f"{axis}lim": (span.low, span.high), f"{axis}label": name})


def _star(axes: Axes, x: float, y: float, answer: Answer) -> None:
    label = "Answer: " + ", ".join(number(value, 7) for value in answer.parameters.values())
    axes.plot(x, y, "*", color=_RED, mec="white", ms=18, clip_on=False, zorder=6, label=label)


def _line(scenario: Scenario, answer: Answer) -> Figure:
    problem, scan, best = answer.problem, answer.scan, answer.best
    [span], x = problem.ranges, scan.values[0]
    curves: list[tuple[str, Array, float, Array | None]] = []
    if problem.objective != span.address or not problem.comparisons:
        curves.append((scenario.label(problem.objective), scan.objective, best.objective[0], None))
    for comparison, sides, own in zip(problem.comparisons, scan.sides, best.sides, strict=True):
        side = int(np.ptp(np.nan_to_num(sides[0])) == 0)
        name = scenario.label(comparison.right if side else comparison.left)
        curves.append((name, sides[side], own[side, 0], sides[1 - side]))
    curves = curves[:_MOST_PANELS]
    figure, panels = plot.panels(scenario.name, len(curves), columns=1, sharex=True)
    for axes, (name, values, reached, limit) in zip(panels, curves, strict=True):
        axes.plot(x, _finite(values), color=_BLUE)
        if limit is not None:
            axes.plot(x, limit, color=_RED, ls=":", lw=1.8, label="Limit")
        _star(axes, best.values[0, 0], reached, answer)
        if problem.constraints:
            _tint_allowed(axes, x, answer)
        _range_axis(axes, "x", span, _axis_name(scenario, span) if axes is panels[-1] else "")
        is_dwarfed = limit is not None and axes.dataLim.y1 > _DWARFED * limit.max() > 0
        if len(name) > _LONGEST_AXIS_NAME:
            axes.set_title(plot.label(name, 70, 1), loc="left")
        plot.value_axis(axes, "" if axes.get_title("left") else name, log=bool(is_dwarfed))
    plot.legend(figure)
    return figure


def _tint_allowed(axes: Axes, x: Array, answer: Answer) -> None:
    place = int(np.searchsorted(x, answer.best.values[0, 0]))
    axes.fill_between(
        np.insert(x, place, answer.best.values[0, 0]),
        0,
        1,
        where=np.insert(answer.scan.feasible, place, True).tolist(),
        transform=axes.get_xaxis_transform(),
        color=_GREEN,
        alpha=0.16,
        linewidth=0,
        label="Conditions met",
    )


def _excess(answer: Answer) -> Array:
    """Positive where the conditions fail. By how much, if they are plain limits: a smooth edge."""
    scan = answer.scan
    excess = np.full(len(scan.feasible), -np.inf)
    with np.errstate(all="ignore"):
        for comparison, (left, right) in zip(answer.problem.comparisons, scan.sides, strict=True):
            gap = (left - right) / (np.abs(left) + np.abs(right))
            excess = np.maximum(excess, gap if comparison.sign[0] == "<" else -gap)
    is_usable = np.isfinite(excess).all() and np.array_equal(excess < 0, scan.feasible)
    return excess if is_usable else np.where(scan.feasible, -1.0, 1.0)


def _map(scenario: Scenario, answer: Answer) -> Figure:
    problem, scan = answer.problem, answer.scan
    side = math.isqrt(len(scan.feasible))
    x, y = scan.values.reshape(2, side, side)
    objective, feasible = scan.objective.reshape(side, side), scan.feasible.reshape(side, side)
    figure, (axes,) = plot.panels(scenario.name)
    mesh = axes.pcolormesh(x, y, _finite(objective), shading="nearest", rasterized=True)
    figure.colorbar(mesh, ax=axes, label=plot.label(scenario.label(problem.objective), 40))
    excess = _excess(answer).reshape(side, side)
    if not feasible.all():
        axes.contourf(x, y, excess, [0, np.inf], colors="white", alpha=0.72, hatches=["//"])
        axes.fill_between([], [], facecolor="white", hatch="//", label="Conditions not met")
    if feasible.any() and not feasible.all():
        axes.contour(x, y, excess, [0], colors=plot.INK, linewidths=1.5)
    _star(axes, answer.best.values[0, 0], answer.best.values[1, 0], answer)
    for axis, span in zip("xy", problem.ranges, strict=True):
        _range_axis(axes, axis, span, _axis_name(scenario, span))
    axes.grid(visible=False)
    figure.legend(loc="outside lower center", ncols=2)
    return figure
