"""The next-generation matrix F / V of van den Driessche and Watmough, at any moment of a run."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from typing import TypeAlias

from seir_cli.equations.routes import Along, Route, entering
from seir_cli.equations.space import STAGES
from seir_cli.equations.system import System
from seir_cli.equations.variables import TIME
from seir_cli.errors import InputError
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import ZERO, Node
from seir_cli.kernel.matrices import COLUMNS, ROWS, Basis, LinearMap
from seir_cli.kernel.perron import spectral_radius
from seir_cli.kernel.transform import dependents, substitute
from seir_cli.reproduction import spectrum
from seir_cli.reproduction.infection import backwards, infer, reach
from seir_cli.reproduction.influence import Influence
from seir_cli.reproduction.per_case import per_case, without

Matrix: TypeAlias = dict[str, dict[str, Node]]
_FIRST_CASES = g.lift(1e-100)
# Rt in the graph may form a matrix of the states that new cases enter, and one of all infected.
_MOST_ENTERED, _MOST_COUPLED = 128, 256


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
    def smallest_maps(self) -> spectrum.LinearMaps:
        """Those with the radius Rt that cost least: F / V itself, if V has a closed form."""
        if self._couples_groups:
            return self.maps
        cases = [g.symbol(f"new cases {i}", x) for i, x in enumerate(self._entries.shapes)]
        return spectrum.LinearMaps({"new": self._offspring(cases)}, cases)

    @cached_property
    def reproduction_number(self) -> Node:
        """Rt, as a node that can be compiled unless the model is large."""
        system = self.system
        radius = None if system.space.shape else _closed_form_radius(self._small_matrix())
        if radius is not None:
            return radius
        is_large = self._entries.size > _MOST_ENTERED
        is_large |= self._couples_groups and self.maps.size > _MOST_COUPLED
        # The mean over a slide takes a loop's results to belong to single groups.
        if is_large or any(surface.side.shape for surface in system.sliding.surfaces):
            solve = partial(spectrum.reproduction_numbers, self.smallest_maps)
            return g.external(solve, *self.smallest_maps.coefficients)
        return spectral_radius(self._offspring, self._entries)

    @cached_property
    def _entered(self) -> dict[str, Node]:
        """The rows of F that are not 0."""
        return {c: row for c, row in zip(self.cases, self.new, strict=True) if row is not ZERO}

    @cached_property
    def _entries(self) -> Basis:
        return self._basis(_by_group(self.cases[name].shape) for name in self._entered)

    @cached_property
    def _offspring(self) -> LinearMap:
        """F / V, on the first stages of the compartments that new cases enter."""
        used = g.symbols_in(*self._entered.values())
        infectious = [name for name, case in self.cases.items() if case in used]
        invert = self._stays_across_groups if self._couples_groups else self._stays_within_groups
        stays = invert(infectious)

        def offspring(cases: list[Node]) -> list[Node]:
            values = {}
            for name, stay in zip(infectious, stays(cases), strict=True):
                case = self.cases[name]
                values[case] = g.broadcast(entering(stay, case.shape), case.shape)
                values[g.total(case, [STAGES])] = g.broadcast(stay, _by_group(case.shape))
            pairs = zip(substitute(self._entered.values(), values), cases, strict=True)
            return [g.broadcast(g.pick(image, STAGES, 0), x.shape) for image, x in pairs]

        return offspring

    def _basis(self, shapes: Iterable[g.Shape]) -> Basis:
        return Basis(list(shapes), max(len(self.system.space.full), 2))

    @cached_property
    def _couples_groups(self) -> bool:
        """Whether V does, as with ageing, travel or a reservoir that all groups fill."""
        linear = dependents(self.transitions, self.cases.values())
        for case, row in zip(self.cases.values(), self.transitions, strict=True):
            for node in linear.intersection(g.walk([row])):
                along = node.attr[0] if node.op == "pick" else node.attr
                if node.op in ("pick", "shift", "total") and along not in (STAGES, (STAGES,)):
                    return True
                if node.op in ("mix", "swap") or _by_group(node.shape) != _by_group(case.shape):
                    return True
        return False

    def _stays_within_groups(self, wanted: list[str]) -> LinearMap:
        """From new cases to the time that they spend in the wanted compartments."""
        units = {a: {b: g.lift(a == b) for b in self.cases} for a in wanted}
        rows = self._over_transitions(units).values()
        return lambda cases: [
            g.add_all(row[name] * x for name, x in zip(self._entered, cases, strict=True))
            for row in rows
        ]

    def _stays_across_groups(self, wanted: list[str]) -> LinearMap:
        """The same from the inverse of V, which is found only once unless V changes."""
        symbols = list(self.cases.values())
        whole = self._basis(case.shape for case in symbols)

        def moved(cases: list[Node]) -> list[Node]:
            pairs = zip(symbols, cases, strict=True)
            return substitute(self.transitions, {s: g.broadcast(x, s.shape) for s, x in pairs})

        inverse = whole.inverse(whole.matrix(moved))

        def stays(cases: list[Node]) -> list[Node]:
            new = dict(zip(self._entered, cases, strict=True))
            first = [entering(new.get(name, ZERO), x.shape) for name, x in self.cases.items()]
            times = whole.turned(g.total(inverse * whole.coordinates(first), [COLUMNS]), ROWS)
            found = dict(zip(self.cases, whole.parts(times), strict=True))
            return [g.total(found[name], [STAGES]) for name in wanted]

        tables = self._entries.tables(stays)
        return lambda cases: [
            g.total(x * self._entries.coordinates(cases), [COLUMNS]) for x in tables
        ]

    def _matrix(self, rows: list[Node]) -> Matrix:
        """Within each group."""
        matrix: Matrix = {name: {} for name in self.cases}
        for column, chosen in self.cases.items():
            unit = dict.fromkeys(self.cases.values(), ZERO) | {chosen: self._one_case(column)}
            for row, entry in zip(self.cases, substitute(rows, unit), strict=True):
                shape = self.cases[row].shape
                if entry is not ZERO and shape != _by_group(shape):
                    entry = g.total(g.broadcast(entry, shape), [STAGES])
                matrix[row][column] = entry
        return matrix

    def _one_case(self, name: str) -> Node:
        """Shared among the stages as its time is, so that they act as one compartment."""
        case = self.cases[name]
        if case.shape == _by_group(case.shape):
            return g.ONE
        own = [(route, x) for route, x in self._leaving if route.source == name]
        onwards, leaving = g.add_all(x for r, x in own if r.ends_stay), g.add_all(x for _, x in own)
        first = [g.pick(x, STAGES, 0) for x in substitute([onwards, leaving], {case: g.ONE})]
        reached = g.apply("pow", first[0] / first[1], g.position(case.shape, STAGES))
        return reached / g.total(reached, [STAGES])

    def _small_matrix(self) -> Matrix:
        """F / V among the compartments that new cases enter."""
        new = self._matrix(self.new)
        new = {c: row for c, row in new.items() if any(x is not ZERO for x in row.values())}
        return {name: {c: row[c] for c in new} for name, row in self._over_transitions(new).items()}

    def _over_transitions(self, rows: Matrix) -> Matrix:
        """Divides rows by V in place, within each group."""
        transitions = self._matrix(self.transitions)
        # Column operations turn V into the identity. It has a dominant diagonal, and needs no
        # pivoting.
        for pivot in self.cases:
            pivot_row = dict(transitions[pivot])
            for row in [*transitions.values(), *rows.values()]:
                if row[pivot] is not ZERO:
                    row[pivot] = factor = row[pivot] / pivot_row[pivot]
                    row |= {c: row[c] - factor * x for c, x in pivot_row.items() if c != pivot}
            transitions[pivot] = dict.fromkeys(self.cases, ZERO)
        return rows


def _by_group(shape: g.Shape) -> g.Shape:
    """Without the stages."""
    return (1, *shape[1:]) if math.prod(shape[1:]) > 1 else ()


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
