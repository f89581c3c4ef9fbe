"""How well contact matrices agree with the population: each contact has two ends."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from seir_cli.equations.lowering import INITIAL, START
from seir_cli.equations.system import System
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array
from seir_cli.scenario.records import Grid


@dataclass(frozen=True)
class Balance:
    """`gap` is the fraction of contacts between groups that the other side does not report."""

    name: str
    axis: str
    mean_contacts: float
    gap: float
    transposed_gap: float

    @property
    def looks_transposed(self) -> bool:
        return self.gap > 0.05 and self.transposed_gap < self.gap / 2


def _gap(matrix: Array, people: Array) -> float:
    contacts = people[:, None] * matrix
    between = contacts.sum() - np.trace(contacts)
    unmatched = np.abs(contacts - contacts.T).sum() / 2
    return float(unmatched / between) if unmatched > g.TIE * between else 0.0


def balances(system: System) -> list[Balance]:
    found: list[Balance] = []
    if system.everyone is g.ZERO:
        return []
    population = g.broadcast(g.as_number(system.lowering.name("N", INITIAL)), system.space.shape)
    for name, setting in system.scenario.parameters.items():
        grid = setting.expr
        if name in system.lowering.travel:
            continue
        if isinstance(grid, Grid) and grid.matrix_axis and len(grid.axes) == 2:
            own = system.space.dimension(grid.matrix_axis)
            others = set(range(len(system.space.full))) - {own}
            nodes = [system.lowering.name(name, START), g.total(population, others)]
            table, people = system.evaluate(nodes)
            people = people.ravel()
            if table.size == people.size**2 and people.sum() > 0:
                matrix = table.reshape(len(people), len(people)).T
                mean = float(people @ matrix.sum(axis=1) / people.sum())
                gaps = _gap(matrix, people), _gap(matrix.T, people)
                found.append(Balance(name, grid.matrix_axis, mean, *gaps))
    return found
