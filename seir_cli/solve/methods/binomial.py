"""The chain-binomial method. All exits of a compartment are one draw, so nobody leaves twice."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import accumulate

import numpy as np

from seir_cli.equations.routes import Departure, Route, Site
from seir_cli.equations.space import STAGES
from seir_cli.equations.variables import STATUS, Status
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node
from seir_cli.kernel.program import Memory, Program
from seir_cli.solve.methods import counts, sharing, streams
from seir_cli.solve.methods.channels import Channel
from seir_cli.solve.methods.fixed_step import next_grid_point
from seir_cli.solve.methods.stochastic import MOST_PEOPLE, Stochastic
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
        [key] = p.call(streams.key_of_moment, [step.end.t, *streams.RUN_KEY], [()])
        sizes = (channel.rate.size for channel in self.channels)
        first_cells = dict(zip(self.channels, accumulate(sizes, initial=0), strict=False))
        by_source: dict[str | None, list[Channel]] = {}
        for channel in self.channels:
            by_source.setdefault(_drawn_from(channel.route), []).append(channel)
        events: dict[Channel, Node] = {}
        for source, own in by_source.items():
            expected = [g.broadcast(middle.value(c.rate) * h, c.rate.shape) for c in own]
            people = [middle.value(self.system.states[source])] if source else []
            draw = partial(_exits if source else _arrivals, [first_cells[c] for c in own])
            drawn = p.call(draw, [key, *people, *expected], [c.rate.shape for c in own])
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


def _within(values: Array, most: float) -> Array:
    """Idle and failed lanes draw too, and may hold anything, NaN included."""
    return np.fmin(np.fmax(values, 0), most)


def _arrivals(firsts: list[int], _: Memory, key: Array, *expected: Array) -> list[Array]:
    return [
        counts.poisson(streams.keyed(key, first, mean.shape), _within(mean, MOST_PEOPLE))
        for first, mean in zip(firsts, expected, strict=True)
    ]


def _exits(firsts: list[int], _: Memory, key: Array, people: Array, *by_cell: Array) -> list[Array]:
    """First how many leave, and then how many of those take each way out, and to which group."""
    uniforms = [streams.keyed(key, first, people.shape) for first in firsts]
    pools = [people.reshape((1,) * (x.ndim - people.ndim) + people.shape).shape for x in by_cell]
    expected = [
        _summed_to(x, pool).reshape(people.shape) for x, pool in zip(by_cell, pools, strict=True)
    ]
    remaining = [expected[-1]]
    for amount in reversed(expected[:-1]):
        remaining.insert(0, amount + remaining[0])
    chance = _within(-np.expm1(-remaining[0] / people), 1)
    leaving = counts.binomial(uniforms[-1], _within(people, MOST_PEOPLE), chance)
    taken = []
    for uniform, amount, rest in zip(uniforms[:-1], expected, remaining, strict=False):
        taken.append(counts.binomial(uniform, leaving, _within(amount / rest, 1)))
        leaving = leaving - taken[-1]
    return [
        sharing.spread(key, 1 + first, count.reshape(pool), weights)
        for first, count, pool, weights in zip(
            firsts, [*taken, leaving], pools, by_cell, strict=True
        )
    ]


def _summed_to(values: Array, shape: tuple[int, ...]) -> Array:
    axes = tuple(axis for axis, size in enumerate(shape) if size < values.shape[axis])
    return values.sum(axis=axes, keepdims=True) if axes else values
