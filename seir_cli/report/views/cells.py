"""Arrays by group as CSV columns. What lacks an axis gets its own rows, with a blank label."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from seir_cli.kernel.graph import Array


class Cells:
    """The rows for one moment. Arrays are `(moments, *groups)`, of size 1 along a missing axis."""

    def __init__(self, groups: Mapping[str, Sequence[str]], arrays: Iterable[Array]) -> None:
        self._groups = groups
        self._starts: dict[tuple[int, ...], int] = {}
        self.count = 0
        for shape in sorted({array.shape[1:] for array in arrays}, reverse=True):
            self._starts[shape] = self.count
            self.count += math.prod(shape)

    def labels(self, moments: int) -> Iterator[tuple[str, np.ndarray]]:
        for dimension, (axis, labels) in enumerate(self._groups.items()):
            parts = []
            for shape in self._starts:
                own = np.array(labels if shape[dimension] == len(labels) else [""], dtype=object)
                parts.append(own[np.indices(shape)[dimension].ravel()])
            yield axis, np.tile(np.concatenate(parts), moments)

    def column(self, values: Array) -> Array:
        """NaN in the rows of other shapes."""
        flat, start = values.reshape(len(values), -1), self._starts[values.shape[1:]]
        column = np.full((len(values), self.count), np.nan)
        column[:, start : start + flat.shape[1]] = flat
        return column.ravel()
