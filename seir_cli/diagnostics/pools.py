"""Finds what was meant as one shared pool, such as a well, and has a copy in every group."""

from __future__ import annotations

import math
from collections.abc import Iterator

from seir_cli.equations.lowering import RUN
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
        is_filled = any(f.route.target in population for f in system.flows.values())
        if not axes or not (is_filled or population & system.scenario.initial.keys()):
            continue
        labels = [system.space.groups[axis] for axis in axes]
        count = math.prod(map(len, labels))
        one = f"{names[0]}[{', '.join(each[0] for each in labels)}]"
        yield (
            f"each of the {count:,} groups of {' and '.join(axes)} has its own full copy of "
            f"{listing(names)}, so sum({names[0]}), and {names[0]} in metrics and plots, is "
            f"{count:,} times one pool. For one shared pool, keep it in one group: write {one} "
            "under 'initial', in the flows that fill it, and in the rates that it drives."
        )


def _is_alike(system: System, population: set[str], axis: str) -> bool:
    """Whether nothing sets these compartments apart from group to group of an axis."""
    nodes = [system.initial[name] for name in population]
    dimension = system.space.dimension(axis)
    rates = [(flow, system.lowering.name(name, RUN)) for name, flow in system.flows.items()]
    rates += [(move, move.amount) for move in system.moves]
    for transition, rate in rates:
        if {transition.route.source, transition.route.target} & population:
            if dimension in dict(transition.route.target_groups):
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
