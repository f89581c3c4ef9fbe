"""The groups of a scenario as dimensions of the graph, and selections among them."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import product
from typing import TypeAlias

import numpy as np

from seir_cli.errors import InputError, Place, shorten, suggest
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node, Shape
from seir_cli.scenario.records import Setting

# (dimension, index) pairs. Dimension 0 is the column of a matrix, or the stage of a compartment;
# the axes follow.
Selection: TypeAlias = tuple[tuple[int, int], ...]
COLUMNS = STAGES = 0


class Space:
    def __init__(self, groups: Mapping[str, Sequence[str]]) -> None:
        self.groups = groups
        self.axes = list(groups)
        self.full: Shape = (1, *map(len, groups.values()))
        self.shape: Shape = self.full if max(self.full) > 1 else ()

    def dimension(self, axis: str) -> int:
        return 1 + self.axes.index(axis)

    def shape_of(self, axes: Collection[str], stages: int) -> Shape:
        """With every dimension, also where all have the size 1."""
        return stages, *(len(self.groups[axis]) if axis in axes else 1 for axis in self.axes)

    def _lacked(self, shape: Shape, dimensions: Iterable[int]) -> list[str]:
        return [self.axes[d - 1] for d in dimensions if d and shape[d] < self.full[d]]

    def require_axes(
        self, name: str, shape: Shape, dimensions: Iterable[int], place: Place | None
    ) -> None:
        """Refuses to select among groups that a compartment does not have."""
        for axis in self._lacked(shape, dimensions):
            fix = f"Write just {name}, or add {axis} to its axes under 'split'."
            raise InputError(f"{name} is not split by {axis}.", place, fix)

    def require_fit(self, name: str, shape: Shape, value: Node, setting: Setting) -> None:
        """Refuses a value for a compartment that varies along an axis that it does not have."""
        for axis in self._lacked(shape, (d for d, size in enumerate(value.shape) if size > 1)):
            cause = f"'{setting.address}' varies with {axis}, but {name} is not split by {axis}."
            fix = f"Add up what varies, like sum(I, {axis}), or select one group of it."
            raise InputError(cause, setting.place, fix)

    def cells(self) -> list[tuple[str, ...]]:
        """The labels of every group, in the order of a flattened array."""
        return list(product(*self.groups.values()))

    def select(self, labels: Sequence[str], place: Place | None, matrix: bool = False) -> Selection:
        """A second label on one axis picks the column of a matrix."""
        chosen: dict[int, int] = {}
        for label in labels:
            dimension, index = self._find(label, place)
            if dimension in chosen and (not matrix or COLUMNS in chosen):
                cause = f"[{', '.join(labels)}] selects twice on one axis."
                raise InputError(cause, place, "Select each and add them: I[a] + I[b].")
            chosen[COLUMNS if dimension in chosen else dimension] = index
        return tuple(chosen.items())

    def _find(self, label: str, place: Place | None) -> tuple[int, int]:
        axis, _, rest = (part.strip() for part in label.partition("="))
        axes, label = ([axis], rest) if rest and axis in self.groups else (self.axes, label)
        if label == rest and label not in self.groups.get(axis, ()):
            label = label.strip("\"'“”‘’")
        found = [axis for axis in axes if label in self.groups[axis]]
        if len(found) > 1:
            cause = f"'{label}' is a group of both {found[0]} and {found[1]}."
            raise InputError(cause, place, f"Name the axis: [{found[0]}={label}].")
        if not found:
            fix = suggest(label, (known for axis in axes for known in self.groups[axis]))
            raise InputError(f"'{shorten(label)}' is not a group.", place, fix or "Add 'groups'.")
        return self.dimension(found[0]), self.groups[found[0]].index(label)

    def mask(self, selection: Selection, columns: int = 1) -> Node:
        return g.mask((columns, *self.full[1:]), selection)

    def dimensions(self, axes: Sequence[str]) -> list[int]:
        return [COLUMNS if a in axes[:i] else self.dimension(a) for i, a in enumerate(axes)]

    def arrange(self, axes: Sequence[str], table: Array) -> Array:
        """A table by `axes` in the graph's order of dimensions, with one lane."""
        dimensions = self.dimensions(axes)
        sizes = dict(zip(dimensions, table.shape, strict=True))
        shape = [sizes.get(dimension, 1) for dimension in range(len(self.full))]
        ordered = np.ascontiguousarray(table.transpose(np.argsort(dimensions)))
        return ordered.reshape(*shape, 1) if table.size > 1 else ordered.reshape(1)
