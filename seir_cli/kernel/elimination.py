"""Linear systems in the graph, by elimination without pivoting."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product

from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import ZERO, Node, Shape

_MOST_UPDATES = 20_000


def eliminate(rows: list[list[Node]]) -> list[Node]:
    """One system for each group. Each row ends with its right-hand side."""
    for index in range(len(rows)):
        pivot = [g.safe_div(x, rows[index][index]) for x in rows[index]]
        rows = [[x - row[index] * y for x, y in zip(row, pivot, strict=True)] for row in rows]
        rows[index] = pivot
    return [row[-1] for row in rows]


def eliminate_by_cell(columns: list[Node], right: Node) -> Node:
    """One system whose unknowns are the groups, with a column for each of their `cells`."""
    remaining = [*columns, right]
    for cell in cells(right.shape):
        column, *remaining = remaining
        unit = g.as_number(g.mask(right.shape, cell))
        factors = g.safe_div(column - unit, g.pick_all(column, cell))
        remaining = [other - factors * g.pick_all(other, cell) for other in remaining]
    return remaining[0]


def cells(shape: Shape) -> list[list[tuple[int, int]]]:
    """Each element, as (dimension, index) pairs."""
    return [list(enumerate(index)) for index in product(*map(range, shape))]


class SparseLU:
    """The factors of a matrix with a dominant diagonal, by (row, column); one for each group.

    Past a certain amount of code, the entries that remain are dropped: it is not `is_complete`.
    """

    def __init__(self, matrix: Mapping[tuple[int, int], Node]) -> None:
        rows: dict[int, dict[int, Node]] = {i: {} for i, _ in matrix}
        columns: dict[int, dict[int, None]] = {i: {} for i in rows}
        for (i, j), entry in matrix.items():
            rows[i][j], columns[j][i] = entry, None
        # For each pivot: its inverse, the multipliers below it, and the rest of its row.
        self._pivots: dict[int, tuple[Node, dict[int, Node], dict[int, Node]]] = {}
        updates = 0
        while rows:
            # Markowitz's order, which keeps the factors sparse.
            pivot = min(rows, key=lambda i: (len(rows[i]) - 1) * (len(columns[i]) - 1))
            row, below = rows.pop(pivot), columns.pop(pivot)
            inverse = 1 / row.pop(pivot)
            lower = {i: rows[i].pop(pivot) * inverse for i in below if i != pivot}
            for j in row:
                del columns[j][pivot]
            updates += len(lower) * len(row)
            if updates > _MOST_UPDATES:
                lower, row = {}, {}
            for i, j in product(lower, row):
                rows[i][j], columns[j][i] = rows[i].get(j, ZERO) - lower[i] * row[j], None
            self._pivots[pivot] = inverse, lower, row
        self.is_complete = updates <= _MOST_UPDATES
        self.entries = [
            entry
            for inverse, lower, upper in self._pivots.values()
            for entry in (inverse, *lower.values(), *upper.values())
        ]

    def solve(self, right: Sequence[Node]) -> list[Node]:
        x = list(right)
        for pivot, (_, lower, _) in self._pivots.items():
            for i, factor in lower.items():
                x[i] = x[i] - factor * x[pivot]
        for pivot, (inverse, _, upper) in reversed(self._pivots.items()):
            x[pivot] = (x[pivot] - g.add_all(u * x[j] for j, u in upper.items())) * inverse
        return x
