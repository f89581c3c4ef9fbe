"""The phase plane, and the effective reproduction number over time."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from seir_cli.kernel.graph import Array
from seir_cli.report import number, plot
from seir_cli.report.figures.run import quantity, time_axis
from seir_cli.report.plot.colours import RUN_COLOURS
from seir_cli.reproduction.infection import backwards, reach
from seir_cli.scenario.records import Scenario
from seir_cli.studies.analyze.equilibria import Equilibrium, EquilibriumKind
from seir_cli.studies.analyze.study import Analysis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BLUE, _RED = RUN_COLOURS[1:3]
_MOST_ARROWS, _LEAST_ARROW_GAP = 6, 0.15
# A landmark is left out if showing it would stretch an axis by more than this.
_MOST_STRETCH = 3


def reproduction_number(analysis: Analysis) -> Figure:
    run, trajectory = analysis.run, analysis.trajectory
    figure, (axes,) = plot.panels(run.scenario.name)
    axes.plot(trajectory.times, trajectory.rt, color=_RED, label="Rt")
    readings, colours = analysis.readings.distinct, cycle([_BLUE, *RUN_COLOURS[3:]])
    # Some readings without the others would pass for the whole answer.
    if min(r.value for r in readings) <= _MOST_STRETCH * np.fmax.reduce(trajectory.rt, initial=1):
        for reading, colour in zip(readings, colours, strict=False):
            label = f"R0 = {number(reading.value, 3)}{f', {reading.name}' if readings[1:] else ''}"
            axes.axhline(reading.value, color=colour, ls=":", lw=1.6, label=label)
    axes.axhline(1, color=plot.INK, ls="--", lw=1.2, label="Threshold, Rt = 1")
    time_axis(axes, run.scenario, trajectory.times[-1])
    plot.value_axis(axes, "Effective reproduction number")
    plot.shade(axes, run.spans())
    plot.legend(axes)
    return figure


def phase_plane(analysis: Analysis) -> Figure:
    scenario = analysis.run.scenario
    sides = _first_population(analysis)
    x, y = (np.sum([analysis.trajectory.totals[name] for name in names], axis=0) for names in sides)
    figure, (axes,) = plot.panels(scenario.name)
    axes.plot(x, y, color=_RED, label="This run")
    axes.plot(x[0], y[0], "s", color=_RED, clip_on=False, label="Start")
    for equilibrium in analysis.steady_states.equilibria:
        across, up = (sum(equilibrium.state[name].sum() for name in names) for names in sides)
        is_near = np.ptp(np.append(x, across)) <= _MOST_STRETCH * np.ptp(x)
        is_of_another_run = equilibrium.kind is EquilibriumKind.FINAL and analysis.run.events
        if is_near and not is_of_another_run:
            _mark(axes, across, up, equilibrium)
    unit = quantity(scenario).lower()
    axes.set_xlabel(plot.label(f"{_side(scenario, 'Susceptible', sides[0])} ({unit})", 70))
    plot.value_axis(axes, f"{_side(scenario, 'Infectious', sides[1])} ({unit})")
    _arrows(axes, x, y)
    plot.legend(axes)
    return figure


def _side(scenario: Scenario, role: str, names: list[str]) -> str:
    text = " + ".join(map(scenario.label, names))
    return role if text == role else f"{role}: {text}"


def _first_population(analysis: Analysis) -> tuple[list[str], list[str]]:
    """Its susceptible and infectious compartments: people and mosquitoes do not add up."""
    infection, routes = analysis.infection, [x.route for x in analysis.run.system.legs.values()]
    edges = [(route.source, route.target) for route in routes if route.source and route.target]
    joined = reach(infection.susceptible[:1], edges + backwards(edges))
    susceptible = [name for name in infection.susceptible if name in joined]
    infectious = [name for name in infection.infectious if name in joined]
    return susceptible, infectious or list(infection.infectious)


def _mark(axes: Axes, x: float, y: float, equilibrium: Equilibrium) -> None:
    is_endemic = equilibrium.kind is EquilibriumKind.ENDEMIC
    name = "Final state" if equilibrium.is_final else equilibrium.kind.capitalize()
    axes.plot(
        x,
        y,
        "o" if is_endemic else "D",
        color=_BLUE if is_endemic else plot.INK,
        markerfacecolor=None if equilibrium.stable else "white",
        markersize=8,
        clip_on=False,
        zorder=5,
        label=f"{name}, {'stable' if equilibrium.stable else 'unstable'}",
    )


def _arrows(axes: Axes, x: Array, y: Array) -> None:
    """The direction of time, at even distances along the curve as it is drawn."""
    lengths = np.hypot(np.diff(x) / np.ptp(axes.get_xlim()), np.diff(y) / np.ptp(axes.get_ylim()))
    along = np.cumsum(lengths)
    count = min(_MOST_ARROWS, int(along[-1] / _LEAST_ARROW_GAP))
    style = {"arrowstyle": "-|>", "color": _RED, "mutation_scale": 20, "shrinkA": 0, "shrinkB": 0}
    for i in np.searchsorted(along, (np.arange(count) + 0.5) * along[-1] / max(count, 1)).tolist():
        axes.annotate("", (x[i + 1], y[i + 1]), (x[i], y[i]), arrowprops=style)
