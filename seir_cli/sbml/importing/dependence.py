"""What each value of an imported model depends on, and what it is at t = 0."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

from seir_cli.equations.operators import operate
from seir_cli.equations.variables import TIME
from seir_cli.errors import InputError, shorten
from seir_cli.expressions.syntax import (
    INITIALLY,
    Call,
    Expr,
    Name,
    Number,
    names_followed,
    names_in,
    names_reached,
)
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.transform import derivative, varies_with
from seir_cli.sbml.importing import algebra
from seir_cli.sbml.importing.mathml import MEND_IT
from seir_cli.sbml.importing.records import Model


class Dependence:
    """`reacting` names the species that reactions change, and `states` those with rate rules too.

    The states and all that reads them are `on_states`. With what reads the time they are `moving`,
    and with what events reach they are `changing`.
    """

    def __init__(self, model: Model) -> None:
        self._model, quantities = model, model.quantities
        reactions = model.reactions.values()
        ends = {name for each in reactions for name, _ in each.reactants + each.products}
        self.reacting = [name for name in quantities if name in ends]
        self.states = [name for name, each in quantities.items() if name in ends or each.slope]
        slopes = {name: quantities[name].slope or algebra.ONE for name in self.states}
        self._drifting = [name for name, x in slopes.items() if algebra.plain_number(x) != 0]
        self._rules = {name: each.rule for name, each in quantities.items() if each.rule}
        self._rules |= {name: each.rate for name, each in model.reactions.items()}
        at_start = self._rules | {name: x.start for name, x in quantities.items() if x.start}
        self._order = self._in_order(at_start)
        self._values: dict[str, Node] = {"t": g.ZERO}
        for name in self._order:
            if name in at_start:
                self._values[name] = self._evaluate(at_start[name], self._values)
        self.assigned = {name for event in model.events.values() for name in event.assignments}
        self.on_states = self._following([*self.states, *model.reactions])
        self.moving = self._following([*self.on_states, "t"])
        self.changing = self._following([*self.moving, *self.assigned])

    def at_start(self, expr: Expr) -> float:
        """NaN where it has no value."""
        return float(self._evaluate(expr, self._values).attr)

    def moves(self, expr: Expr) -> bool:
        return not self.moving.isdisjoint(names_followed(expr))

    def changes(self, expr: Expr) -> bool:
        return not self.changing.isdisjoint(names_followed(expr))

    def read_by(self, exprs: Iterable[Expr]) -> set[str]:
        """During the run, directly or not."""
        names = (name for expr in exprs for name in names_followed(expr))
        return names_reached(names, self._rules, names_followed)

    def _in_order(self, formulas: Mapping[str, Expr]) -> list[str]:
        try:
            uses = {name: names_in(expr) for name, expr in formulas.items()}
            return list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            chain = error.args[1][::-1]
            owner = self._model.quantities.get(chain[0]) or self._model.reactions[chain[0]]
            cause = f"'{shorten(chain[0])}' depends on itself: {shorten(' -> '.join(chain))}."
            raise InputError(cause, owner.place, MEND_IT) from None

    def _following(self, names: Iterable[str]) -> set[str]:
        found = set(names)
        for name in self._order:
            if name in self._rules and not found.isdisjoint(names_followed(self._rules[name])):
                found.add(name)
        return found

    def pace(self, comparison: Expr) -> float | None:
        """How fast its left side gains on its right between jumps; None unless that is steady."""
        gap = self._evaluate(algebra.minus(*comparison.children), self._in_run)
        if varies_with(gap, (self._in_run[name] for name in self._drifting)):
            return None
        [slope] = derivative([gap], {TIME: g.ONE})
        return float(slope.attr) if slope.op == "const" else None

    @cached_property
    def _in_run(self) -> dict[str, Node]:
        symbols = {name: g.symbol(f"{name} in the run") for name in {*self.states, *self.assigned}}
        values = self._values | symbols | {"t": TIME}
        for name in (name for name in self._order if name in self._rules):
            values[name] = self._evaluate(self._rules[name], values)
        return values

    def _evaluate(self, expr: Expr, values: Mapping[str, Node]) -> Node:
        def step(part: Expr, args: list[Node]) -> Node:
            if isinstance(part, Call) and part.function == INITIALLY:
                return self._evaluate(part.args[0], self._values)
            if isinstance(part, Call):
                return operate(part.function, args, [], None)
            if isinstance(part, Name):
                return values.get(part.name, g.lift(math.nan))
            assert isinstance(part, Number)
            return g.lift(part.value)

        return g.as_number(algebra.folded(expr, step))
