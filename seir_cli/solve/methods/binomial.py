"""The chain-binomial method. All exits of a compartment are one draw, so nobody leaves twice."""

from __future__ import annotations

from dataclasses import replace
from itertools import accumulate

from seir_cli.equations.routes import Departure, Route, Site
from seir_cli.equations.space import STAGES
from seir_cli.equations.variables import STATUS, Status
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node
from seir_cli.kernel.program import Memory, Program
from seir_cli.solve.methods import sharing, streams
from seir_cli.solve.methods.channels import Channel
from seir_cli.solve.methods.fixed_step import next_grid_point
from seir_cli.solve.methods.stochastic import MOST_PEOPLE, Stochastic, cell_index
from seir_cli.solve.steps import Point, Step


class Binomial(Stochastic):
    """The rates of a step are those of its first state, at its middle in time."""

    most_lanes = 1024

    def attempt(self, p: Program, start: Point) -> tuple[Step, Node]:
        step = self.drift.in_substeps(
            p, start, next_grid_point(start.t, self.system.solver["step"])
        )
        self.note_if_too_coarse(p, start, step.end.t)
        return step, self.check_rates(p, [_middle(step)])

    def jump(self, p: Program, step: Step) -> None:
        self.accumulate(p, step)
        middle, h = _middle(step), step.end.t - step.start.t
        key = streams.key_of_moment(step.end.t)
        sizes = (channel.rate.size for channel in self.channels)
        first_cells = dict(zip(self.channels, accumulate(sizes, initial=0), strict=False))
        by_source: dict[str | None, list[Channel]] = {}
        for channel in self.channels:
            by_source.setdefault(_drawn_from(channel.route), []).append(channel)
        events: dict[Channel, Node] = {}
        for source, own in by_source.items():
            expected = [g.broadcast(middle.value(c.rate) * h, c.rate.shape) for c in own]
            firsts = [first_cells[channel] for channel in own]
            if source:
                people = middle.value(self.system.states[source])
                drawn = _exits(p, key, firsts, people, expected)
            else:
                drawn = _arrivals(key, firsts, expected)
            events |= zip(own, drawn, strict=True)
        events = self._within_other_sources(p, events)
        arrivals = [
            (route.arrival, self.destinations(p, key, 1 + first_cells[c], route, n, matrix))
            for c, n in events.items()
            if isinstance(route := c.route, Departure)
            for matrix in [self.matrix_of(c, middle)]
        ]
        self.apply_events(p, {channel: events[channel] for channel in self.channels}, arrivals)
        with p.when(p[self.system.population(self.system.symbols)] >= MOST_PEOPLE):
            p[STATUS] = Status.UNCOUNTABLE

    def _within_other_sources(self, p: Program, events: dict[Channel, Node]) -> dict[Channel, Node]:
        """Drops the events for which a source that no draw was made from has too few left."""
        left = {name: p[people] for name, people in self.system.compartments.items()}
        for channel, count in events.items():
            if (route := channel.route).origin and (source := _drawn_from(route)):
                left[source] -= route.at(route.origin, route.passed(count))
        kept = {}
        for channel, count in events.items():
            route = channel.route
            others = [site for site in route.sources if site.count]
            others = [x for x in others if x is not route.origin or not _drawn_from(route)]
            for site in others:
                count = self._at_most(p, route, site, count, left[site.compartment])
            for site in others:
                left[site.compartment] -= route.at(site, route.passed(count))
            kept[channel] = count
        return kept

    def _at_most(self, p: Program, route: Route, site: Site, count: Node, held: Node) -> Node:
        together, exiting = [STAGES, *route.pooled(site)], route.exiting(count)
        groups = [(d, index) for d, index in site.groups if d in together]
        possible = g.floor(g.maximum(g.pick_all(held, groups), 0) / site.count)
        wanted = g.total(exiting, together)
        share = g.where(wanted > possible, possible / wanted, 1)
        if wanted is exiting:
            return g.minimum(count, possible)
        return count - exiting + self.round_move(p, exiting * share, together)


def _drawn_from(route: Route) -> str | None:
    """The source whose people each have a chance to leave. Other events are Poisson's."""
    site = route.origin
    is_in_place = site is not None and set(site.groups) <= set(route.selection)
    return route.source if site and site.count == 1 and is_in_place else None


def _middle(step: Step) -> Point:
    return replace(step.start, t=(step.start.t + step.end.t) * 0.5)


def _arrivals(key: Node, firsts: list[int], expected: list[Node]) -> list[Node]:
    return [
        g.apply("poisson", streams.keyed(key, first + cell_index(mean.shape)), mean)
        for first, mean in zip(firsts, expected, strict=True)
    ]


def _exits(
    p: Program, key: Node, firsts: list[int], people: Node, by_cell: list[Node]
) -> list[Node]:
    """First how many leave, and then how many of those take each way out, and to which group."""
    uniforms = [streams.keyed(key, first + cell_index(people.shape)) for first in firsts]
    expected = [g.total(amounts, _pooled(people, amounts)) for amounts in by_cell]
    remaining = list(accumulate(reversed(expected)))[::-1]
    chance = -g.apply("expm1", -remaining[0] / people)
    leaving, taken = g.apply("binomial", uniforms[-1], people, chance), []
    for uniform, amount, rest in zip(uniforms[:-1], expected, remaining, strict=False):
        taken.append(g.apply("binomial", uniform, leaving, amount / rest))
        leaving -= taken[-1]
    return [
        _spread(p, key, 1 + first, count, weights)
        for first, count, weights in zip(firsts, [*taken, leaving], by_cell, strict=True)
    ]


def _pooled(people: Node, amounts: Node) -> list[int]:
    """The dimensions along which cells draw on the same people."""
    sizes = people.shape or (1,) * len(amounts.shape)
    return [d for d, size in enumerate(amounts.shape) if sizes[d] < size]


def _spread(p: Program, key: Node, stream: int, people: Node, weights: Node) -> Node:
    def drawn(_: Memory, keys: Array, pools: Array, by_cell: Array) -> list[Array]:
        pools = pools.reshape((1,) * (by_cell.ndim - pools.ndim) + pools.shape)
        return [sharing.spread(keys, stream, pools, by_cell)]

    if not _pooled(people, weights):
        return people
    return p.call(drawn, [key, people, weights], [weights.shape])[0]
