"""Where a flow or a move takes people from and to.

A route turns a *rate*, as written, into an *amount*: the events in each group, and in each stage of
its source. What the compartments gain and lose is linear in that amount.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

from seir_cli.equations.space import STAGES, Selection, Space
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import ZERO, Node, Shape
from seir_cli.kernel.transform import rebuild

Changes: TypeAlias = Iterator[tuple[str, Node]]


@dataclass(frozen=True)
class Site:
    """One end of a route. `shape` is its compartment's, with every dimension."""

    compartment: str
    shape: Shape
    groups: Selection = ()
    count: float = 1

    @property
    def stages(self) -> int:
        return self.shape[STAGES]


@dataclass(frozen=True)
class Route:
    """If it `ends_stay`, an event moves a person one stage on, and out from the last.

    Else it takes them out from any stage. One that `keeps_stage` delivers them to that same stage.
    """

    space: Space
    sources: tuple[Site, ...]
    targets: tuple[Site, ...]
    ends_stay: bool = False
    keeps_stage: bool = False

    @cached_property
    def origin(self) -> Site | None:
        """The source with stages, or else the first."""
        return max(self.sources, key=lambda site: site.stages, default=None)

    @property
    def source(self) -> str | None:
        return self.origin.compartment if self.origin else None

    @property
    def target(self) -> str | None:
        return self.targets[0].compartment if self.targets else None

    @property
    def stages(self) -> int:
        return self.origin.stages if self.origin else 1

    @cached_property
    def shape(self) -> Shape:
        """Of the amount: every axis that an end has."""
        _, *sizes = zip(*(site.shape for site in self.sources + self.targets), strict=True)
        return self.stages, *map(max, sizes)

    @cached_property
    def selection(self) -> Selection:
        """The groups in which events are counted: the sources', or else the targets'."""
        chosen = []
        for dimension in range(1, len(self.shape)):
            sites = [site for site in self.sources if site.shape[dimension] > 1] or [
                site for site in self.targets if site.shape[dimension] > 1
            ]
            indices = [dict(site.groups).get(dimension, -1) for site in sites]
            if indices and min(indices) >= 0:
                chosen.append((dimension, indices[0]))
        return tuple(chosen)

    @property
    def summed(self) -> list[int]:
        """The axes that no end has."""
        return _lacking(self.shape)

    def restrict(self, rate: Node) -> Node:
        """The rate in each of the route's groups: 0 in those that are not selected."""
        selected = g.where(self.space.mask(self.selection), g.total(rate, self.summed), 0)
        return g.broadcast(selected, (1, *self.shape[1:]))

    def amount(self, rate: Node, states: dict[str, Node]) -> Node:
        if not self.origin or self.stages == 1:
            return rate
        state = states[self.origin.compartment]
        people = g.total(state, [STAGES])
        return self.carried(_per_head(rate, people, g.pick_all(people, self.origin.groups)), state)

    def carried(self, per_head: Node, state: Node) -> Node:
        """The amount at a rate a head."""
        return g.broadcast(state * (per_head * (self.stages if self.ends_stay else 1)), self.shape)

    def exiting(self, amount: Node) -> Node:
        """Without the events that only move a person one stage on."""
        is_last = g.onehot(self.shape, STAGES, self.stages - 1)
        return g.where(is_last, amount, 0) if self.ends_stay else amount

    def passed(self, amount: Node) -> Node:
        """The events that users count, by group."""
        if self.ends_stay:
            return g.pick(amount, STAGES, self.stages - 1)
        return g.total(amount, [STAGES])

    def gains(self, amount: Node) -> Changes:
        if self.ends_stay and self.origin:
            yield self.origin.compartment, self.at(self.origin, g.shift(amount, self.shape, STAGES))
        for site in self.targets:
            if self.keeps_stage and site.compartment == self.source:
                yield site.compartment, self.at(site, amount)
            else:
                yield site.compartment, entering(self.at(site, self.passed(amount)), site.shape)

    def losses(self, amount: Node) -> Changes:
        for site in self.sources:
            own = amount if site is self.origin else self.passed(amount)
            yield site.compartment, self.at(site, own)

    def pooled(self, site: Site) -> list[int]:
        """The axes along which the events of all groups meet in one group of an end."""
        elsewhere = [d for d, index in site.groups if (d, index) not in self.selection]
        return [d for d in sorted({*_lacking(site.shape), *elsewhere}) if self.shape[d] > 1]

    def at(self, site: Site, amount: Node) -> Node:
        """What some events take from an end, or bring to it."""
        elsewhere = tuple(pair for pair in site.groups if pair not in self.selection)
        gathered = g.total(amount, self.pooled(site)) * site.count
        return g.where(self.space.mask(elsewhere), gathered, 0)


