"""Finds what was meant as one shared pool, such as a well, and has a copy in every group."""

from __future__ import annotations

import math
from collections.abc import Iterator

from seir_cli.equations.routes import Along
from seir_cli.equations.system import System
from seir_cli.errors import listing
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.reproduction.infection import populations


def copied_pools(system: System) -> Iterator[str]:
    """A warning for each population that is alike in all groups, beside one that is not."""
    found = populations(system)
    if len(found) < 2 or not system.counts_people:
        return
    alike = [[a for a in system.space.axes if _is_alike(system, each, a)] for each in found]
    for population, own in zip(found, alike, strict=True):
        axes = [axis for axis in own if not all(axis in others for others in alike)]
        names = system.in_order(population)
        is_filled = any(f.route.target in population for f in system.legs.values())
        shapes = [system.lowering.shapes[name] for name in names]
        axes = [a for a in axes if any(x[system.space.dimension(a)] > 1 for x in shapes)]
        if not axes or not (is_filled or population & system.scenario.initial.keys()):
            continue
        count = math.prod(len(system.space.groups[axis]) for axis in axes)
        kept = ", ".join(
            a for a in system.scenario.model.split.get(names[0], system.space.axes) if a not in axes
        )
        split = ", ".join(f"{name}: [{kept}]" for name in names)
        yield (
            f"each of the {count:,} groups of {' and '.join(axes)} has its own full copy of "
            f"{listing(names)}, so sum({names[0]}), and {names[0]} in metrics and plots, is "
            f"{count:,} times one pool. For one shared pool, write split: {{{split}}} "
            "under 'model'."
        )


def _is_alike(system: System, population: set[str], axis: str) -> bool:
    """Whether nothing sets these compartments apart from group to group of an axis."""
    nodes = [system.initial[name] for name in population]
    dimension = system.space.dimension(axis)
    rates = [(leg.route, leg.rate) for leg in system.legs.values()]
    for route, rate in [*rates, *((move.route, move.rate) for move in system.moves)]:
        if {route.source, route.target} & population:
            is_along = isinstance(route, Along) and route.dimension == dimension
            if is_along or any(dimension in dict(site.groups) for site in route.targets):
                return False
            nodes.append(rate)
    own = {system.states[name] for name in population}
    varying: set[Node] = set()
    for node in g.walk(nodes, own):
        if node.shape and node.shape[dimension] > 1:
            is_source = not node.args or node.op == "mix"
            if is_source or not varying.isdisjoint(node.args):
                varying.add(node)
    return varying.isdisjoint(nodes)
