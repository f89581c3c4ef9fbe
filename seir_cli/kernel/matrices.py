"""Linear maps between lists of nodes as matrices in the graph, in code of one size for any."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import ZERO, Node, Shape
from seir_cli.kernel.iteration import repeat

LinearMap: TypeAlias = Callable[[list[Node]], list[Node]]
COLUMNS, ROWS = 0, 1


class Basis:
    """Numbers the elements of a list of nodes with these shapes.

    Their coordinates lie along dimension 0. A `square` matrix has its rows along dimension 1.
    """

    def __init__(self, shapes: Sequence[Shape], rank: int) -> None:
        self.shapes, self.size = shapes, sum(map(math.prod, shapes))
        self.square: Shape = (self.size, self.size, *[1] * (rank - 2))
        self.columns, self.rows = (g.position(self.square, axis) for axis in (COLUMNS, ROWS))
        # Each slice along dimension 0 is numbered apart, since the coordinates need that dimension.
        self._numbers: list[list[Node]] = []
        first = 0
        for shape in shapes:
            within = ZERO
            for axis in range(1, len(shape)):
                within = within * shape[axis] + g.position(shape, axis)
            slices, each = shape[0] if shape else 1, math.prod(shape[1:])
            self._numbers.append([within + (first + i * each) for i in range(slices)])
            first += slices * each

    def unit(self, number: Node) -> list[Node]:
        return self._joined(lambda numbers: g.as_number(g.equal(numbers, number)))

    def coordinates(self, parts: Sequence[Node]) -> Node:
        return g.add_all(
            g.total(g.where(g.equal(self.columns, numbers), g.pick(part, 0, i), 0), axes)
            for part, slices in zip(parts, self._numbers, strict=True)
            for i, numbers in enumerate(slices)
            for axes in [range(1, len(self.square))]
        )

    def parts(self, coordinates: Node) -> list[Node]:
        return self._joined(
            lambda numbers: g.total(g.where(g.equal(self.columns, numbers), coordinates, 0), [0])
        )

    def _joined(self, of_a_slice: Callable[[Node], Node]) -> list[Node]:
        joined = []
        for shape, slices in zip(self.shapes, self._numbers, strict=True):
            own = [of_a_slice(numbers) for numbers in slices]
            joined.append(g.stack(own, shape))
        return joined

    def transposed(self, matrix: Node) -> Node:
        return g.swap(matrix, self.square, ROWS)

    def turned(self, vector: Node, axis: int) -> Node:
        """A vector that lies along `axis`, laid along the other."""
        return g.total(g.where(g.equal(self.columns, self.rows), vector, 0), [axis])

    def tables(self, apply: LinearMap) -> list[Node]:
        """For each image, which must not use dimension 0, its columns side by side there."""

        def with_column(number: Node, tables: list[Node]) -> list[Node]:
            pairs = zip(apply(self.unit(number)), tables, strict=True)
            return [g.where(g.equal(self.columns, number), *pair) for pair in pairs]

        images = apply(self.unit(g.symbol("any column")))
        empty = [g.broadcast(ZERO, g.joint_shape([x, self.columns])) for x in images]
        return repeat(self.size, empty, with_column)

    def matrix(self, apply: LinearMap) -> Node:
        """Of a map from these shapes to the same."""
        return self.tables(lambda x: [self.turned(self.coordinates(apply(x)), COLUMNS)])[0]

    def product(self, left: Node, right: Node) -> Node:
        return g.mix(left, right, ROWS)

    def inverse(self, matrix: Node) -> Node:
        """By Gauss and Jordan's method in place, without pivoting."""

        def exchange(number: Node, state: list[Node]) -> list[Node]:
            in_row, in_column = g.equal(self.rows, number), g.equal(self.columns, number)
            row = g.total(g.where(in_row, state[0], 0), [ROWS])
            column = g.total(g.where(in_column, state[0], 0), [COLUMNS])
            row = g.where(in_column, 1, row) / g.total(g.where(in_column, row, 0))
            return [g.where(in_row, row, g.where(in_column, 0, state[0]) - column * row)]

        return repeat(self.size, [g.broadcast(matrix, self.square)], exchange)[0]
