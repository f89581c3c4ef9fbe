"""Several nodes' values as one vector of numbers, for linear algebra and for SciPy."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node


class Packing:
    """The symbols lie end to end. Any further dimension of a vector is the lanes."""

    def __init__(self, symbols: Iterable[Node]) -> None:
        self.symbols = list(symbols)
        self.sizes = [symbol.size for symbol in self.symbols]
        self.size = sum(self.sizes)
        self._ends = list(accumulate(self.sizes))

    def shaped(self, nodes: Iterable[Node]) -> list[Node]:
        """One node for each symbol, broadcast to its shape."""
        return [g.broadcast(x, symbol.shape) for x, symbol in zip(nodes, self.symbols, strict=True)]

    def split(self, vectors: NDArray[Any]) -> list[Array]:
        """As arrays `(*shape, lanes)`."""
        parts = zip(self.symbols, self._ends, strict=True)
        return [vectors[end - s.size : end].reshape(*s.shape, -1) for s, end in parts]

    def memory(self, vectors: Array) -> dict[str, Array]:
        return {s.attr: part for s, part in zip(self.symbols, self.split(vectors), strict=True)}

    @staticmethod
    def join(arrays: Iterable[Array]) -> Array:
        """As `(size, lanes)`."""
        return np.concatenate([array.reshape(-1, array.shape[-1]) for array in arrays])

    def where(self, truths: ArrayLike) -> NDArray[np.bool_]:
        """From one truth for each symbol to one for each element."""
        return np.repeat(np.asarray(truths, dtype=bool), self.sizes)
