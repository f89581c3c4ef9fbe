"""Sums of weighted values as single nodes, which are most of the work in a step formula."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import ZERO, Array, Node, Operand, Shape

_Item = TypeVar("_Item")


def weighted_sum(weights: Iterable[Operand], values: Iterable[Node]) -> Node:
    """The weights are the same in every group."""
    pairs = [pair for pair in zip(map(g.lift, weights), values, strict=True) if ZERO not in pair]
    if len(pairs) < 2:
        return g.add_all(value * weight for weight, value in pairs)
    factors, terms = zip(*pairs, strict=True)
    return g.make("weighted_sum", factors + terms, shape=g.joint_shape(terms))


def halves(args: Sequence[_Item]) -> tuple[Sequence[_Item], Sequence[_Item]]:
    """Of such a node's arguments: the weights, and the values."""
    return args[: len(args) // 2], args[len(args) // 2 :]


class Rows:
    """Arrays side by side, so that NumPy sums them in one product and not in two passes each.

    The sums of a step share most of their terms, and each term is copied in once.
    """

    def __init__(self, capacity: int, shape: Shape, lanes: int) -> None:
        self._matrix = np.empty((capacity, *shape, lanes))
        self._flat, self._shape = self._matrix.reshape(capacity, -1), (*shape, lanes)
        self._held: list[Any] = [None] * capacity

    def put(self, row: int, value: Any) -> None:
        if self._held[row] is not value:
            self._matrix[row] = self._held[row] = value

    def sum(self, weights: Array) -> Any:
        """Of the first rows."""
        return weights.dot(self._flat[: len(weights)]).reshape(self._shape)
