"""Small linear systems in the graph, by Gauss and Jordan's method without pivoting."""

from __future__ import annotations

from itertools import product

from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node, Shape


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
