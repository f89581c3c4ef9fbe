"""A system's arrays, group by group and stage by stage, in operations that SBML has."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import product
from typing import TypeAlias

from seir_cli import limits
from seir_cli.equations.system import System
from seir_cli.equations.variables import TIME
from seir_cli.errors import InputError
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.transform import rebuild
from seir_cli.sbml.exporting.conventions import just_after

# Its place in each dimension: the stage or the column, and then the groups.
Index: TypeAlias = tuple[int, ...]


def moved(index: Index, dimension: int, place: int) -> Index:
    return (*index[:dimension], place, *index[dimension + 1 :])


def _terms_of(node: Node) -> int:
    return node.size * (node.args[0].shape[0] if node.op == "mix" else 1)


class Cells:
    """`leaf` gives a symbol's cell, and `adapt` may rewrite each single operation."""

    def __init__(
        self, system: System, leaf: Callable[[Node, Index], Node], adapt: Callable[[Node], Node]
    ) -> None:
        self._system, self._leaf, self._adapt = system, leaf, adapt
        self._single = (1,) * len(system.space.full)
        self._known: dict[Node, dict[Index, Node]] = {}
        self._terms = 0
        rates = g.walk([*(flow.amount for flow in system.written), *system.equations.values()])
        self._held = just_after(system, rates)
        self.count(sum(map(_terms_of, rates)))  # so that a large model is refused at once
        self._counted = set(rates)

    def indices(self, node: Node) -> Iterator[Index]:
        return product(*map(range, node.shape or self._single))

    def of(self, root: Node) -> dict[Index, Node]:
        lookups = {node for node in g.walk([root], self._known) if node.op == "lookup"}
        for node in lookups:
            self._known[node] = dict.fromkeys(self.indices(node), self._timetable(node))
        for node in g.walk([root], self._known):
            self.count(0 if node in self._counted else _terms_of(node))
            meant = self._held.get(node, node)
            self._known[node] = {index: self._cell(meant, index) for index in self.indices(node)}
        return self._known[root]

    def at(self, node: Node, index: Index = ()) -> Node:
        """What does not vary along a dimension is the same everywhere on it."""
        cells = self._known.get(node) or self.of(node)
        if not node.shape:
            return next(iter(cells.values()))
        return cells[tuple(i if size > 1 else 0 for i, size in zip(index, node.shape, strict=True))]

    def count(self, terms: int) -> None:
        self._terms += terms
        if self._terms > limits.EXPORTED_TERMS:
            cause = f"written out, the model has over {limits.EXPORTED_TERMS:,} terms."
            fix = "SBML has no groups or stages, so each is written out. Use fewer."
            raise InputError(cause, self._system.scenario.model.place, fix)

    def _cell(self, node: Node, index: Index) -> Node:
        at, axis = self.at, node.attr
        match node.op:
            case "symbol":
                return node if node is TIME else self._leaf(node, index)
            case "const" | "truth":
                return node
            case "onehot":
                return g.TRUE if index[axis[0]] == axis[1] else g.FALSE
            case "position":
                return g.lift(index[axis])
            case "broadcast" | "stack":
                return at(node.args[index[0] if node.op == "stack" else 0], index)
            case "pick":
                return at(node.args[0], moved(index, *axis))
            case "shift":
                before = index[axis] - 1
                return at(node.args[0], moved(index, axis, before)) if before >= 0 else g.ZERO
            case "swap":
                return at(node.args[0], moved(moved(index, 0, index[axis]), axis, index[0]))
            case "total" | "largest":
                sizes = enumerate(node.args[0].shape)
                spans = (range(size) if d in axis else [index[d]] for d, size in sizes)
                parts = [at(node.args[0], each) for each in product(*spans)]
                return g.add_all(parts) if node.op == "total" else g.maximum(*parts)
            case "mix":
                matrix, value = node.args
                return g.add_all(
                    at(matrix, moved(index, 0, j)) * at(value, moved(index, axis, j))
                    for j in range(matrix.shape[0])
                )
        return self._adapt(rebuild(node, [at(arg, index) for arg in node.args]))

    def _timetable(self, lookup: Node) -> Node:
        """The engine searches a long one; SBML asks of each entry in turn."""
        inputs = self._system.lowering.inputs
        starts = inputs["starts of " + lookup.attr.partition(" of ")[2]]
        if lookup.attr.startswith("starts"):  # part of the search
            return g.lift(math.nan)
        t = TIME if TIME in g.symbols_in(lookup) else g.ZERO
        *earlier, value = map(g.lift, inputs[lookup.attr].tolist())
        for entry, until in reversed(list(zip(earlier, starts[1:].tolist(), strict=False))):
            value = g.where(self._adapt(g.compare("lt", t, g.lift(until), g.TIE)), entry, value)
        return value
