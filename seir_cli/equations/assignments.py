"""`assign`: what a start gives to compartments, and to parameters, which then become variables."""

from __future__ import annotations

from dataclasses import dataclass

from seir_cli.equations.lowering import BEFORE_EFFECTS, Lowering
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node, Shape
from seir_cli.scenario.records import Change, Intervention, Scenario


@dataclass(frozen=True, eq=False)
class Assignment:
    """A new value in the groups where `mask` holds."""

    change: Change
    mask: Node
    value: Node


def assignments(record: Intervention, lowering: Lowering) -> tuple[Assignment, ...]:
    """The more general come first, so that exceptions for groups overwrite them."""
    changes = sorted(record.assigns, key=lambda change: len(change.labels))
    return tuple(_lowered(change, lowering) for change in changes)


def _lowered(change: Change, lowering: Lowering) -> Assignment:
    name, space, place = change.name, lowering.space, change.value.place
    if name not in lowering.states:
        base = g.as_number(lowering.name(name, BEFORE_EFFECTS))
        value = lowering.number(change.value, BEFORE_EFFECTS)
        lowering.check_effect(change, value, base, is_factor=False)
        return Assignment(change, lowering.mask(change, base), value)
    shape, selection = lowering.shapes[name], space.select(change.labels, place)
    space.require_axes(name, shape, [dimension for dimension, _ in selection], place)
    value = lowering.by_group(change.value, BEFORE_EFFECTS)
    space.require_fit(name, shape, value, change.value)
    return Assignment(change, space.mask(selection), value)


def parameter_shapes(scenario: Scenario) -> dict[str, Shape]:
    """Of those that are assigned. One that gets a value by group passes its axes on to others."""
    changes = [change for each in scenario.interventions.values() for change in each.assigns]
    changes = [change for change in changes if change.name in scenario.parameters]
    shapes: dict[str, Shape] = {change.name: () for change in changes}
    while shapes:
        lowering = Lowering(scenario, assigned=shapes)
        parts = {name: [lowering.name(name, BEFORE_EFFECTS)] for name in shapes}
        for each in (_lowered(change, lowering) for change in changes):
            parts[each.change.name] += [each.mask, each.value]
        before, shapes = shapes, {name: g.joint_shape(nodes) for name, nodes in parts.items()}
        if shapes == before:
            break
    return shapes
