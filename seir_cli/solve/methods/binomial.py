"""The chain-binomial method. All exits of a compartment are one draw, so nobody leaves twice."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from seir_cli.equations.variables import STATUS, Status
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node
from seir_cli.kernel.program import Memory, Program
from seir_cli.solve.methods import counts, streams
from seir_cli.solve.methods.fixed_step import next_grid_point
from seir_cli.solve.methods.stochastic import MOST_PEOPLE, Stochastic
from seir_cli.solve.steps import Point, Step


class Binomial(Stochastic):
    """The rates of a step are those of its first state, at its middle in time."""

    most_lanes = 1024

    def attempt(self, p: Program, start: Point) -> tuple[Step, Node]:
        step = self.flat_step(start, next_grid_point(start.t, self.system.solver["step"]))
        self.note_if_too_coarse(p, start, step.end.t)
        return step, self.check_rates(p, [_middle(step)])

    def jump(self, p: Program, step: Step) -> None:
        self.accumulate(p, step)
        shape, middle, h = self.system.space.shape, _middle(step), step.end.t - step.start.t
        [key] = p.call(streams.key_of_moment, [step.end.t, *streams.RUN_KEY], [()])
        by_source: dict[str | None, list[int]] = {}
        for index, flow in enumerate(self.flows):
            by_source.setdefault(flow.route.source, []).append(index)
        events: dict[str, Node] = {}
        for source, indices in by_source.items():
            expected = [g.broadcast(middle.value(self.rate(i)) * h, shape) for i in indices]
            people = [middle.value(self.system.states[source])] if source else []
            draw = partial(_exits if source else _arrivals, indices)
            drawn = p.call(draw, [key, *people, *expected], [shape] * len(indices))
            events |= {self.flows[i].name: n for i, n in zip(indices, drawn, strict=True)}
        self.apply_events(p, events)
        with p.when(p[self.system.population(self.system.symbols)] >= MOST_PEOPLE):
            p[STATUS] = Status.UNCOUNTABLE


def _middle(step: Step) -> Point:
    return replace(step.start, t=(step.start.t + step.end.t) * 0.5)


def _within(values: Array, most: float) -> Array:
    """Idle and failed lanes draw too, and may hold anything, NaN included."""
    return np.fmin(np.fmax(values, 0), most)


def _arrivals(flows: list[int], _: Memory, key: Array, *expected: Array) -> list[Array]:
    return [
        counts.poisson(streams.keyed(key, flow, mean.shape), _within(mean, MOST_PEOPLE))
        for flow, mean in zip(flows, expected, strict=True)
    ]


def _exits(flows: list[int], _: Memory, key: Array, people: Array, *expected: Array) -> list[Array]:
    """First how many leave, and then how many of those take each way out."""
    uniforms = [streams.keyed(key, flow, people.shape) for flow in flows]
    remaining = [expected[-1]]
    for amount in reversed(expected[:-1]):
        remaining.insert(0, amount + remaining[0])
    chance = _within(-np.expm1(-remaining[0] / people), 1)
    leaving = counts.binomial(uniforms[-1], _within(people, MOST_PEOPLE), chance)
    taken = []
    for uniform, amount, rest in zip(uniforms[:-1], expected, remaining, strict=False):
        taken.append(counts.binomial(uniform, leaving, _within(amount / rest, 1)))
        leaving = leaving - taken[-1]
    return [*taken, leaving]
