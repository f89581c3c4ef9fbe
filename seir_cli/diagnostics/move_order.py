"""Finds lists of moves in which a later move takes its amount from what an earlier one changed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from seir_cli.equations.routes import Departure
from seir_cli.equations.system import System
from seir_cli.equations.transitions import Transition
from seir_cli.equations.variables import TIME
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node
from seir_cli.kernel.packing import Packing
from seir_cli.kernel.transform import substitute

_SAME = 1e-9


def moves_in_turn(system: System) -> Iterator[str]:
    """Quiet where the result is that of all moves at once, or the same in the opposite order."""
    for intervention in system.interventions:
        moves, start = intervention.moves, intervention.options["start"]
        if len(moves) < 2:
            continue
        in_turn = _after(system, start, moves)
        others = _after(system, start, moves, at_once=True), _after(system, start, moves[::-1])
        if not any(np.allclose(in_turn, other, _SAME, 0, equal_nan=True) for other in others):
            yield (
                f"the moves of '{intervention.record.name}' are made in turn, each from what the "
                "ones before have left, so their order matters and people may move twice. To move "
                "everyone once, write one move, like {of: [S, I, R], along: age, shares: 1/10}. "
                "Or list the move out of a place before the move into it: oldest first."
            )


def _after(
    system: System, t: Node, moves: Sequence[Sequence[Transition]], at_once: bool = False
) -> Array:
    """From a state in which every compartment and group has another number of people."""
    packing = Packing(system.states.values())
    people = (
        (2 + np.sin(np.arange(packing.size))) * (system.initial_population() or 1) / packing.size
    )
    state: dict[Node, Node] = {symbol: symbol for symbol in packing.symbols}
    for move in moves:
        parts = [(each.route, each.amount) for each in move]
        parts += [
            (each.route.arrival, each.route.arrival.amount(each.rate, system.states))
            for each in move
            if isinstance(each.route, Departure)
        ]
        amounts = system.without_interventions(amount for _, amount in parts)
        amounts = substitute(amounts, {TIME: t} if at_once else state | {TIME: t})
        shaped = ((r, g.broadcast(x, r.shape)) for (r, _), x in zip(parts, amounts, strict=True))
        for name, change in system.net_change(shaped).items():
            state[system.states[name]] += change
    values = dict(zip(state, packing.split(people), strict=True))
    return Packing.join(system.evaluate(list(state.values()), values))
