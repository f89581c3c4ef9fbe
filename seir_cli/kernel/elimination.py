"""Small linear systems in the graph, by Gauss and Jordan's method without pivoting."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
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
    for mask, pick in cells(right.shape):
        column, *remaining = remaining
        factors = g.safe_div(column - g.as_number(mask), pick(column))
        remaining = [other - factors * pick(other) for other in remaining]
    return remaining[0]


def cells(shape: Shape) -> Iterator[tuple[Node, Callable[[Node], Node]]]:
    """For each element, the condition that marks it, and a function that reads it."""
    for index in product(*map(range, shape)):
        mask = g.TRUE
        for axis, position in enumerate(index):
            mask &= g.onehot(shape, axis, position)
        yield mask, partial(_element, index)


def _element(index: tuple[int, ...], value: Node) -> Node:
    for axis, position in enumerate(index):
        value = g.pick(value, axis, position)
    return value
