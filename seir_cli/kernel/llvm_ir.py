"""A program as LLVM IR text, in which every value is a vector of `width` lanes.

Ungrouped values live in registers. Grouped ones are loops over scratch memory, so the size of
the code does not depend on the number of groups; a value with one use joins its user's loop.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial, reduce
from typing import TypeAlias

from seir_cli.kernel.fusion import gathered
from seir_cli.kernel.graph import Node, Shape
from seir_cli.kernel.llvm_builder import ARITHMETIC, WEIGHTS, Builder
from seir_cli.kernel.program import Listing, Statement, flatten
from seir_cli.kernel.pruning import assigned_in, pruned
from seir_cli.kernel.special import routines
from seir_cli.kernel.weighted_sums import halves

_Index: TypeAlias = dict[int, str]  # the loop counter of each dimension
_PREDICATES = {"lt": "olt", "le": "ole", "eq": "oeq"}
_INTRINSICS = {name: name for name in ("exp", "log", "sqrt", "sin", "cos", "floor", "pow")}
_INTRINSICS["abs"] = "fabs"
_NEVER_STORED = ("symbol", "broadcast", "pick", "position", "swap")
_DEEPEST_FUSION = 24
_HEADER = (
    "define void @kernel(ptr %pointers, ptr %lengths, ptr noalias %scratch, i64 %lanes)"
    " alignstack(64) {\nentry:"
)


@dataclass(frozen=True)
class Module:
    """`kernel(pointers, lengths, scratch, lanes)` takes one array for each of `names`."""

    text: str
    names: tuple[str, ...]
    scratch_vectors: int


def emit(listing: Listing, width: int, shared: Container[str]) -> Module:
    """`shared` names the inputs that hold one value for all lanes."""
    return _Emitter(pruned(listing), width, shared).module()


def _asks_repeatedly(user: Node, node: Node) -> bool:
    if user.op == "stack":
        return user.size > node.size * len(user.args)
    return user.size > node.size or user.is_logical or user.op in ("mix", *_NEVER_STORED)


def _stored_nodes(listing: Listing) -> set[Node]:
    """The grouped values that are worth a buffer, since they are needed more than once."""
    demand: Counter[Node] = Counter()
    for statement in flatten(listing.body):
        user = statement.results[0] if statement.kind == "compute" else None
        for node in statement.uses:
            hoisted = node in listing.invariant and user not in listing.invariant
            repeated = user is not None and _asks_repeatedly(user, node)
            # Short loops overlap their rounds, where one long chain of operations would wait.
            is_passed = user is not None and user.op in routines.DRAWS
            demand[node] += 2 if hoisted or repeated or is_passed else 1
    stored: set[Node] = set()
    depth: Counter[Node] = Counter()
    for node in (node for node in listing.nodes if node.shape):
        depth[node] = 1 + max((depth[arg] for arg in node.args), default=0)
        wanted = demand[node] > 1 or depth[node] > _DEEPEST_FUSION or node.op in ("result", "stack")
        if wanted and node.op not in _NEVER_STORED:
            stored.add(node)
            depth[node] = 0
    return stored


class _Emitter(Builder):
    def __init__(self, listing: Listing, width: int, shared: Container[str]) -> None:
        super().__init__(width)
        self.listing, self.shared = listing, shared
        self.functions: dict[str, str] = {}
        self.names: dict[str, tuple[str, str]] = {}
        self.registers: dict[Node, str] = {}
        self.homes: dict[tuple[str, Node], str] = {}
        self.stored = _stored_nodes(listing)
        # Division is slow, so a rate that is divided by a constant is multiplied by its inverse.
        divisions = [n for n in listing.nodes if n.op == "safe_div" and n not in listing.invariant]
        self.inverses = {n.args[1]: "" for n in divisions if n.args[1] in listing.invariant}
        self.fused: dict[tuple[Node, tuple[tuple[int, str], ...]], str] = {}
        self.flat: dict[tuple[tuple[str, int], ...], str] = {}
        self.scratch_vectors = 0
        self.lane = "0"

    def module(self) -> Module:
        assigned = assigned_in(self.listing.body)
        used = assigned | {s.target for s in flatten(self.listing.body) if s.kind == "read"}
        variables = [variable for variable in self.listing.program.variables if variable in used]
        with self.counting("%lanes", self.width) as self.lane:
            for variable in variables:
                with self.over(variable.shape) as index:
                    self.put(self.load_symbol(variable, index), self.home("cell", variable, index))
            self.block(self.listing.body)
            for variable in filter(assigned.__contains__, variables):
                with self.over(variable.shape) as index:
                    value = self.get(self.home("cell", variable, index))
                    self.put(value, self.in_memory(variable, index))
        kernel = [_HEADER, *self.entry, *self.lines, "ret void }"]
        text = [*self.declarations, *self.functions.values(), *kernel, WEIGHTS]
        return Module("\n".join(text), tuple(self.names), self.scratch_vectors)

    def function(self, name: str, routine: routines.Routine) -> str:
        arguments = [self.name() for _ in routine.parameters]
        for argument, parameter in zip(arguments, routine.parameters, strict=True):
            self.put(argument, self.home("cell", parameter, {}))
        self.block(self.listing.body)
        result = self.get(self.home("cell", routine.result, {}))
        header = f"define internal {self.signature(name, arguments)} {{\nentry:"
        return "\n".join([header, *self.entry, *self.lines, f"ret {self.vector} {result} }}"])

    def signature(self, name: str, args: list[str]) -> str:
        return f"{self.vector} @seir.{name}({', '.join(f'{self.vector} {arg}' for arg in args)})"

    def call(self, op: str, args: list[str]) -> str:
        """A routine is compiled once, however many flows use it."""
        if op not in self.functions:
            routine = routines.routine(op, len(args))
            inner = _Emitter(routine.listing, self.width, ())
            self.functions[op] = inner.function(op, routine)
            self.declarations |= inner.declarations
        return self.op(f"call {self.signature(op, args)}")

    @contextmanager
    def counting(self, stop: str | int, stride: int = 1) -> Iterator[str]:
        """What is computed inside the loop is of no use after it."""
        outer, self.fused = self.fused, dict(self.fused)
        with super().counting(stop, stride) as counter:
            yield counter
        self.fused = outer

    @contextmanager
    def over(self, shape: Shape, axes: Iterable[int] | None = None) -> Iterator[_Index]:
        """One flat loop, since LLVM takes far longer to compile a nest."""
        dims = [d for d in (range(len(shape)) if axes is None else axes) if shape[d] > 1]
        if not dims:
            yield {}
            return
        with self.counting(math.prod(shape[d] for d in dims)) as flat:
            index, rest = {}, flat
            for dim in reversed(dims[1:]):
                index[dim] = self.op(f"urem i64 {rest}, {shape[dim]}")
                rest = self.op(f"udiv i64 {rest}, {shape[dim]}")
            index[dims[0]] = rest
            self.flat[tuple((index[d], shape[d]) for d in dims)] = flat
            yield index

    def offset(self, shape: Shape, index: _Index, start: str = "0") -> str:
        digits = [(index[dim], size) for dim, size in enumerate(shape) if size > 1]
        while digits:
            flat = self.flat.get(tuple(digits))
            taken, digits = (digits, []) if flat else (digits[:1], digits[1:])
            scaled = self.op(f"mul i64 {start}, {math.prod(size for _, size in taken)}")
            start = self.op(f"add i64 {scaled}, {flat or taken[0][0]}")
        return start

    def home(self, role: str, node: Node, index: _Index) -> str:
        """Where a variable (role `cell`) or a stored value keeps one element."""
        if (role, node) not in self.homes:
            place = f"alloca {self.vector}"
            if node.shape:
                place = f"getelementptr {self.vector}, ptr %scratch, i64 {self.scratch_vectors}"
                self.scratch_vectors += node.size
            self.homes[role, node] = self.op(place, on_entry=True)
        base = self.homes[role, node]
        if not node.shape:
            return base
        offset = self.offset(node.shape, index)
        return self.op(f"getelementptr {self.vector}, ptr {base}, i64 {offset}")

    def array(self, name: str) -> tuple[str, str]:
        """The address of a named array, and the length of its first dimension."""
        if name not in self.names:
            pointer = self.op(f"getelementptr ptr, ptr %pointers, i64 {len(self.names)}", True)
            length = self.op(f"getelementptr i64, ptr %lengths, i64 {len(self.names)}", True)
            start = self.op(f"load ptr, ptr {pointer}", True)
            self.names[name] = start, self.op(f"load i64, ptr {length}", True)
        return self.names[name]

    def address(self, name: str, offset: str, lane: str | None = None) -> str:
        if lane is not None:
            offset = self.op(f"add i64 {self.op(f'mul i64 {offset}, %lanes')}, {lane}")
        return self.op(f"getelementptr double, ptr {self.array(name)[0]}, i64 {offset}")

    def in_memory(self, symbol: Node, index: _Index) -> str:
        return self.address(symbol.attr, self.offset(symbol.shape, index), self.lane)

    def load_symbol(self, symbol: Node, index: _Index) -> str:
        if symbol.attr not in self.shared:
            return self.get(self.in_memory(symbol, index))
        address = self.address(symbol.attr, self.offset(symbol.shape, index))
        return self.splat(self.op(f"load double, ptr {address}"))

    @contextmanager
    def rows(self, names: list[str], rows: str, only: str = "") -> Iterator[tuple[str, str]]:
        """Each lane with its row, clamped so that no value, NaN included, leaves an array."""
        length, *others = (self.array(name)[1] for name in names)
        for other in others:
            is_shorter = self.op(f"icmp slt i64 {other}, {length}")
            length = self.op(f"select i1 {is_shorter}, i64 {other}, i64 {length}")
        last = self.op(f"sub i64 {length}, 1")
        limit = self.splat(self.op(f"sitofp i64 {last} to double"))
        rows = self.select(self.compare("olt", rows, limit), rows, limit)
        rows = self.select(self.compare("ogt", rows, self.constant(0)), rows, self.constant(0))
        spilled = self.spill(rows)
        with self.lanes_where(only) if only else self.counting(self.width) as lane:
            yield lane, self.op(f"fptosi double {self.lane_of(spilled, lane)} to i64")

    def block(self, statements: list[Statement], exit_label: str = "") -> None:
        for statement in gathered(statements, self.stored):
            self.fused = {}
            match statement.kind:
                case "compute" if statement.results[0].op == "stack":
                    self.stack(statement.results[0])
                case "compute" | "read" | "assign":
                    self.execute(statement, {})
                case "pass":
                    self.one_pass(statement.target, statement.body)
                case "stores":
                    self.store(statement.body)
                case "exit":
                    self.branch(self.registers[statement.uses[0]], exit_label, True)
                case "when":
                    done = self.name("done")
                    self.branch(self.registers[statement.uses[0]], done, statement.target)
                    self.block(statement.body)
                    self.lines += [f"br label %{done}", f"{done}:"]
                case "loop":
                    head, done = self.name("head"), self.name("done")
                    self.lines += [f"br label %{head}", f"{head}:"]
                    self.block(statement.body, done)
                    self.lines += [f"br label %{head}", f"{done}:"]

    def stack(self, node: Node) -> None:
        with self.over(node.shape, range(1, len(node.shape))) as index:
            for position, part in enumerate(node.args):
                home = self.home("value", node, index | {0: str(position)})
                self.put(self.element(part, index), home)

    def one_pass(self, shape: Shape, statements: list[Statement]) -> None:
        reductions = [node for each in statements for node in each.results if not node.shape]
        cells = {node: self.accumulator(node) for node in reductions}
        with self.over(shape) as index:
            for statement in statements:
                if statement.results and (node := statement.results[0]) in cells:
                    self.fold(node, cells[node], self.element(node.args[0], index))
                else:
                    self.execute(statement, index)
        for node, cell in cells.items():
            self.define(node, self.get(cell), {})

    def execute(self, statement: Statement, index: _Index) -> None:
        if statement.kind == "assign":
            value = self.element(statement.uses[0], index)
            self.put(value, self.home("cell", statement.target, index))
        elif statement.kind == "read":
            value = self.get(self.home("cell", statement.target, index))
            self.define(statement.results[0], value, index)
        else:
            self.define(statement.results[0], self.compute(statement.results[0], index), index)

    def define(self, node: Node, value: str, index: _Index) -> None:
        if not node.shape:
            self.registers[node] = value
            if node in self.inverses:
                self.inverses[node] = self.arithmetic("div", self.constant(1), value)
            return
        self.fused[node, tuple(index.items())] = value
        if node.is_logical:
            value = self.select(value, self.constant(1), self.constant(0))
        self.put(value, self.home("value", node, index))

    def store(self, stores: list[Statement]) -> None:
        row, first = stores[0].uses
        with self.over(first.shape) as index:
            spilled = [self.spill(self.element(each.uses[1], index)) for each in stores]
            busy = self.compare("une", self.registers[row], self.constant(math.inf))
            buffers = [each.target for each in stores]
            with self.rows(buffers, self.registers[row], busy) as (lane, start):
                column = self.op(f"add i64 {self.lane}, {lane}")
                offset = self.offset(first.shape, index, start)
                for buffer, cell in zip(buffers, spilled, strict=True):
                    address = self.address(buffer, offset, column)
                    self.lines.append(f"store double {self.lane_of(cell, lane)}, ptr {address}")

    def element(self, node: Node, index: _Index) -> str:
        if not node.shape:
            return self.registers[node]
        key = (node, tuple(index.items()))
        if node in self.stored and key not in self.fused:
            value = self.get(self.home("value", node, index))
            return self.compare("one", value, self.constant(0)) if node.is_logical else value
        if key not in self.fused:
            self.fused[key] = self.compute(node, index)
        return self.fused[key]

    def compute(self, node: Node, index: _Index) -> str:
        match node.op:
            case "const":
                return self.constant(node.attr)
            case "truth":
                return f"splat (i1 {str(node.attr).lower()})"
            case "symbol":
                return self.load_symbol(node, index)
            case "onehot":
                axis, position = node.attr
                return self.splat(self.op(f"icmp eq i64 {index[axis]}, {position}"), "i1")
            case "position":
                return self.splat(self.op(f"sitofp i64 {index[node.attr]} to double"))
            case "shift":
                return self.shifted(node, index)
            case "swap":
                swapped = {0: index[node.attr], node.attr: index[0]}
                return self.element(node.args[0], index | swapped)
            case "pick":
                return self.element(node.args[0], {**index, node.attr[0]: str(node.attr[1])})
            case "total" | "largest" | "mix":
                return self.accumulate(node, index)
            case "lookup":
                return self.look_up(node.attr, self.registers[node.args[0]])
        return self.elementwise(node, [self.element(arg, index) for arg in node.args])

    def shifted(self, node: Node, index: _Index) -> str:
        is_first = self.op(f"icmp eq i64 {index[node.attr]}, 0")
        before = self.op(f"sub i64 {index[node.attr]}, 1")
        before = self.op(f"select i1 {is_first}, i64 0, i64 {before}")
        value = self.element(node.args[0], index | {node.attr: before})
        return self.select(self.splat(is_first, "i1"), self.constant(0), value)

    def look_up(self, table: str, rows: str) -> str:
        cell = self.spill(self.constant(0))
        with self.rows([table], rows) as (lane, row):
            value = self.op(f"load double, ptr {self.address(table, row)}")
            address = self.op(f"getelementptr double, ptr {cell}, i64 {lane}")
            self.lines.append(f"store double {value}, ptr {address}")
        return self.get(cell)

    def accumulate(self, node: Node, index: _Index) -> str:
        first = node.args[0]
        cell = self.accumulator(node)
        with self.over(first.shape, (0,) if node.op == "mix" else node.attr) as inner:
            term = self.element(first, index | inner)
            if node.op == "mix":
                partner = self.element(node.args[1], {**index, node.attr: inner[0]})
                term = self.arithmetic("mul", term, partner)
            self.fold(node, cell, term)
        return self.get(cell)

    def accumulator(self, node: Node) -> str:
        return self.spill(self.constant(-math.inf if node.op == "largest" else 0))

    def fold(self, node: Node, cell: str, term: str) -> None:
        if node.op == "largest":
            self.put(self.extreme("max", self.get(cell), term), cell)
        else:
            self.put(self.arithmetic("add", self.get(cell), term), cell)

    def elementwise(self, node: Node, args: list[str]) -> str:
        op = node.op
        if op in ARITHMETIC:
            return self.arithmetic(op, *args)
        if op in _PREDICATES:
            if node.attr:
                side = int(op == "le")
                args[side] = self.raised(args[side], node.attr)
            return self.compare(_PREDICATES[op], *args)
        if op in _INTRINSICS:
            return self.intrinsic(_INTRINSICS[op], *args)
        if op in routines.BODIES:
            return self.call(op, args)
        match op:
            case "exponent":
                return self.exponent(*args)
            case "power_of_two":
                return self.power_of_two(*args)
            case "key":
                return self.key(*args)
            case "uniform":
                return self.uniform(*args)
            case "tanh" | "atan":
                return self.lane_by_lane(op, *args)
            case "whole":
                return self.whole(*args)
            case "and" | "or":
                return self.op(f"{op} {self.mask} {args[0]}, {args[1]}")
            case "not":
                return self.op(f"xor {self.mask} {args[0]}, splat (i1 true)")
            case "neg":
                return self.op(f"fneg {self.vector} {args[0]}")
            case "min" | "max":
                return self.extreme(op, *args)
            case "where":
                return self.select(*args)
            case "safe_div":
                zero = self.constant(0)
                empty = self.compare("oeq", args[0], zero)
                if inverse := self.inverses.get(node.args[1]):
                    return self.select(empty, zero, self.arithmetic("mul", args[0], inverse))
                return self.select(empty, zero, self.arithmetic("div", *args))
            case "broadcast":
                return args[0]
            case "weighted_sum":
                terms = map(partial(self.arithmetic, "mul"), *halves(args))
                return reduce(partial(self.arithmetic, "add"), terms)
        raise NotImplementedError(f"no native form of '{op}'")
