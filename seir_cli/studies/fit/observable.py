"""An observed expression: how to read it off a run, and what kind of quantity it is."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from seir_cli.equations import operators
from seir_cli.equations.lowering import TOTALS, Scope
from seir_cli.equations.routes import Arrival, Departure
from seir_cli.equations.system import System
from seir_cli.errors import InputError
from seir_cli.expressions.syntax import Call, Expr, Name, Select
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node
from seir_cli.kernel.interpreter import Evaluator
from seir_cli.kernel.transform import derivative, fixed_parts, substitute
from seir_cli.runtime.outcome import Outcome
from seir_cli.scenario.records import Model, Setting


class Quantity(Enum):
    INCIDENCE = auto()  # a count over a period: `new(flow)`
    RATE = auto()  # a flow's rate at one time
    CUMULATIVE = auto()  # raised by some flow and lowered by none
    LEVEL = auto()  # can rise and fall, like prevalence


class Observable:
    """An observed expression, split into what a run records and the arithmetic done after it.

    `new(x)` needs two times, so it cannot be recorded: the running total of x is, and so is each
    largest part of the expression that has no `new` in it.
    """

    def __init__(self, system: System, setting: Setting, name: str) -> None:
        self.system, self.name = system, name
        self.totals: dict[Node, Node] = {}
        self.root = system.lowering.number(setting, replace(TOTALS, extension=self._new))
        parts = enumerate(fixed_parts([self.root], self.totals))
        self.parts = {g.symbol(f"{name} part {index}", part.shape): part for index, part in parts}
        symbols = {
            part: symbol > 0 if part.is_logical else symbol for symbol, part in self.parts.items()
        }
        self._finish = Evaluator(substitute([self.root], symbols))

    def _new(self, expr: Expr, scope: Scope) -> Node | None:
        if not (isinstance(expr, Call) and expr.function == "new"):
            return None
        operators.check_arity("new", len(expr.args), 1, 1, scope.place)
        self._refuse_compartment(expr.args[0], scope)
        rate = self.system.lowering.lower(expr.args[0], replace(scope, extension=None))
        total = self.system.running_total(g.as_number(rate))
        symbol = g.symbol(f"{self.name} new {len(self.totals)}", total.shape)
        self.totals[symbol] = total
        return symbol

    def _refuse_compartment(self, expr: Expr, scope: Scope) -> None:
        """Summing a compartment over a day gives person-days, where arrivals were meant."""
        while isinstance(expr, Select):
            expr = expr.value
        model = self.system.scenario.model
        if isinstance(expr, Name) and expr.name in (model.counted or model.compartments):
            flows = " + ".join(_arrivals(model, expr.name))
            fix = f"For arrivals in it, write new({flows or 'RATE'})."
            cause = f"new() takes a flow, and '{expr.name}' is a compartment."
            raise InputError(cause, scope.place, fix)

    def recorded(self) -> dict[str, Node]:
        return {s.attr: g.as_number(node) for s, node in (self.totals | self.parts).items()}

    def values(self, outcome: Outcome, starts: NDArray[np.intp], ends: NDArray[np.intp]) -> Array:
        """`(lanes, rows)`, from the positions of the rows' two times among those recorded."""
        series, lanes = outcome.series, len(outcome.failed)
        memory = {s.attr: series[s.attr][ends] for s in self.parts}
        memory |= {s.attr: series[s.attr][ends] - series[s.attr][starts] for s in self.totals}
        flat = {
            name: np.moveaxis(rows, 0, -1).reshape(*rows.shape[1:-1], -1)
            for name, rows in memory.items()
        }
        return self._finish(dict(flat), lanes * len(ends))[0].reshape(lanes, len(ends))

    def between(self, start: Mapping[str, Array], end: Mapping[str, Array]) -> Array:
        """For each lane, from what was `recorded` at two moments."""
        memory = {s.attr: end[s.attr] for s in self.parts}
        memory |= {s.attr: end[s.attr] - start[s.attr] for s in self.totals}
        return self._finish(memory, next(iter(end.values())).shape[-1])[0]

    def kind(self) -> Quantity:
        system = self.system
        if self.totals:
            return Quantity.INCIDENCE
        if any(self.root is system.lowering.name(name, TOTALS) for name in system.flows):
            return Quantity.RATE
        slopes = []
        for name, leg in system.legs.items():
            if isinstance(leg.route, Arrival):
                continue
            # One person's move, whatever the flow's size: a first guess may have switched it off.
            unit = g.symbol(f"unit {name}", leg.route.shape)
            back = [(leg.route.arrival, unit)] if isinstance(leg.route, Departure) else []
            change = system.net_change([(leg.route, unit), *back])
            tangents = {state: change[key] for key, state in system.states.items()}
            slopes += derivative([self.root], tangents)
        free = [s for s in g.symbols_in(*slopes) if s.attr not in system.lowering.inputs]
        ones = {symbol: np.ones((*symbol.shape, 1)) for symbol in free}
        effects = np.array([value.item() for value in system.evaluate(slopes, ones)])
        lowest, highest = effects.min(initial=0), effects.max(initial=0)
        return Quantity.CUMULATIVE if highest > 0 and lowest > -1e-9 * highest else Quantity.LEVEL


def _arrivals(model: Model, compartment: str) -> Iterator[str]:
    """The flows into a compartment, as users write them."""
    for name, flow in model.flows.items():
        counts = [
            sum(end.count for end in transfer.targets if end.compartment == compartment)
            for transfer in flow.transfers
        ]
        parts = zip((f'"{transfer.name}"' for transfer in flow.transfers), counts, strict=True)
        for text, count in [(name, counts[0])] if len(set(counts)) == 1 else parts:
            if count and not flow.along:
                yield text if count == 1 else f"{count:g} * {text}"
