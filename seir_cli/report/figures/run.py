"""The pictures of a run: its compartments, and several runs laid over one another."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from seir_cli.equations.system import System
from seir_cli.report import naming, number, plot
from seir_cli.report.figures import schedule
from seir_cli.scenario.records import Scenario
from seir_cli.studies.run.study import Run, over_groups

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A curve lower than this share of its panel's highest moves to a panel of its own.
_READABLE_SHARE = 0.15
_MOST_PANELS, _MOST_FURTHER, _MOST_NAMED_GROUPS = 3, 12, 8
_FEW_ROWS, _PANEL_INCHES = 30, 2.0


def quantity(scenario: Scenario) -> str:
    """What the compartments count."""
    if not scenario.model.counted:
        return "Value"
    start = System(scenario).initial_population()
    return "Share of population" if abs(start - 1) < 0.02 else "People"


def time_axis(axes: Axes, scenario: Scenario, end: float) -> None:
    plot.time_axis(axes, 0, end, scenario.time.start, scenario.time.units)


def value_axis(axes: Axes, scenario: Scenario, log: bool, compartment: str = "") -> None:
    unit = quantity(scenario) if compartment in ("", *scenario.model.people) else "Value"
    label = scenario.label(compartment)
    name = label if unit == "Value" else f"{label} ({unit.lower()})"
    floor = {"People": 0.1, "Share of population": 1e-10}.get(unit)
    plot.value_axis(axes, name if compartment else unit, log=log, floor=floor)


def size_classes(heights: Mapping[str, float]) -> list[list[str]]:
    """Names in panels by size, so that a small curve is readable beside a large one."""
    tiers: list[list[str]] = []
    for name in sorted(heights, key=heights.__getitem__, reverse=True):
        too_small = not tiers or 0 < heights[name] < _READABLE_SHARE * heights[tiers[-1][0]]
        if too_small and len(tiers) < _MOST_PANELS:
            tiers.append([])
        tiers[-1].append(name)
    return [[name for name in heights if name in tier] for tier in tiers]


def levels(run: Run, name: str) -> dict[str, float]:
    """The limits that metrics set on a curve, but for those so high that they would flatten it."""
    curve = run.overall[name] if name in run.overall else run.total(name)
    highest = np.nanmax(curve) / _READABLE_SHARE
    return {limit: x for limit, x in run.thresholds.get(name, {}).items() if 0 < x < highest}


def compared(scenario: Scenario) -> list[str]:
    """The compartments on which runs are laid over one another."""
    model = scenario.model
    return list(dict.fromkeys([*scenario.focus(), (model.people or model.compartments)[-1]]))[:2]


def _draw_levels(axes: Axes, run: Run, compartment: str) -> None:
    for name, level in levels(run, compartment).items():
        label = f"{run.scenario.label(name)}: {number(level, 4)}"
        axes.plot([0, run.times[-1]], [level] * 2, "--", color="#777777", lw=1.2, label=label)


def _stacked(scenario: Scenario, count: int) -> tuple[Figure, list[Axes]]:
    return plot.panels(scenario.name, count, columns=1, sharex=True)


def _further(axes: Axes, runs: Mapping[str, Run], name: str, log: bool) -> None:
    """What is not people, or is under `show`. With no overall value, each group has a line."""
    for index, (title, run) in enumerate(runs.items()):
        style = plot.run_style(index)
        if name in run.compartments or name in run.overall:
            values = run.overall[name] if name in run.overall else run.total(name)
            axes.plot(run.times, values, label=title, **style)
            continue
        cells, values = run.system.space.cells(), run.shown[name].reshape(len(run.times), -1)
        if len(runs) > 1 or len(cells) > _MOST_NAMED_GROUPS:
            axes.plot(run.times, np.unique(values, axis=1), color=style["color"], linewidth=1)
            continue
        for number_of_cell, (cell, curve) in enumerate(zip(cells, values.T, strict=True)):
            axes.plot(run.times, curve, label=", ".join(cell), **plot.run_style(number_of_cell))
        plot.legend(axes)
    if name == "Rt":
        axes.axhline(1, color="#777777", linewidth=1, linestyle=":")
    time_axis(axes, run.scenario, max(run.times[-1] for run in runs.values()))
    log = log and name not in (*run.scenario.model.equations, "Rt")
    plot.value_axis(axes, run.scenario.label(name), log=log)


def compartments(run: Run, log: bool) -> Figure:
    scenario = run.scenario
    curves = {name: run.total(name) for name in scenario.model.people or run.compartments}
    further = [*(name for name in run.compartments if name not in curves), *run.shown]
    heights = {name: float(np.abs(values).max()) for name, values in curves.items()}
    tiers = [list(curves)] if log else size_classes(heights)
    figure, panels = _stacked(scenario, len(tiers) + len(further[:_MOST_FURTHER]))
    colours, focus = plot.compartment_colours(curves), scenario.focus()[0]
    labels = naming.distinct(scenario, curves)
    marker = "o" if len(run.times) <= _FEW_ROWS else None
    for axes, name in zip(panels[len(tiers) :], further, strict=False):
        _further(axes, {"": run}, name, log)
        plot.shade(axes, run.spans(), named=False)
    for axes, names in zip(panels, tiers, strict=False):
        for name in names:
            label = labels[name]
            axes.plot(run.times, curves[name], color=colours[name], label=label, marker=marker)
            _draw_levels(axes, run, name)
            if name in run.exact:
                exact = over_groups(run.exact[name])
                axes.plot(
                    run.times, exact, "--", color=plot.INK, linewidth=1.4, label=f"exact {label}"
                )
        time_axis(axes, scenario, run.times[-1])
        value_axis(axes, scenario, log)
        plot.shade(axes, run.spans(), named=axes is panels[0])
        t, height = run.peak
        if focus in names and height > 0 and scenario.model.counted:
            when = plot.time_text(t, scenario.time.start, scenario.time.units, run.times[-1])
            what = f"Peak {focus}" if labels[focus] == focus else f"{labels[focus]} at peak"
            plot.mark_peak(axes, t, height, f"{what}: {number(height, 4)}, {when}", colours[focus])
        plot.legend(axes)
    return figure


def overlay(runs: Mapping[str, Run], log: bool) -> Figure:
    """The featured compartments of each run. The first run is the one the others depart from."""
    first = next(iter(runs.values()))
    scenario = first.scenario
    names = compared(scenario)
    count, policies = len(names) + min(len(first.shown), _MOST_FURTHER), schedule.rows(runs)
    end = max(run.times[-1] for run in runs.values())
    if policies:
        heights = [_PANEL_INCHES] * count + [schedule.inches(len(policies))]
        size = 10, max(5.625, sum(heights) + 1.3)
        figure, (*panels, below) = plot.panels(
            scenario.name, count + 1, columns=1, size=size, sharex=True, height_ratios=heights
        )
        time_axis(below, scenario, end)
        schedule.draw(below, policies)
    else:
        figure, panels = _stacked(scenario, count)
    for axes, name in zip(panels[len(names) :], first.shown, strict=False):
        _further(axes, runs, name, log)
    for axes, name in zip(panels, names, strict=False):
        for index, (title, run) in enumerate(runs.items()):
            axes.plot(run.times, run.total(name), label=title, **plot.run_style(index))
        _draw_levels(axes, first, name)
        time_axis(axes, scenario, end)
        value_axis(axes, scenario, log, name)
    plot.legend(figure)
    return figure