@dataclass(frozen=True)
class Along(Route):
    """From each group of an axis to the next. Its rate is a head, and people keep their stage."""

    dimension: int = 0

    def restrict(self, rate: Node) -> Node:
        last = self.shape[self.dimension] - 1
        return g.where(g.onehot(self.shape, self.dimension, last), 0, rate)

    def amount(self, rate: Node, states: dict[str, Node]) -> Node:
        return self.carried(rate, states[self.sources[0].compartment])

    def gains(self, amount: Node) -> Changes:
        yield self.sources[0].compartment, g.shift(amount, self.shape, self.dimension)


@dataclass(frozen=True)
class Departure(Along):
    """One half of travel by a matrix. With one amount for both, each step would hold n² numbers."""

    @property
    def square(self) -> Shape:
        return self.shape[self.dimension], *self.shape[1:]

    @property
    def arrival(self) -> Arrival:
        return Arrival(self.space, self.sources, self.targets, dimension=self.dimension)

    def restrict(self, rate: Node) -> Node:
        return g.where(diagonal(self.square, self.dimension), 0, rate)

    def carried(self, per_head: Node, state: Node) -> Node:
        return super().carried(g.total(per_head, [0]), state)

    def gains(self, amount: Node) -> Changes:
        yield from ()


@dataclass(frozen=True)
class Arrival(Along):
    """The other half. Its amount is by the group that people reach."""

    def carried(self, per_head: Node, state: Node) -> Node:
        square = (self.shape[self.dimension], *self.shape[1:])
        transposed = g.swap(per_head, square, self.dimension)
        return g.broadcast(g.mix(transposed, state, self.dimension), self.shape)

    def gains(self, amount: Node) -> Changes:
        yield self.sources[0].compartment, amount

    def losses(self, amount: Node) -> Changes:
        yield from ()


def diagonal(shape: Shape, dimension: int) -> Node:
    return g.equal(g.position(shape, 0), g.position(shape, dimension))


def entering(people: Node, shape: Shape) -> Node:
    """People by group, as a state in which all are in the first stage."""
    return g.where(g.onehot(shape, STAGES, 0), people, 0)


def with_counts(route: Route, counts: list[float]) -> Route:
    """The counts are for the sources, and then for the targets."""
    sites = zip(route.sources + route.targets, counts, strict=True)
    ends, split = tuple(replace(site, count=count) for site, count in sites), len(route.sources)
    return replace(route, sources=ends[:split], targets=ends[split:])


def _lacking(shape: Shape) -> list[int]:
    return [dimension for dimension, size in enumerate(shape) if size == 1 and dimension]


def _per_head(rate: Node, people: Node, selected: Node) -> Node:
    """rate / people, by cancelling where it can, which stays exact when nobody is there."""
    found: dict[Node, Node] = {people: g.ONE, selected: g.ONE, ZERO: ZERO}
    for node in g.walk([rate], found):
        # Which of its arguments may be divided, in place of the node.
        choices = [[0], [1]] if node.op == "mul" else []
        if node.op in ("div", "safe_div", "neg", "broadcast"):
            choices = [[0]]
        elif node.op in ("add", "sub", "where"):
            choices = [[-2, -1]]
        elif node.op == "total" and g.total(people, node.attr) is people:
            choices = [[0]]
        for chosen in choices:
            if all(node.args[i] in found for i in chosen):
                args = list(node.args)
                for i in chosen:
                    args[i] = found[args[i]]
                found.setdefault(node, rebuild(node, args))
    return found.get(rate, g.where(g.equal(people, 0), 0, rate / people))
