"""Fits the steps to what metrics and triggers watch, without one affecting another."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from seir_cli.equations.sliding import Sliding
from seir_cli.equations.switches import Switches, bounds_of, comparisons_in
from seir_cli.equations.variables import PASS, SINCE, TIME
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.transform import derivative, substitute, varies_with


@dataclass
class Observers:
    """`step` is that of a fixed-step method. An adaptive one resolves what we `integrate`.

    A stop changes what a fixed-step method computes. So a metric that needs stops of its own is
    read from a further pass over the run, which alone makes them. `passes` has the results of
    each, by its number, and `curves` the watched values nonlinear in t. `gaps` are those of
    them that are watched for their sign.
    """

    switches: Switches
    sliding: Sliding
    states: list[Node]
    step: Node | None
    integrate: Callable[[Node], object]
    may_hold: Callable[[Node], bool]
    passes: dict[int, list[Node]] = field(default_factory=dict)
    curves: list[Node] = field(default_factory=list)
    gaps: list[Node] = field(default_factory=list)
    _numbers: dict[frozenset[Node], int] = field(default_factory=dict)

    def add(self, series: Node, is_watched: bool) -> tuple[Node, int]:
        """A metric's series with its switches held, and its pass; 0 is the run itself.

        A condition that `is_watched` within each step needs stops only where its sides jump.
        """
        own = self.switches.branch()
        series = own.hold_sides(series, clock=False) if is_watched else own.hold(series)
        series = self.sliding.mixed(series)
        for followed in (series, *own.flags.values()):
            self.follow(followed, own)
        stops = frozenset([*own.moments, *own.flags]).difference(self.switches.moments)
        number = 0
        if stops and self.step is not None:
            number = self._numbers.setdefault(stops, len(self._numbers) + 1)
        self.switches.adopt(own, in_pass(number))
        return series, number

    def follow(self, watched: Node, switches: Switches) -> None:
        """Makes steps short enough for what is watched, if it is nonlinear in t or can ripple."""
        if watched.op == "whole":
            watched = g.any_of(bounds_of(watched, watched))
        curves = [watched]
        if watched.is_logical:
            curves = [switches.hold(c.args[1] - c.args[0]) for c in comparisons_in(watched)]
        for curve in curves:
            is_timed = varies_with(derivative([curve], {TIME: g.ONE})[0], [TIME])
            if is_timed:
                self.curves.append(curve)
                self.gaps += [curve] if watched.is_logical else []
            if self.step is None and (is_timed or self._can_ripple(curve)):
                # What a loop finds changes with its inputs, and is too dear for every stage.
                loops = [n for n in g.walk([curve]) if n.op == "iterate" and n.attr[0].remembered]
                ones = {n: g.broadcast(g.ONE, n.shape) for n in loops}
                self.integrate(substitute([curve], ones)[0])
            elif self.step is not None and is_timed and watched.is_logical:
                switches.moments |= dict.fromkeys(self._stops_within_waves(curve, self.step))

    def _can_ripple(self, curve: Node) -> bool:
        """Whether it can turn many times while the state moves steadily."""
        waves = (
            node for node in g.walk([curve]) if node.op in ("sin", "cos", "exp", "tanh", "atan")
        )
        return any(varies_with(wave, self.states) for wave in waves)

    def _stops_within_waves(self, curve: Node, step: Node) -> Iterator[Node]:
        """Stops that cut a fixed step longer than a quarter of a sine's period."""
        for node in g.walk([curve]):
            if node.op in ("sin", "cos") and varies_with(node, [TIME]):
                quarter = math.pi / 2 / abs(derivative(node.args, {TIME: g.ONE})[0])
                if self.may_hold(quarter < step):
                    yield g.where(quarter < step, SINCE + quarter, g.INFINITY)


def in_pass(number: int) -> Node:
    """What belongs to the run itself is part of every pass."""
    return g.equal(PASS, number) if number else g.TRUE
