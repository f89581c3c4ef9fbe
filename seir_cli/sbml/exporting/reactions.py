"""The reactions behind a flow: one for each group, stage and journey."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from seir_cli.equations.routes import Arrival, Departure
from seir_cli.equations.system import System
from seir_cli.equations.transitions import Transition
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.sbml.exporting.cells import Cells, Index, moved


class Channel(NamedTuple):
    """`destination` is the group that a journey goes to."""

    cell: Index
    rate: Node
    changes: dict[Node, float]
    destination: str = ""


def channels(system: System, cells: Cells, flow: Transition) -> Iterator[Channel]:
    if isinstance(flow.route, Departure):
        found = _journeys(system, cells, flow, flow.route)
    elif isinstance(flow.route, Arrival):  # its departure has both ends
        return
    else:
        found = _by_cell(system, cells, flow)
    yield from (each for each in found if each.rate is not g.ZERO and each.changes)


def _journeys(
    system: System, cells: Cells, flow: Transition, route: Departure
) -> Iterator[Channel]:
    state, dimension = system.states[route.sources[0].compartment], route.dimension
    for index, people in cells.of(state).items():
        labels = system.space.groups[system.space.axes[dimension - 1]]
        cells.count(len(labels))
        for column, label in enumerate(labels):
            rate = cells.at(flow.rate, moved(index, 0, column)) * people
            arrived = cells.at(state, moved(index, dimension, column))
            yield Channel(index, rate, {people: -1, arrived: 1}, label)


def _by_cell(system: System, cells: Cells, flow: Transition) -> Iterator[Channel]:
    """What the compartments gain is linear in the events, and its weights are the counts."""
    events = g.symbol("events", flow.route.shape)
    changes: dict[Node, dict[Node, float]] = defaultdict(lambda: defaultdict(float))
    for name, change in system.net_change([(flow.route, events)]).items():
        for index, people in cells.of(system.states[name]).items() if change is not g.ZERO else ():
            for event, count in _weights(cells.at(change, index)):
                changes[event][people] += count
    for index, event in cells.of(events).items():
        net = {people: count for people, count in changes[event].items() if count}
        yield Channel(index, cells.at(flow.amount, index), net)


def _weights(linear: Node) -> Iterator[tuple[Node, float]]:
    pending = [(linear, 1.0)]
    while pending:
        node, weight = pending.pop()
        if node.op == "symbol":
            yield node, weight
        elif node.op == "mul":
            pending.append((node.args[0], weight * node.args[1].attr))
        elif node is not g.ZERO:
            *first, last = node.args
            pending += [
                (last, weight if node.op == "add" else -weight),
                *((x, weight) for x in first),
            ]
