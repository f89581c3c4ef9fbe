"""Gathers statements that can share a loop. Each loop costs LLVM half a millisecond to compile.

A gathering is a statement with the others in its body: a `pass` over the groups of the shape in
its target, or the `stores` of one row.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator

from seir_cli.kernel.graph import Node, Shape
from seir_cli.kernel.program import Statement
from seir_cli.kernel.special.routines import DRAWS

REDUCTIONS = ("total", "largest")
# These read other elements than their own; a draw is only faster in a loop of its own.
_NEEDS_FINISHED_ARGUMENTS = (*REDUCTIONS, "mix", "pick", "shift", "swap", "stack", *DRAWS)


def gathered(statements: list[Statement], stored: Container[Node]) -> Iterator[Statement]:
    """One block. Grouped values that are not `stored` are computed where they are used."""
    current = _Pass(stored)
    for statement in _with_stores_together(statements):
        if statement.kind not in ("compute", "read", "assign"):
            yield from current.finish()
            yield statement
        elif statement.kind == "compute" and current.is_inlined(statement.results[0]):
            continue
        elif shape := _extent(statement):
            if not current.admits(statement, shape):
                yield from current.finish()
            current.add(statement, shape)
        elif current.holds_up(statement):
            current.defer(statement)
        else:
            yield statement
    yield from current.finish()


def _extent(statement: Statement) -> Shape:
    """The shape that a statement loops over, if it can share that loop."""
    node = statement.results[0] if statement.results else statement.target
    if node.op in REDUCTIONS and not node.shape:
        return node.args[0].shape
    return () if node.op == "stack" else node.shape


class _Pass:
    """An open loop, and the statements that must wait until it ends."""

    def __init__(self, stored: Container[Node]) -> None:
        self._stored = stored
        self._shape: Shape = ()
        self._inside: list[Statement] = []
        self._after: list[Statement] = []
        self._made: set[Node] = set()  # an element in each round
        self._late: set[Node] = set()  # values and variables that are not ready inside

    def is_inlined(self, node: Node) -> bool:
        return bool(node.shape) and node not in self._stored

    def admits(self, statement: Statement, shape: Shape) -> bool:
        user = statement.results[0] if statement.kind == "compute" else None
        is_whole = user is not None and bool(user.shape) and user.op in _NEEDS_FINISHED_ARGUMENTS
        return shape == self._shape and not self._is_early(statement.uses, is_whole)

    def holds_up(self, statement: Statement) -> bool:
        return statement.target in self._late or self._is_early(statement.uses, True)

    def _is_early(self, uses: Iterable[Node], is_whole: bool) -> bool:
        """Whether something is not ready. `is_whole` asks for every element, not this round's."""
        pending, seen = [(node, is_whole) for node in uses], set()
        while pending:
            node, is_whole = entry = pending.pop()
            if node in self._late or (is_whole and node in self._made):
                return True
            if self.is_inlined(node) and entry not in seen:
                seen.add(entry)
                is_whole |= node.op in _NEEDS_FINISHED_ARGUMENTS
                pending += [(arg, is_whole) for arg in node.args]
        return False

    def add(self, statement: Statement, shape: Shape) -> None:
        self._shape = shape
        self._inside.append(statement)
        for node in statement.results:
            (self._made if node.shape else self._late).add(node)

    def defer(self, statement: Statement) -> None:
        self._after.append(statement)
        self._late.update(statement.results)
        if statement.kind != "compute":
            self._late.add(statement.target)

    def finish(self) -> list[Statement]:
        loop = [Statement("pass", target=self._shape, body=self._inside)] if self._inside else []
        finished = loop + self._after
        self._shape, self._inside, self._after, self._made, self._late = (), [], [], set(), set()
        return finished


def _with_stores_together(statements: list[Statement]) -> Iterator[Statement]:
    """Stores of one row and shape wait for each other, as long as only values are computed."""
    waiting: list[Statement] = []
    for statement in statements:
        if waiting and statement.kind != "compute" and _place(statement) != _place(waiting[0]):
            yield Statement("stores", body=waiting)
            waiting = []
        if statement.kind == "store":
            waiting.append(statement)
        else:
            yield statement
    if waiting:
        yield Statement("stores", body=waiting)


def _place(statement: Statement) -> tuple[Node, Shape] | None:
    return (statement.uses[0], statement.uses[1].shape) if statement.kind == "store" else None
