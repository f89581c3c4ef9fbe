"""What a start does to the state at once: its assignments and its moves."""

from __future__ import annotations

from collections.abc import Sequence

from seir_cli.equations.assignments import Assignment
from seir_cli.equations.routes import Along, Departure, Route, entering
from seir_cli.equations.space import STAGES
from seir_cli.equations.transitions import Transition
from seir_cli.equations.variables import FAILED_ON, STATUS, Status
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.program import Program
from seir_cli.solve.methods.base import ROUNDING, Method


def assign(p: Program, method: Method, assignments: Sequence[Assignment]) -> None:
    system = method.system
    values = [p[system.as_held(each.value)] for each in assignments]
    least = p[-ROUNDING * system.population(system.states.values())]
    people: dict[str, Node] = {}
    for each, value in zip(assignments, values, strict=True):
        name, is_sound = each.change.name, g.is_finite(value)
        if name in system.scenario.model.counted:
            before = p[system.compartments[name]]
            # A fixed-step method may have left it below 0 already.
            is_sound &= (value >= least) | (before < 0)
            value = g.where(value >= least, g.maximum(value, 0), value)
            people[name] = g.where(each.mask, value, people.get(name, before))
        elif name in system.states:
            p[system.states[name]] = g.where(each.mask, value, p[system.states[name]])
        else:
            is_assigned, stored = system.lowering.assigned[name]
            p[is_assigned] = g.where(each.mask, 1, p[is_assigned])
            p[stored] = g.where(each.mask, value, p[stored])
        with p.when(g.anywhere(each.mask & ~is_sound)):
            p.update({STATUS: Status.BAD_ASSIGNMENT, FAILED_ON: system.assignments.index(each)})
    set_people(p, method, people)


def set_people(p: Program, method: Method, people: dict[str, Node]) -> None:
    """Adds to the first stage, or takes from all in proportion."""
    system = method.system
    for name, value in method.round_people(p, people).items():
        state, before = system.states[name], p[system.compartments[name]]
        if state is not system.compartments[name]:
            share = g.where(value < before, g.safe_div(before - value, before), 0)
            taken = method.round_move(p, p[state] * share, [STAGES])
            value = p[state] - taken + entering(g.maximum(value - before, 0), state.shape)
        p[state] = value


def move(p: Program, method: Method, moves: Sequence[Transition], index: int) -> None:
    """All at once, from the state before. `index` is the intervention's."""
    system = method.system
    amounts: list[tuple[Route, Node]] = []
    left = {name: p[state] for name, state in system.states.items()}
    is_unsound = g.FALSE
    for each in moves:
        route, rate = each.route, p[system.as_held(each.rate)]
        amount = p[system.as_held(each.amount)]
        is_sound = g.is_finite(amount)
        if system.counts_people:
            # A fixed-step method may have left the source below 0; then there is nothing to take.
            is_sound &= (amount >= 0) | (left[route.source] < 0 if route.source else g.FALSE)
            amount = _capped(p, method, route, amount, left)
        is_unsound |= g.anywhere(~is_sound)
        if isinstance(route, Along):  # the sum of a row can hide a negative share
            is_unsound |= g.anywhere(rate < 0)
        amounts.append((route, amount))
        if isinstance(route, Departure):
            amounts.append((route.arrival, method.arrivals(p, route, amount, rate)))
    with p.when(is_unsound):
        p.update({STATUS: Status.BAD_MOVE, FAILED_ON: index})
    for name, change in system.net_change(amounts).items():
        if change is not g.ZERO:
            p[system.states[name]] = p[system.states[name]] + change


def _capped(p: Program, method: Method, route: Route, amount: Node, left: dict[str, Node]) -> Node:
    """At most what is `left` in the source, which it then reduces."""
    if not (source := route.origin):
        return method.round_move(p, g.maximum(amount, 0), [])
    held, pooled = left[source.compartment], route.pooled(source)
    if pooled:
        wanted = g.total(amount, pooled)
        amount = amount * g.where(wanted > held, held / wanted, 1)
    amount = g.maximum(g.minimum(amount, held), 0)
    amount = method.round_move(p, amount, [STAGES] * (route.stages > 1) + pooled)
    left[source.compartment] = held - route.at(source, amount)
    return amount
