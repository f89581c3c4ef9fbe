"""One node for each state, with the arithmetic that step formulas need."""

from __future__ import annotations

from collections.abc import Callable, Collection, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node, Operand, Shape
from seir_cli.kernel.program import Program
from seir_cli.kernel.weighted_sums import weighted_sum


def _stands_alone(shape: Shape) -> bool:
    """One number needs no loop, and stages fill the dimension in which others would lie."""
    return not shape or shape[0] > 1


@dataclass(frozen=True)
class Layout:
    """States that are split by group share one block, so that a formula is one loop for them all.

    `positions` lists the states of each block, and `shapes` the shape of each state.
    """

    positions: tuple[tuple[int, ...], ...]
    shapes: tuple[Shape, ...]

    @classmethod
    def of(cls, states: Collection[Node], apart: Container[Node]) -> Layout:
        """No stage of a step reads the states in `apart`, so they get blocks of their own."""
        blocks: dict[object, list[int]] = {}
        for index, state in enumerate(states):
            key = index if _stands_alone(state.shape) else (state.shape, state in apart)
            blocks.setdefault(key, []).append(index)
        return cls(tuple(map(tuple, blocks.values())), tuple(state.shape for state in states))

    def block_shapes(self) -> list[Shape]:
        shapes = [(self.shapes[own[0]], len(own)) for own in self.positions]
        return [shape if _stands_alone(shape) else (count, *shape[1:]) for shape, count in shapes]

    def vector(self, parts: Iterable[Node]) -> Vector:
        parts = list(parts)
        blocks = zip(self.positions, self.block_shapes(), strict=True)
        return Vector([g.stack([parts[i] for i in own], shape) for own, shape in blocks], self)


@dataclass(frozen=True)
class Vector:
    blocks: Sequence[Node]
    layout: Layout

    @cached_property
    def parts(self) -> tuple[Node, ...]:
        found = {
            position: g.pick(block, 0, index) if positions[1:] else block
            for block, positions in zip(self.blocks, self.layout.positions, strict=True)
            for index, position in enumerate(positions)
        }
        return tuple(found[position] for position in range(len(found)))

    def __iter__(self) -> Iterator[Node]:
        return iter(self.parts)

    def blocks_of(self, wanted: Container[int]) -> Iterator[Node]:
        """The states at these positions, in as few nodes as possible."""
        for block, positions in zip(self.blocks, self.layout.positions, strict=True):
            parts = [self.parts[position] for position in positions if position in wanted]
            yield from [block] if len(parts) == len(positions) else parts

    def elementwise(self, function: Callable[..., Node], *others: Vector) -> Vector:
        """Block by block, for a function that treats all states and groups alike."""
        blocks = zip(self.blocks, *(other.blocks for other in others), strict=True)
        return Vector([function(*own) for own in blocks], self.layout)

    def __add__(self, other: Vector) -> Vector:
        return self.elementwise(Node.__add__, other)

    def __sub__(self, other: Vector) -> Vector:
        return self.elementwise(Node.__sub__, other)

    def __mul__(self, factor: Operand) -> Vector:
        return self.elementwise(lambda block: block * factor)

    def as_locals(self, p: Program) -> Vector:
        """New variables that start with these values."""
        blocks = zip(self.blocks, self.layout.block_shapes(), strict=True)
        return Vector([p.local(block, shape) for block, shape in blocks], self.layout)

    def as_symbols(self, name: str) -> Vector:
        shapes = enumerate(self.layout.block_shapes())
        return Vector([g.symbol(f"{name} {i}", shape) for i, shape in shapes], self.layout)

    def read(self, p: Program) -> Vector:
        return self.elementwise(p.__getitem__)

    def assign(self, p: Program, values: Vector) -> None:
        if all(block.op == "symbol" for block in self.blocks):
            p.update(dict(zip(self.blocks, values.blocks, strict=True)))
        else:
            p.update(dict(zip(self, values, strict=True)))


def combine(weights: Sequence[Operand], vectors: Sequence[Vector]) -> Vector:
    nodes = list(map(g.lift, weights))
    return vectors[0].elementwise(lambda *blocks: weighted_sum(nodes, blocks), *vectors[1:])
