"""Sums of weighted values as single nodes, which are most of the work in a step formula."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import ZERO, Array, Node, Operand

_Item = TypeVar("_Item")
_FEWEST_FOR_BLAS = 64  # elements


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

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._matrix: Array = np.empty(0)
        self._flat: Array = np.empty(0)
        self._held: dict[Node, tuple[int, Any]] = {}

    def sum(self, terms: Sequence[Node], weights: Sequence[Any], values: Sequence[Any]) -> Any:
        shape = values[0].shape
        is_regular = all(v.shape == shape for v in values) and not any(w.ndim for w in weights)
        if not is_regular or values[0].size < _FEWEST_FOR_BLAS:
            return sum(map(operator.mul, weights, values))
        if self._matrix.shape[1:] != shape:
            self._matrix, self._held = np.empty((self._capacity, *shape)), {}
            self._flat = self._matrix.reshape(self._capacity, -1)
        held = self._held
        for term, value in zip(terms, values, strict=True):
            if term in held and held[term][1] is not value:  # a new step
                held.clear()
        dense = [0.0] * self._capacity
        for term, weight, value in zip(terms, weights, values, strict=True):
            if term not in held:
                self._matrix[len(held)] = value
                held[term] = len(held), value
            dense[held[term][0]] += weight
        return np.dot(dense[: len(held)], self._flat[: len(held)]).reshape(shape)
