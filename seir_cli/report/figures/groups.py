"""A run by group in pictures: small multiples or a heat map, and attack rates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from seir_cli.kernel.graph import Array
from seir_cli.report import Document, plot
from seir_cli.report.figures import run as run_plots
from seir_cli.studies.run.attack_rates import along, per_capita
from seir_cli.studies.run.study import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS, _MOST_BARS, _MOST_NAMES = 20, 40, 25
_LOG_DECADES = 6


def draw_all(document: Document, runs: Mapping[str, Run], log: bool) -> None:
    first = next(iter(runs.values()))
    for index, (axis, labels) in enumerate(first.scenario.groups.items()):
        if not _featured(first, index):
            continue
        if len(labels) <= _MOST_PANELS:
            document.figure(f"by_{axis}", partial(small_multiples, runs, index, log))
        else:
            document.figure(f"by_{axis}", partial(heat_map, first, index, log))
    if not np.isnan(first.group_totals.infections).all():
        document.figure("attack_rates", partial(attack_rates, runs))


def _featured(run: Run, axis: int) -> str:
    """The first choice among the compartments that are split along an axis, if any is."""
    model, size = run.scenario.model, run.group_totals.people.shape[axis]
    names = [*run.scenario.focus(), *model.infectious(), *model.compartments]
    return next((name for name in names if run.compartments[name].shape[axis + 1] == size), "")


def _curves(run: Run, axis: int) -> tuple[Array, str]:
    """The featured compartment `(rows, labels)`, as a percentage where it counts people."""
    name, model = _featured(run, axis), run.scenario.model
    values = along(run.compartments[name], 0, axis + 1)
    label = run.scenario.label(name)
    if not model.counted or name not in model.people:
        return values, label
    shares = per_capita(values, along(run.group_totals.people, axis))
    return 100 * shares, f"{label} (% of the group)"


def small_multiples(runs: Mapping[str, Run], axis: int, log: bool) -> Figure:
    first = next(iter(runs.values()))
    axis_name, labels = list(first.scenario.groups.items())[axis]
    title = f"{first.scenario.name}, by {axis_name}"
    figure, panels = plot.panels(title, len(labels), sharex=True, sharey=True)
    for index, (name, run) in enumerate(runs.items()):
        for axes, curve in zip(panels, _curves(run, axis)[0].T, strict=True):
            axes.plot(run.times, curve, label=name, **plot.run_style(index))
    for axes, label in zip(panels, labels, strict=True):
        axes.set_title(plot.label(label, 24, lines=1))
        run_plots.time_axis(axes, first.scenario, max(run.times[-1] for run in runs.values()))
        plot.value_axis(axes, "", log=log, floor=10.0**-_LOG_DECADES)
        if len(runs) == 1:
            plot.shade(axes, first.spans(), named=len(panels) <= 3)
    figure.supylabel(plot.label(_curves(first, axis)[1], 60), fontsize=12)
    if len(runs) > 1:
        plot.legend(figure)
    return figure


def heat_map(run: Run, axis: int, log: bool) -> Figure:
    """The baseline, with a line for each group."""
    axis_name, labels = list(run.scenario.groups.items())[axis]
    values, quantity = _curves(run, axis)
    figure, (axes,) = plot.panels(f"{run.scenario.name}, by {axis_name}")
    highest = float(values.max())
    lowest = highest * 10.0**-_LOG_DECADES if log and highest > 0 else None
    image = axes.imshow(
        (np.maximum(values, lowest) if lowest else values).T,
        aspect="auto",
        extent=(0, run.times[-1], len(labels) - 0.5, -0.5),
        interpolation="nearest",
        norm="log" if lowest else None,
    )
    figure.colorbar(image, label=plot.label(quantity, 40))
    run_plots.time_axis(axes, run.scenario, run.times[-1])
    _name_rows(axes, axis_name, labels)
    return figure


def attack_rates(runs: Mapping[str, Run]) -> Figure:
    scenario = next(iter(runs.values())).scenario
    figure, panels = plot.panels(scenario.name, len(scenario.groups), sharex=True)
    for axis, (axes, (name, labels)) in enumerate(
        zip(panels, scenario.groups.items(), strict=True)
    ):
        rows, thickness = np.arange(len(labels)), 0.8 / len(runs)
        for index, (title, run) in enumerate(runs.items()):
            rates, colour = (
                100 * run.group_totals.along(axis).attack_rate,
                plot.run_style(index)["color"],
            )
            if len(labels) * len(runs) <= _MOST_BARS:
                places = rows - 0.4 + (index + 0.5) * thickness
                axes.barh(places, rates, thickness, color=colour, label=title)
            else:
                size = 6 if len(labels) <= _MOST_NAMES else 3
                axes.plot(rates, rows, "o", markersize=size, color=colour, label=title)
        axes.set_xlabel("Infections (% of the group)")
        axes.set_ylim(len(labels) - 0.5, -0.5)
        _name_rows(axes, name, labels)
        axes.grid(axis="x")
    panels[0].set_xlim(left=0)
    if len(runs) > 1:
        plot.legend(figure)
    return figure


def _name_rows(axes: Axes, axis: str, labels: Sequence[str]) -> None:
    rows = range(0, len(labels), -(-len(labels) // _MOST_NAMES))
    names = [plot.label(labels[row], 18, lines=1) for row in rows]
    axes.set_yticks(rows, names, fontsize=11 if len(names) <= 16 else 9)
    axes.set_title(f"By {plot.label(axis, lines=1)}" if len(axes.figure.axes) > 1 else "")
    axes.grid(False)
