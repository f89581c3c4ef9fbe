"""The next-generation matrix F / V of van den Driessche and Watmough, at any moment of a run."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from typing import TypeAlias

from seir_cli.equations.routes import Along, Route
from seir_cli.equations.space import STAGES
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
        self.rates = rates or {name: leg.rate for name, leg in system.legs.items()}
        self.infection = infection = infer(system)
        self.cases = {
            c: g.symbol(f"cases: {c}", system.states[c].shape) for c in infection.compartments
        }
        leaving = [
            (leg.route, leg.route.carried(self._exit_rate(name, source), self.cases[source]))
            for name, leg in system.legs.items()
            if (source := leg.route.source) in self.cases
        ]
        self.new = self.new_cases(infection.flows)
        moved = self._net([*leaving, *map(self._caused, infection.shedding)])
        self.transitions = [-change for change in moved]
        self._leaving = leaving
        losses = [loss for route, amount in leaving for loss in route.losses(amount)]
        self.exits = [g.add_all(x for name, x in losses if name == c) for c in self.cases]
        self._require_an_end([route for route, _ in leaving])

    def amounts(self) -> list[tuple[Route, Node]]:
        """Of every leg, at t = 0."""
        legs, states = self.system.legs, self.system.states
        amounts = [legs[name].route.amount(rate, states) for name, rate in self.rates.items()]
        return list(zip((leg.route for leg in legs.values()), self.at_start(amounts), strict=True))

    def new_cases(self, flows: Iterable[str]) -> list[Node]:
        """The part of F that is due to some of the new infections."""
        return self._net(map(self._caused, flows))

    def at_start(self, nodes: Iterable[Node]) -> list[Node]:
        return substitute(self.system.without_interventions(nodes), {TIME: ZERO})

    def at(self, nodes: Sequence[Node], state: dict[str, Node]) -> list[Node]:
        """Nodes as the first cases arrive: a condition such as I > 0 already holds."""
        states = self.system.states
        exact = {states[name]: g.broadcast(x, states[name].shape) for name, x in state.items()}
        exact |= {states[c]: g.broadcast(ZERO, states[c].shape) for c in self.cases}
        seeded = exact | {states[c]: g.broadcast(_FIRST_CASES, states[c].shape) for c in self.cases}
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
        route = self.system.legs[flow].route
        amount = per_case(route.amount(self.rates[flow], self.system.states), cases)
        return route, g.broadcast(amount, route.shape)

    def _exit_rate(self, flow: str, source: str) -> Node:
        """A head."""
        if isinstance(self.system.legs[flow].route, Along):
            return self.rates[flow]
        people = self.system.compartments[source]
        amount, one = self.rates[flow], {people: g.broadcast(g.ONE, people.shape)}
        vanishes = without(amount, one)[amount] is ZERO
        if not vanishes and Influence(self.system, flow).runs_without({source}):
            name = self.system.legs[flow].transfer
            cause = f"'{name}' goes on when {source} is empty, so a case has no typical stay there."
            fix = f"R0 and Rt need a rate that vanishes with {source}, like gamma * {source}."
            raise InputError(cause, self.system.legs[flow].setting.place, fix)
        return per_case(amount, one)

    def _require_an_end(self, routes: list[Route]) -> None:
        ends = [r.source or "" for r in routes if r.target not in self.cases]
        edges = [(r.source or "", r.target or "") for r in routes]
        ending = reach(ends, backwards(edges))
        if stuck := [name for name in self.cases if name not in ending]:
            cause = f"a case in {stuck[0]} stays infected for ever, so R0 and Rt have no bound."
            fix = "Add a flow of recovery or death, or leave it out of 'infected'."
            for flow in self.system.legs.values():
                is_own = not flow.route.source and flow.route.target == stuck[0]
                if is_own and self.system.states[stuck[0]] in g.symbols_in(flow.rate):
                    fix = (
                        f"If '{flow.transfer}' is a net rate, write what it takes away as a "
                        f"flow of its own, like {stuck[0]} -> at 0.1 * {stuck[0]}."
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
            unit = dict.fromkeys(self.cases.values(), ZERO) | {chosen: self._one_case(column)}
            for row, entry in zip(self.cases, substitute(rows, unit), strict=True):
                matrix[row][column] = g.total(g.broadcast(entry, self.cases[row].shape))
        return matrix

    def _one_case(self, name: str) -> Node:
        """Shared among the stages as its time is, so that they act as one compartment."""
        case = self.cases[name]
        if not case.shape:
            return g.ONE
        own = [(route, x) for route, x in self._leaving if route.source == name]
        onwards, leaving = g.add_all(x for r, x in own if r.ends_stay), g.add_all(x for _, x in own)
        first = [g.pick(x, STAGES, 0) for x in substitute([onwards, leaving], {case: g.ONE})]
        reached = g.apply("pow", first[0] / first[1], g.position(case.shape, STAGES))
        return reached / g.total(reached)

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
