"""Loops as nodes, for a value that has no closed form but must go wherever a formula can.

A loop hides its body, so substitution and switches see only what it reads from outside.
`Listing` turns it into statements, and no executor knows of it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import TypeAlias

from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import ZERO, Node, Operand
from seir_cli.kernel.transform import derivative, fixed_parts, substitute

# From the state: whether to go on, and the next state.
Round: TypeAlias = Callable[[list[Node]], tuple[Node, Sequence[Operand]]]
_serials = count()


@dataclass(eq=False)
class Loop:
    """`goes_on` and `following` are built on the symbols `state` and `inputs` alone.

    A node for one part of the final state has the first state, and then the inputs, as arguments.
    """

    serial: int
    state: list[Node]
    inputs: list[Node]
    goes_on: Node
    following: list[Node]
    remembered: int
    _with_slopes: dict[tuple[bool, ...], Loop] = field(default_factory=dict)

    def results(self, args: Sequence[Node]) -> list[Node]:
        pairs = zip(args, self.state + self.inputs, strict=True)
        full = tuple(g.broadcast(arg, symbol.shape) for arg, symbol in pairs)
        return [g.make("iterate", full, (self, i), x.shape) for i, x in enumerate(self.state)]

    def slope(self, index: int, args: Sequence[Node], slopes: Sequence[Node]) -> Node:
        """By a loop that carries the slope of the state along."""
        if self.remembered:
            return ZERO
        size = len(self.state)
        moves = tuple(slope is not ZERO for slope in slopes[size:])
        if moves not in self._with_slopes:
            moving = self.state + [x for x, m in zip(self.inputs, moves, strict=True) if m]
            serial = next(_serials)
            rates = _symbols(f"slope {serial}", moving)
            following = derivative(self.following, dict(zip(moving, rates, strict=True)))
            state, inputs = self.state + rates[:size], self.inputs + rates[size:]
            self._with_slopes[moves] = Loop(
                self.serial, state, inputs, self.goes_on, self.following + following, 0
            )
        given = [*args[:size], *slopes[:size], *args[size:]]
        given += [slope for slope in slopes[size:] if slope is not ZERO]
        return self._with_slopes[moves].results(given)[size + index]


def iterate(start: Sequence[Operand], advance: Round, remembered: int = 0) -> list[Node]:
    """The state at which `advance` says to stop, which it must do for any numbers, NaN included.

    Each part keeps the shape that it starts with. What does not depend on the state is computed
    once, before the loop; but loops that `advance` makes run only within it.

    The first `remembered` parts are guesses. They start as constants, and then where this loop last
    left them in the same call. Such a loop has no slope, so it suits a stationary point.
    """
    serial, first = next(_serials), [g.lift(x) for x in start]
    state = _symbols(f"state {serial}", first)
    goes_on, following = advance(state)
    body = [goes_on, *(g.as_number(g.lift(x)) for x in following)]
    inner = [n for n in g.walk(body) if n.op == "iterate" and n.attr[0].serial > serial]
    outside = [n for n in fixed_parts(body, state + inner) if n.op not in ("const", "truth")]
    inputs = _symbols(f"input {serial}", outside)
    stand_ins = {n: x > 0 if n.is_logical else x for n, x in zip(outside, inputs, strict=True)}
    goes_on, *parts = substitute(body, stand_ins)
    loop = Loop(serial, state, inputs, goes_on, parts, remembered)
    return loop.results([*first, *map(g.as_number, outside)])


def repeat(
    rounds: int, start: Sequence[Node], advance: Callable[[Node, list[Node]], Sequence[Node]]
) -> list[Node]:
    """`advance` is given 0, 1, 2... and the state."""

    def counted(state: list[Node]) -> tuple[Node, list[Node]]:
        done, *rest = state
        return done < rounds, [done + 1, *advance(done, rest)]

    return iterate([0, *start], counted)[1:]


def _symbols(prefix: str, like: Sequence[Node]) -> list[Node]:
    return [g.symbol(f"{prefix}.{index}", node.shape) for index, node in enumerate(like)]
