"""A model as boxes and arrows, from left to right in the order in which people pass them."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from seir_cli.equations.routes import Along
from seir_cli.equations.system import System
from seir_cli.kernel.graph import Array
from seir_cli.report import naming, plot
from seir_cli.report.figures.flow_layout import RADIUS, Layout
from seir_cli.report.plot.colours import RUN_COLOURS
from seir_cli.reproduction.infection import Infection, flows_of
from seir_cli.scenario.records import Model

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_COMPARTMENTS = 40
_SLIDE, _MARGINS, _LARGEST_FIGURE = (10, 5.625), (0.3, 1.3), 40  # inches
_NEW, _OTHER = RUN_COLOURS[2], "#555555"
_SHORT_NAME, _SHORTEST_LINE, _LONGEST_LINE = 3, 11, 16
_INCHES_A_LETTER = 0.0095  # for each point of the font's size
_KEY = "Filled: compartments that carry infection.  Thick arrows: new infections."


class _Arrow(NamedTuple):
    path: Array
    spot: Array
    text: str
    is_new_infection: bool


def draw(system: System, infection: Infection | None) -> Figure:
    scenario = system.scenario
    names = scenario.model.compartments
    labels = naming.distinct(scenario, names)
    texts = {name: _box_text(label) for name, label in labels.items()}
    longest = max(len(line) for text in texts.values() for line in text.split("\n"))
    font = 22 if longest <= _SHORT_NAME else 14
    stretch = max(0, longest * font * _INCHES_A_LETTER / 2 + 0.1 - RADIUS)
    layout, arrows = _laid_out(system, infection, stretch)

    low, high = layout.bounds()
    width, height = np.maximum(high - low + _MARGINS, _SLIDE).tolist()
    shrink = min(1, _LARGEST_FIGURE / max(width, height))
    figure, (axes,) = plot.panels(scenario.name, size=(width * shrink, height * shrink))
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set_axis_off()
    for name, colour in plot.compartment_colours(names).items():
        is_infected = infection is not None and name in infection.compartments
        x, y = layout.places[name]
        _box(axes, x, y, stretch, colour, is_infected)
        axes.text(
            x,
            y,
            texts[name],
            size=font * shrink,
            color="white" if is_infected else plot.INK,
            weight="bold",
            ha="center",
            va="center" if "\n" in texts[name] else "center_baseline",
            zorder=4,
        )
        if note := _note(scenario.model, name):
            ink = "white" if is_infected else _OTHER
            axes.text(
                x,
                y - RADIUS * 0.6,
                note,
                size=8 * shrink,
                color=ink,
                ha="center",
                va="center",
                zorder=4,
            )
    for arrow in arrows:
        _arrow(axes, arrow, shrink)
    # These would put the same loop on every box.
    along = [f"{name}: {flow.arrow}" for name, flow in scenario.model.flows.items() if flow.along]
    key = [_KEY, plot.label(f"Also {'; '.join(along)}.", 110, 3)] if along else [_KEY]
    figure.supxlabel("\n".join(key), size=11, color=_OTHER, weight="normal")
    return figure


def _box_text(label: str) -> str:
    """Several words go on two lines, since the widest box sets the width of them all."""
    for width in range(_SHORTEST_LINE, _LONGEST_LINE):
        if (text := plot.label(label, width)).split() == label.split():
            return text
    return plot.label(label, _LONGEST_LINE)


def _note(model: Model, name: str) -> str:
    if name in model.stages:
        return f"{model.stages[name].count} stages"
    return "shared" if name in model.split else ""


def _laid_out(
    system: System, infection: Infection | None, stretch: float
) -> tuple[Layout, list[_Arrow]]:
    """Flows with the same ends share an arrow. The world outside is named ""."""
    flows: dict[tuple[str, str], list[str]] = {}
    for name, leg in system.legs.items():
        if not isinstance(leg.route, Along):
            flows.setdefault((leg.route.source or "", leg.route.target or ""), []).append(name)
    edges = [(source, target) for source, target in flows if source and target and source != target]
    layout = Layout(system.scenario.model.compartments, edges, stretch)
    arrows, labels = [], system.scenario.labels
    for source, target in sorted(flows, key=lambda ends: ends not in edges):
        names = flows[source, target]
        own = (labels.get(name) or name.replace("_", " ") for name in flows_of(system, names))
        text = plot.label(", ".join(own), 14, 3)
        if source == target:
            text += "\n(between groups)"
        if (source, target) in edges:
            path, spot = layout.between(source, target, text)
        else:
            path, spot = layout.outside(source or target, not source, text)
        arrows.append(
            _Arrow(
                path, spot, text, not set(names).isdisjoint(infection.flows if infection else ())
            )
        )
    return layout, arrows


def _box(axes: Axes, x: float, y: float, stretch: float, colour: str, is_filled: bool) -> None:
    from matplotlib.patches import Polygon

    angles = np.linspace(-np.pi / 2, np.pi / 2, 40)
    right = np.column_stack([stretch + RADIUS * np.cos(angles), RADIUS * np.sin(angles)])
    outline = np.vstack([right, -right]) + np.array([x, y])
    fill = colour if is_filled else "white"
    axes.add_patch(Polygon(outline, facecolor=fill, edgecolor=colour, lw=3, zorder=3))


def _arrow(axes: Axes, arrow: _Arrow, shrink: float) -> None:
    from matplotlib.patches import FancyArrowPatch
    from matplotlib.path import Path

    colour, width = (_NEW, 2.8) if arrow.is_new_infection else (_OTHER, 1.5)
    tip = arrow.path[-1]
    shaft = arrow.path[np.linalg.norm(arrow.path - tip, axis=1) > 0.2]
    axes.plot(*shaft.T, color=colour, lw=width, solid_capstyle="round")
    head = Path([shaft[-1], tip])
    axes.add_patch(
        FancyArrowPatch(path=head, arrowstyle="-|>", mutation_scale=20, color=colour, lw=width)
    )
    x, y = arrow.spot
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}
    axes.text(x, y, arrow.text, size=11 * shrink, ha="center", va="center", bbox=backing, zorder=4)
