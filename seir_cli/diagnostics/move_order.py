"""Finds lists of moves in which a later move takes its amount from what an earlier one changed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from seir_cli.equations.system import System, Transition
from seir_cli.equations.variables import TIME
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node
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
                "everyone once, list the move out of a place before the move into it: "
                "oldest first. For an exchange, go through a spare compartment."
            )


def _after(system: System, t: Node, moves: Sequence[Transition], at_once: bool = False) -> Array:
    """From a state in which every compartment and group has another number of people."""
    shape, count = system.space.shape, len(system.states)
    cells = np.arange(count * max(int(np.prod(shape)), 1)).reshape(count, *shape, 1)
    people = (2 + np.sin(cells)) * (system.initial_population() or 1) / cells.size
    state: dict[Node, Node] = {symbol: symbol for symbol in system.states.values()}
    for move in moves:
        [amount] = system.without_interventions([move.amount])
        [amount] = substitute([amount], {TIME: t} if at_once else state | {TIME: t})
        for name, change in system.net_change([(move.route, g.broadcast(amount, shape))]).items():
            state[system.states[name]] += change
    return np.stack(system.evaluate(list(state.values()), dict(zip(state, people, strict=True))))
