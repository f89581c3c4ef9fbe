"""The rates with all that follows t at its mean over the run. Interventions are left out.

A parameter that a flow uses takes its own mean. What is then left of t, in a flow or a definition,
is averaged as part of the rate: the rate is written as a sum of terms, each a function of t times
something that is free of it. So the order in which a product is written does not matter.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TypeAlias

from seir_cli.equations.lowering import RUN
from seir_cli.equations.system import System
from seir_cli.equations.variables import TIME
from seir_cli.expressions.syntax import Number
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import ONE, ZERO, Array, Node
from seir_cli.kernel.transform import dependents, rebuild, substitute
from seir_cli.runtime.batch import Batch
from seir_cli.scenario.records import Solver

# For each function of t, what multiplies it.
_Terms: TypeAlias = dict[Node, Node]
_MOST_TERMS = 256


def mean_rates(system: System, engine: str) -> tuple[dict[str, Node], dict[Node, Array]]:
    """By leg, and the values of the symbols that stand for means in them."""
    rates = system.without_interventions(leg.rate for leg in system.legs.values())
    named = (system.lowering.name(name, RUN) for name in system.scenario.parameters)
    parameters = {
        node
        for node in system.without_interventions(named)
        if node is not TIME and not node.is_logical and TIME in g.symbols_in(node)
    }
    used = {arg for node in g.walk(rates, parameters) for arg in node.args} | set(rates)
    direct = [node for node in g.walk(rates) if node in parameters and node in used]
    values: dict[Node, Array] = {}
    rates = substitute(
        rates, dict(zip(direct, _means(system, direct, values, engine), strict=True))
    )
    return dict(zip(system.legs, _means(system, rates, values, engine), strict=True)), values


def _means(system: System, roots: list[Node], values: dict[Node, Array], engine: str) -> list[Node]:
    """Adds the symbols that they need to `values`."""
    averager = _Averager(roots, system.states.values(), len(values))
    means = [g.broadcast(averager.mean(root), root.shape) for root in roots]
    needed = g.symbols_in(*means)
    if curves := {symbol: curve for curve, symbol in averager.symbols.items() if symbol in needed}:
        values |= _over_the_run(system, curves, values, engine)
    return means


def _over_the_run(
    system: System, curves: dict[Node, Node], values: dict[Node, Array], engine: str
) -> dict[Node, Array]:
    """By the solver, which finds every pulse and switch, in a run in which nobody moves."""
    scenario, end = system.scenario, system.number(system.end)
    equations = {c: replace(x, expr=Number(0)) for c, x in scenario.model.equations.items()}
    model = replace(scenario.model, flows={}, equations=equations)
    still = replace(scenario, model=model, interventions={}, show={}, solver=Solver("auto", {}))

    def totals(own: System) -> dict[str, Node]:
        own.lowering.inputs |= system.lowering.inputs | {s.attr: v for s, v in values.items()}
        return {symbol.attr: own.running_total(curve) for symbol, curve in curves.items()}

    outcome = Batch(still, engine=engine, record=totals, times=[end], metrics=False).run()
    outcome.raise_first_error()
    return {symbol: outcome.series[symbol.attr][0] / end for symbol in curves}


class _Averager:
    """`symbols` has, for each function of t, the symbol that stands for its mean."""

    def __init__(self, roots: list[Node], states: Iterable[Node], stage: int) -> None:
        self.symbols: dict[Node, Node] = {}
        self._stage = stage
        self._on_time, self._on_states = dependents(roots, [TIME]), dependents(roots, states)
        self._terms: dict[Node, _Terms] = {}
        for node in g.walk(roots):
            self._terms[node] = self._split(node)

    def mean(self, node: Node) -> Node:
        if node.is_logical:
            args = [self.mean(arg) for arg in node.args] if node in self._on_time else node.args
            return rebuild(node, args)
        return g.add_all(self._symbol(curve) * rest for curve, rest in self._terms[node].items())

    def _symbol(self, curve: Node) -> Node:
        if curve.op == "const":
            return curve
        name = f"mean {self._stage}.{len(self.symbols)}"
        return self.symbols.setdefault(curve, g.symbol(name, curve.shape))

    def _split(self, node: Node) -> _Terms:
        if node not in self._on_time or node.is_logical:
            return {ONE: node}
        is_curve = node not in self._on_states
        # A table that one curve scales is split too, so that only that curve is integrated.
        terms = None if is_curve and not node.shape else self._separated(node)
        if terms is not None and len(terms) <= _MOST_TERMS:
            return terms
        if is_curve:
            return {node: ONE}
        return {ONE: rebuild(node, [self.mean(arg) for arg in node.args])}

    def _separated(self, node: Node) -> _Terms | None:
        parts = [self._terms[arg] for arg in node.args]
        first, last = parts[0], parts[-1]
        if node.op in ("add", "sub"):
            added = ((curve, rest if node.op == "add" else -rest) for curve, rest in last.items())
            return _gathered([*first.items(), *added])
        if node.op == "where":
            return self._either(node.args[0], parts[1], last)
        by_group = any(curve.shape for part in parts for curve in part)
        if node.op in ("mul", "neg", "broadcast", "div", "safe_div") or not by_group:
            pairs = [(a, x, b, y) for a, x in first.items() for b, y in last.items()]
            if node.op in ("mul", "mix"):
                return _gathered((a * b, rebuild(node, [x, y])) for a, x, b, y in pairs)
            if node.op in ("div", "safe_div") and len(last) == 1:
                quotients = ((rebuild(node, [a, b]), rebuild(node, [x, y])) for a, x, b, y in pairs)
                return _gathered(quotients)
            if node.op in ("neg", "broadcast", "pick", "total"):
                return {curve: rebuild(node, [rest]) for curve, rest in first.items()}
        return None

    def _either(self, condition: Node, if_true: _Terms, if_false: _Terms) -> _Terms:
        if condition in self._on_time and condition not in self._on_states:
            taken = [(g.where(condition, curve, ZERO), rest) for curve, rest in if_true.items()]
            others = [(g.where(condition, ZERO, curve), rest) for curve, rest in if_false.items()]
            return _gathered(taken + others)
        if condition in self._on_time and condition.op == "not":
            return self._either(condition.args[0], if_false, if_true)
        if condition in self._on_time and condition.op in ("and", "or"):
            first, second = condition.args
            inner = self._either(second, if_true, if_false)
            if condition.op == "and":
                return self._either(first, inner, if_false)
            return self._either(first, if_true, inner)
        holds = self.mean(condition)
        return {
            curve: g.where(holds, if_true.get(curve, ZERO), if_false.get(curve, ZERO))
            for curve in if_true | if_false
        }


def _gathered(terms: Iterable[tuple[Node, Node]]) -> _Terms:
    gathered: _Terms = {}
    for curve, rest in terms:
        if rest is not ZERO:
            gathered[curve] = gathered.get(curve, ZERO) + rest
    return gathered
