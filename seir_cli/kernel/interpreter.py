"""The NumPy executor.

A value that all lanes and groups share is held as a NumPy scalar, which makes a single run several
times faster. So a value may be smaller than its node's shape, until `_full` expands it.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from operator import itemgetter, mul
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node, Shape
from seir_cli.kernel.program import Listing, Memory, Statement, evaluation, flatten
from seir_cli.kernel.weighted_sums import Rows, halves

_Registers: TypeAlias = list[Any]
# (function, result, first, second): an operation on one or two registers, or else, with `first`
# as None, a function of all registers that returns true to leave a loop.
_Instruction: TypeAlias = tuple[Callable[..., Any], int, int | None, int | None]
_MEMORY, _LANES = 0, 1
_ZERO = np.float64(0)


def _compact(value: Any) -> Any:
    return value.reshape(-1)[0] if value.size == 1 else value


def _lanes_of(*values: Any) -> int:
    for value in values:
        if value.ndim and value.shape[-1] > 1:
            return int(value.shape[-1])
    return 1


def _full(value: Any, shape: Shape, lanes: int | None = None) -> Any:
    wanted = (*shape, lanes or (value.shape[-1] if value.ndim else 1))
    return value if value.shape == wanted else np.broadcast_to(value, wanted)


def _where(condition: Any, if_true: Any, if_false: Any) -> Any:
    if condition.ndim:
        return np.where(condition, if_true, if_false)
    return if_true if condition else if_false


def _safe_div(part: Any, whole: Any) -> Any:
    if np.count_nonzero(whole) == whole.size if whole.ndim else whole:
        return part / whole
    return _where(part == 0, _ZERO, part / whole)


def _maximum(a: Any, b: Any) -> Any:
    return np.maximum(a, b) if a.ndim or b.ndim else a if a > b or a != a else b


def _minimum(a: Any, b: Any) -> Any:
    return np.minimum(a, b) if a.ndim or b.ndim else a if a < b or a != a else b


def _shaped(node: Node, value: Any) -> Any:
    return value if node.shape else _compact(value.reshape(-1))


def _pick(node: Node, value: Any) -> Any:
    axis, index = node.attr
    if value.ndim > 1 and value.shape[axis] > 1:
        value = value[(slice(None),) * axis + (slice(index, index + 1),)]
    return _shaped(node, value)


def _stack(node: Node, *values: Any) -> Any:
    block = np.empty((*node.shape, _lanes_of(*values)))
    for index, value in enumerate(values):
        block[index] = value
    return block


def _reduce(ufunc: np.ufunc, node: Node, value: Any) -> Any:
    if not node.shape and value.shape == (*node.args[0].shape, 1):
        return ufunc.reduce(value, axis=None)
    value = _full(value, node.args[0].shape)
    return _shaped(node, ufunc.reduce(value, axis=node.attr, keepdims=True))


def _mix(node: Node, matrix: Any, value: Any) -> Any:
    axis, size = node.attr, node.shape[node.attr]
    matrix, value = _full(matrix, node.args[0].shape), _full(value, node.args[1].shape)
    if matrix.size > size * size:
        columns_first = np.swapaxes(value[np.newaxis], 0, axis + 1)
        return np.einsum("j...,j...->...", matrix[:, np.newaxis], columns_first)
    transposed = matrix.reshape(size, size)
    before = math.prod(value.shape[:axis])
    if before * size == value.size:
        return value.reshape(before, size).dot(transposed).reshape(value.shape)
    if before == 1:
        return transposed.T.dot(value.reshape(size, -1)).reshape(value.shape)
    return (transposed.T @ value.reshape(before, size, -1)).reshape(value.shape)


def _external(node: Node, *values: Any) -> Any:
    lanes = _lanes_of(*values)
    arrays = [_full(v, arg.shape, lanes) for v, arg in zip(values, node.args, strict=True)]
    return _compact(node.attr(*arrays))


def _onehot(node: Node) -> Any:
    return (np.arange(node.size) == node.attr[1]).reshape(*node.shape, 1)


def _position(node: Node) -> Any:
    return np.arange(node.size, dtype=float).reshape(*node.shape, 1)


def _shift(node: Node, value: Any) -> Any:
    value, before = _full(value, node.shape), (slice(None),) * node.attr
    shifted = np.zeros(value.shape)
    shifted[(*before, slice(1, None))] = value[(*before, slice(-1))]
    return shifted


def _swap(node: Node, matrix: Any) -> Any:
    return np.swapaxes(_full(matrix, node.shape), 0, node.attr)


def _clamp(index: Any, length: int) -> Any:
    if index.ndim:
        return np.fmax(np.fmin(index, length - 1), 0).astype(np.intp)
    return max(int(index), 0) if index < length else length - 1


_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    **g.UFUNCS,
    "safe_div": _safe_div,
    "max": _maximum,
    "min": _minimum,
    "broadcast": lambda value: value,
}
_STRUCTURAL: dict[str, Callable[..., Any]] = {
    "pick": _pick,
    "stack": _stack,
    "total": partial(_reduce, np.add),
    "largest": partial(_reduce, np.maximum),
    "mix": _mix,
    "external": _external,
    "onehot": _onehot,
    "position": _position,
    "shift": _shift,
    "swap": _swap,
}


def _execute(instructions: list[_Instruction], r: _Registers) -> bool:
    for function, result, first, second in instructions:
        if second is not None:
            r[result] = function(r[first], r[second])  # type: ignore[index]
        elif first is not None:
            r[result] = function(r[first])
        elif function(r):
            return False
    return True


def _holds_anywhere(mask: Any) -> Any:
    return mask.any() if mask.ndim else mask


class _SumsAlike(NamedTuple):
    first: Node
    shape: Shape
    is_constant: bool


class Interpreter:
    """Runs a program on NumPy arrays. One instance can serve several threads."""

    def __init__(self, listing: Listing) -> None:
        self._variables = list(listing.program.variables)
        self._initial: _Registers = [None, None]
        self._slots: dict[Node, int] = {}
        self._cells = {v: self._new_slot() for v in [*self._variables, *listing.program.locals]}
        self._uses_left = Counter(node for s in flatten(listing.body) for node in s.uses)
        self._free: list[int] = []
        # Sums that start with the same term share their rows: a slot for those, and their number.
        self._rows: dict[_SumsAlike, tuple[int, int]] = {}
        self._in_rows: dict[_SumsAlike, list[Node]] = {}  # at this point of the program
        self._instructions = self._translate(listing.body)

    def __call__(self, memory: Memory, lanes: int) -> None:
        registers = self._initial.copy()
        registers[_MEMORY], registers[_LANES] = memory, lanes
        for alike, (slot, count) in self._rows.items():
            registers[slot] = Rows(count, alike.shape, lanes)
        for variable in self._variables:
            if variable.attr in memory:
                registers[self._cells[variable]] = _compact(memory[variable.attr])
        with np.errstate(all="ignore"):
            _execute(self._instructions, registers)
        for variable in self._variables:
            value = memory[variable.attr] = np.empty((*variable.shape, lanes))
            value[...] = registers[self._cells[variable]]

    def _new_slot(self) -> int:
        self._initial.append(None)
        return len(self._initial) - 1

    def _translate(self, block: list[Statement]) -> list[_Instruction]:
        instructions = []
        born_here: set[Node] = set()
        for statement in block:
            args = [self._slots[node] for node in statement.uses]
            for node in statement.uses:
                self._uses_left[node] -= 1
                # Reusing the register of a dead value lets NumPy reuse its memory, still in cache.
                if self._uses_left[node] == 0 and node in born_here:
                    self._free.append(self._slots[node])
            if statement.kind == "compute" and statement.results[0].op in ("const", "truth"):
                self._slots[statement.results[0]] = self._new_slot()
                self._initial[-1] = np.array(statement.results[0].attr)[()]
                continue
            for node in statement.results:
                self._slots[node] = self._free.pop() if self._free else self._new_slot()
                born_here.add(node)
            instructions.append(self._instruction(statement, args))
        return instructions

    def _instruction(self, statement: Statement, args: list[int]) -> _Instruction:
        results = [self._slots[node] for node in statement.results]
        match statement.kind:
            case "compute" if statement.results[0].op == "weighted_sum":
                return self._weighted_sum(statement.results[0], results[0], args), 0, None, None
            case "compute":
                return _computation(statement.results[0], results[0], args)
            case "read":
                return _ELEMENTWISE["broadcast"], results[0], self._cells[statement.target], None
            case "assign":
                return _ELEMENTWISE["broadcast"], self._cells[statement.target], args[0], None
            case "exit":
                return (lambda r: not _holds_anywhere(r[args[0]])), 0, None, None
            case "store":
                return partial(_store, statement, args[0], args[1]), 0, None, None
            case "call":
                return partial(_call, statement, args, results), 0, None, None
        in_rows = dict(self._in_rows)
        body = self._translate(statement.body)
        self._in_rows = in_rows
        control = partial(_branch, body, args[0]) if args else partial(_repeat, body)
        return control, 0, None, None

    def _weighted_sum(self, node: Node, result: int, args: list[int]) -> Callable[..., None]:
        (factors, terms), slots = halves(node.args), halves(args)
        weights, values = (itemgetter(*own) for own in slots)

        def term_by_term(r: _Registers) -> None:
            r[result] = sum(map(mul, weights(r), values(r)))

        if not node.shape or len(set(terms)) < len(terms):
            return term_by_term
        alike = _SumsAlike(terms[0], node.shape, all(w.op == "const" for w in factors))
        before = self._in_rows.get(alike, [])
        held = self._in_rows[alike] = list(dict.fromkeys([*before, *terms]))
        slot, count = self._rows.get(alike) or (self._new_slot(), 0)
        self._rows[alike] = slot, max(count, len(held))
        places = np.array([held.index(term) for term in terms])
        new = [
            pair for pair in zip(places.tolist(), slots[1], strict=True) if pair[0] >= len(before)
        ]
        constants = np.bincount(places, [w.attr for w in factors]) if alike.is_constant else None

        def at_once(r: _Registers) -> None:
            if constants is None and r[_LANES] > 1:  # the weights differ by lane
                term_by_term(r)
                return
            for row, value in new:
                r[slot].put(row, r[value])
            r[result] = r[slot].sum(
                np.bincount(places, weights(r)) if constants is None else constants
            )

        return at_once


def _computation(node: Node, result: int, args: list[int]) -> _Instruction:
    def load(r: _Registers) -> None:
        r[result] = _compact(r[_MEMORY][node.attr])

    def look_up(r: _Registers) -> None:
        table = r[_MEMORY][node.attr]
        r[result] = table[_clamp(r[args[0]], len(table))]

    def choose(r: _Registers) -> None:  # `_where` written out, to spare a call in the hot loop
        condition, if_true, if_false = args
        if (holds := r[condition]).ndim:
            r[result] = np.where(holds, r[if_true], r[if_false])
        else:
            r[result] = r[if_true] if holds else r[if_false]

    if node.op == "pick" and node.shape and node.attr[0] == 0:  # the commonest by far
        row = slice(node.attr[1], node.attr[1] + 1)
        return (lambda v: v[row] if v.ndim > 1 and len(v) > 1 else v), result, args[0], None
    special = {"symbol": load, "lookup": look_up, "where": choose}.get(node.op)
    if special:
        return special, 0, None, None
    function = _ELEMENTWISE.get(node.op) or partial(_STRUCTURAL[node.op], node)
    if node.op in g.COMPARISONS and node.attr:
        function = partial(g.compare_numbers, node.op, node.attr)
    if len(args) in (1, 2):
        return function, result, args[0], args[1] if len(args) == 2 else None

    def general(r: _Registers) -> None:
        r[result] = function(*[r[arg] for arg in args])

    return general, 0, None, None


def _branch(body: list[_Instruction], mask: int, r: _Registers) -> None:
    if _holds_anywhere(r[mask]):
        _execute(body, r)


def _repeat(body: list[_Instruction], r: _Registers) -> None:
    while _execute(body, r):
        pass


def _store(statement: Statement, row: int, value: int, r: _Registers) -> None:
    buffer = r[_MEMORY][statement.target]
    rows = _clamp(r[row], len(buffer))
    if isinstance(rows, int):
        buffer[rows] = r[value]
    else:
        values = _full(r[value], statement.uses[1].shape, r[_LANES])
        buffer[rows, ..., np.arange(r[_LANES])] = np.moveaxis(values, -1, 0)


def _call(statement: Statement, args: list[int], results: list[int], r: _Registers) -> None:
    pairs = zip(args, statement.uses, strict=True)
    arrays = [_full(r[arg], node.shape, r[_LANES]) for arg, node in pairs]
    for result, value in zip(results, statement.target(r[_MEMORY], *arrays), strict=True):
        r[result] = _compact(value)


class Evaluator:
    """Evaluates nodes for given symbols. Conditions come back as 0 or 1."""

    def __init__(self, nodes: Sequence[Node]) -> None:
        listing, self._names = evaluation(nodes)
        self._run = Interpreter(listing)

    def __call__(self, memory: Memory, lanes: int = 1) -> list[Array]:
        scratch = dict(memory)
        self._run(scratch, lanes)
        return [scratch[name] for name in self._names]
