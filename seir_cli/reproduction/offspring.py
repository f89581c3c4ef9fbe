"""F / V as formulas in the graph: the cases that new cases cause, and its spectral radius."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from seir_cli.equations.routes import Route, entering
from seir_cli.equations.space import STAGES, Space
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import ZERO, Node
from seir_cli.kernel.matrices import COLUMNS, ROWS, Basis, LinearMap
from seir_cli.kernel.perron import spectral_radius
from seir_cli.kernel.transform import dependents, substitute
from seir_cli.reproduction.infection import backwards, reach

Matrix: TypeAlias = dict[str, dict[str, Node]]
# The radius may need a matrix of the states that new cases enter, and one of all the infected.
_MOST_ENTERED, _MOST_COUPLED = 128, 256


@dataclass
class Offspring:
    """`new` is F and `transitions` is V, applied to `cases`, who depart by the routes `leaving`."""

    space: Space
    cases: dict[str, Node]
    new: list[Node]
    transitions: list[Node]
    leaving: list[tuple[Route, Node]]

    def radius(self) -> Node | None:
        """In closed form where there is one; None if the model is too large."""
        radius = None if self.space.shape else _closed_form_radius(self._small_matrix())
        if radius is not None:
            return radius
        infected = sum(case.size for case in self.cases.values())
        if self.entries.size > _MOST_ENTERED or (self.couples_groups and infected > _MOST_COUPLED):
            return None
        return spectral_radius(self.apply, self.entries)

    @cached_property
    def _entered(self) -> dict[str, Node]:
        """The rows of F that are not 0."""
        return {c: row for c, row in zip(self.cases, self.new, strict=True) if row is not ZERO}

    @cached_property
    def entries(self) -> Basis:
        return self._basis(_by_group(self.cases[name].shape) for name in self._entered)

    @cached_property
    def apply(self) -> LinearMap:
        """F / V, on the first stages of the compartments that new cases enter."""
        used = g.symbols_in(*self._entered.values())
        infectious = [name for name, case in self.cases.items() if case in used]
        invert = self._stays_across_groups if self.couples_groups else self._stays_within_groups
        stays = invert(infectious)

        def offspring(cases: list[Node]) -> list[Node]:
            values = {}
            for name, stay in zip(infectious, stays(cases), strict=True):
                case = self.cases[name]
                read = case if self._reads_stages else g.total(case, [STAGES])
                values[read] = g.broadcast(stay, read.shape)
            pairs = zip(substitute(self._entered.values(), values), cases, strict=True)
            return [g.broadcast(g.pick(image, STAGES, 0), x.shape) for image, x in pairs]

        return offspring

    @cached_property
    def _reads_stages(self) -> bool:
        """Whether F tells stages apart, as a rate does that names the flow which ends a stay."""
        staged = [case for case in self.cases.values() if case.shape != _by_group(case.shape)]
        totals = {g.total(case, [STAGES]) for case in staged}
        return not set(staged).isdisjoint(g.walk(self._entered.values(), totals))

    def _basis(self, shapes: Iterable[g.Shape]) -> Basis:
        return Basis(list(shapes), max(len(self.space.full), 2))

    @cached_property
    def couples_groups(self) -> bool:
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
        rows = self._over_transitions(units)
        return lambda cases: [
            g.add_all(row[name] * x for name, x in zip(self._entered, cases, strict=True))
            * (self._one_case(own) if self._reads_stages else 1)
            for own, row in rows.items()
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
            return [found[name] for name in wanted]

        if self._reads_stages:  # a table has its columns where the stages would lie
            return stays
        tables = self.entries.tables(lambda cases: [g.total(x, [STAGES]) for x in stays(cases)])
        return lambda cases: [
            g.total(x * self.entries.coordinates(cases), [COLUMNS]) for x in tables
        ]

    def _matrix(self, rows: list[Node]) -> Matrix:
        """Within each group."""
        matrix: Matrix = {name: {} for name in self.cases}
        for column, chosen in self.cases.items():
            unit = dict.fromkeys(self.cases.values(), ZERO) | {chosen: self._one_case(column)}
            for row, entry in zip(self.cases, substitute(rows, unit), strict=True):
                shape = self.cases[row].shape
                if shape != _by_group(shape):
                    entry = g.total(g.broadcast(entry, shape), [STAGES])
                matrix[row][column] = entry
        return matrix

    def _one_case(self, name: str) -> Node:
        """Shared among the stages as its time is, so that they act as one compartment."""
        case = self.cases[name]
        if case.shape == _by_group(case.shape):
            return g.ONE
        own = [(route, x) for route, x in self.leaving if route.source == name]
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
