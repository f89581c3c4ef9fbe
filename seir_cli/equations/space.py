"""The groups of a scenario as dimensions of the graph, and selections among them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TypeAlias

import numpy as np

from seir_cli.errors import InputError, Place, shorten, suggest
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node, Shape

# (dimension, index) pairs. Dimension 0 is the column of a matrix; the axes follow.
Selection: TypeAlias = tuple[tuple[int, int], ...]
COLUMNS = 0


class Space:
    def __init__(self, groups: Mapping[str, Sequence[str]]) -> None:
        self.groups = groups
        self.axes = list(groups)
        self.full: Shape = (1, *map(len, groups.values()))
        self.shape: Shape = self.full if max(self.full) > 1 else ()

    def dimension(self, axis: str) -> int:
        return 1 + self.axes.index(axis)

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


@dataclass(frozen=True)
class Route:
    """Where a flow or a move takes people from and to. Amounts are counted by source group."""

    space: Space
    source: str | None
    target: str | None
    source_groups: Selection
    target_groups: Selection

    def restrict(self, amount: Node) -> Node:
        """The amount in every group: 0 in those that are not selected."""
        selection = self.source_groups if self.source else self.target_groups
        return g.broadcast(g.where(self.space.mask(selection), amount, 0), self.space.shape)

    def deliver(self, amount: Node) -> Node:
        """What reaches each group of the target. Along other axes people keep their group."""
        gathered = g.total(amount, (dimension for dimension, _ in self.target_groups))
        return g.where(self.space.mask(self.target_groups), gathered, 0)
