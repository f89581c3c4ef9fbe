"""The next-generation matrix F / V of van den Driessche and Watmough, at any moment of a run."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from typing import TypeAlias

from seir_cli.equations.lowering import RUN
from seir_cli.equations.space import Route
from seir_cli.equations.system import System
from seir_cli.equations.variables import TIME
from seir_cli.errors import InputError
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import ZERO, Node
from seir_cli.kernel.transform import substitute
from seir_cli.reproduction import spectrum
from seir_cli.reproduction.infection import backwards, infer, reach
from seir_cli.reproduction.influence import Influence
from seir_cli.reproduction.per_case import per_case, without

Matrix: TypeAlias = dict[str, dict[str, Node]]
_FIRST_CASES = g.lift(1e-100)


class NextGeneration:
    """`new` is F and `transitions` is V, applied to the symbols `cases`, by infected compartment.

    Their coefficients use the system's states and the parameters in force, unless other `rates`
    are given for the flows.
    """

    def __init__(self, system: System, rates: dict[str, Node] | None = None) -> None:
        self.system = system
        self.rates = rates or {name: system.lowering.name(name, RUN) for name in system.flows}
        self.infection = infection = infer(system)
        self.cases = {
            c: g.symbol(f"cases: {c}", system.space.shape) for c in infection.compartments
        }
        leaving = [
            (flow.route, self._exit_rate(name, source) * self.cases[source])
            for name, flow in system.flows.items()
            if (source := flow.route.source) in self.cases
        ]
        self.new = self.new_cases(infection.flows)
        moved = self._net([*leaving, *map(self._caused, infection.shedding)])
        self.transitions = [-change for change in moved]
        self.exits = [g.add_all(x for route, x in leaving if route.source == c) for c in self.cases]
        self._require_an_end([route for route, _ in leaving])

    def new_cases(self, flows: Iterable[str]) -> list[Node]:
        """The part of F that is due to some of the new infections."""
        return self._net(map(self._caused, flows))

    def at_start(self, nodes: Iterable[Node]) -> list[Node]:
        return substitute(self.system.without_interventions(nodes), {TIME: ZERO})

    def at(self, nodes: Sequence[Node], state: dict[str, Node]) -> list[Node]:
        """Nodes as the first cases arrive: a condition such as I > 0 already holds."""
        states, shape = self.system.states, self.system.space.shape
        exact = {states[name]: g.broadcast(value, shape) for name, value in state.items()}
        exact |= {states[name]: g.broadcast(ZERO, shape) for name in self.infection.compartments}
        seeded = exact | {states[c]: g.broadcast(_FIRST_CASES, shape) for c in self.cases}
        early = self.at_start(nodes)
        conditions = [node for node in g.walk(early) if node.op in ("lt", "le")]
        exact |= dict(zip(conditions, substitute(conditions, seeded), strict=True))
        pairs = zip(substitute(early, exact), nodes, strict=True)
        return [g.broadcast(value, node.shape) for value, node in pairs]

    def _net(self, amounts: Iterable[tuple[Route, Node]]) -> list[Node]:
        change = self.system.net_change(amounts)
        return [change[name] for name in self.cases]

    def _caused(self, flow: str) -> tuple[Route, Node]:
        cases = {self.system.states[name]: symbol for name, symbol in self.cases.items()}
        amount = per_case(self.rates[flow], cases)
        return self.system.flows[flow].route, g.broadcast(amount, self.system.space.shape)

    def _exit_rate(self, flow: str, source: str) -> Node:
        state = self.system.states[source]
        amount, one = self.rates[flow], {state: g.broadcast(g.ONE, state.shape)}
        vanishes = without(amount, one)[amount] is ZERO
        if not vanishes and Influence(self.system, flow).runs_without({source}):
            cause = f"'{flow}' goes on when {source} is empty, so a case has no typical stay there."
            fix = f"R0 and Rt need a rate that vanishes with {source}, like gamma * {source}."
            raise InputError(cause, self.system.flows[flow].setting.place, fix)
        return per_case(amount, one)

    def _require_an_end(self, routes: list[Route]) -> None:
        ends = [r.source or "" for r in routes if r.target not in self.cases]
        edges = [(r.source or "", r.target or "") for r in routes]
        ending = reach(ends, backwards(edges))
        if stuck := [name for name in self.cases if name not in ending]:
            cause = f"a case in {stuck[0]} stays infected for ever, so R0 and Rt have no bound."
            fix = "Add a flow of recovery or death, or leave it out of 'infected'."
            for flow in self.system.flows.values():
                is_own = not flow.route.source and flow.route.target == stuck[0]
                if is_own and self.system.states[stuck[0]] in g.symbols_in(flow.amount):
                    fix = (
                        f"If '{flow.name}' is a net rate, write what it takes away as a flow of "
                        f"its own, like {stuck[0]} -> at 0.1 * {stuck[0]}."
                    )
            raise InputError(cause, self.system.scenario.model.place, fix)

    @cached_property
    def maps(self) -> spectrum.LinearMaps:
        return self.maps_with(self.new, self.transitions)

    def maps_with(self, new: list[Node], transitions: list[Node]) -> spectrum.LinearMaps:
        maps = {"new": new, "transitions": transitions, "exits": self.exits}
        return spectrum.LinearMaps(maps, list(self.cases.values()))

    @cached_property
    def reproduction_number(self) -> Node:
        """Rt. In closed form where there is one, since that can be compiled."""
        radius = None if self.system.space.shape else _closed_form_radius(self._small_matrix())
        if radius is not None:
            return radius
        solve = partial(spectrum.reproduction_numbers, self.maps)
        return g.external(solve, *self.maps.coefficients)

    def _matrix(self, rows: list[Node]) -> Matrix:
        matrix: Matrix = {name: {} for name in self.cases}
        for column, chosen in self.cases.items():
            unit = dict.fromkeys(self.cases.values(), ZERO) | {chosen: g.ONE}
            for row, entry in zip(self.cases, substitute(rows, unit), strict=True):
                matrix[row][column] = entry
        return matrix

    def _small_matrix(self) -> Matrix:
        """F / V among the compartments that new cases enter."""
        new, transitions = self._matrix(self.new), self._matrix(self.transitions)
        offspring = {c: row for c, row in new.items() if any(x is not ZERO for x in row.values())}
        # Column operations turn V into the identity, and so F into F / V. V has a dominant
        # diagonal, and needs no pivoting.
        for pivot in self.cases:
            pivot_row = dict(transitions[pivot])
            for row in [*transitions.values(), *offspring.values()]:
                if row[pivot] is not ZERO:
                    row[pivot] = factor = row[pivot] / pivot_row[pivot]
                    row |= {c: row[c] - factor * x for c, x in pivot_row.items() if c != pivot}
            transitions[pivot] = dict.fromkeys(self.cases, ZERO)
        return {name: {c: row[c] for c in offspring} for name, row in offspring.items()}


def effective_reproduction_number(system: System) -> Node:
    return system.averaged(NextGeneration(system).reproduction_number)


def _closed_form_radius(matrix: Matrix) -> Node | None:
    """The largest eigenvalue, where at most two kinds of case infect one another."""
    edges = [(a, b) for a, row in matrix.items() for b, entry in row.items() if entry is not ZERO]
    radii = []
    for a in matrix:
        others = reach([a], edges) & reach([a], backwards(edges)) - {a}
        if len(others) > 1:
            return None
        radius = matrix[a][a]
        for b in others:
            mean, half_gap = (radius + matrix[b][b]) / 2, (radius - matrix[b][b]) / 2
            coupling = abs(matrix[a][b] * matrix[b][a])
            radius = mean + g.apply("sqrt", half_gap * half_gap + coupling)
        radii.append(radius)
    return g.maximum(*radii) if radii else ZERO
