"""Loops, branches and variables over lanes, recorded once for either executor.

All lanes run the same statements. A branch or loop is skipped only when no lane needs it, and
inside it an assignment takes effect only in the lanes that do.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node, Operand, Shape
from seir_cli.kernel.iteration import Loop
from seir_cli.kernel.transform import dependents, rebuild, substitute

# Values by name, as arrays `(*shape, lanes)`; an input that all lanes share has one lane.
Memory: TypeAlias = dict[str, Any]
Callback: TypeAlias = Callable[..., Sequence[Array]]


@dataclass
class Statement:
    """One of: compute, keep, read, assign, store, call, when, loop, and `exit` from a loop."""

    kind: str
    uses: tuple[Node, ...] = ()
    results: tuple[Node, ...] = ()
    target: Any = None
    body: list[Statement] = field(default_factory=list)


class Program:
    """`p[x]` is x with the present values of the variables in it; `p[v] = x` assigns.

    A bare symbol stands for its value on entry, so whatever is built from bare symbols alone is
    computed once, before the first statement.
    """

    def __init__(self) -> None:
        self.body: list[Statement] = []
        self.variables: dict[Node, None] = {}
        self.locals: dict[Node, None] = {}
        self.buffers: dict[str, Shape] = {}
        self._block = self.body
        self._mask = g.TRUE
        self._current: dict[Node, Node] = {}
        self._assigned: set[Node] = set()
        self._serial = 0
        self._disposable: set[tuple[Node, Node]] = set()

    def declare(self, *symbols: Node) -> None:
        """Name the symbols that this program changes. They keep their values between calls."""
        self.variables.update(dict.fromkeys(symbols))

    def disposable(self, *symbols: Node) -> None:
        """These may be overwritten in lanes that skip the present block, which saves masks."""
        self._disposable.update((symbol, self._mask) for symbol in symbols)

    def variable(self, name: str, shape: Shape = ()) -> Node:
        self.declare(symbol := g.symbol(name, shape))
        return symbol

    def local(self, initial: Operand, shape: Shape = ()) -> Node:
        symbol = g.symbol(f"local {len(self.locals)}", shape)
        self.locals[symbol] = None
        self._assign(symbol, g.lift(initial))
        return symbol

    def __getitem__(self, node: Node) -> Node:
        changing = [s for s in g.walk([node]) if s in self.variables or s in self.locals]
        return substitute([node], {symbol: self._read(symbol) for symbol in changing})[0]

    def __setitem__(self, symbol: Node, value: Operand) -> None:
        if symbol not in self.locals:
            self.declare(symbol)
        value = g.as_number(g.lift(value))
        masked = self._mask is not g.TRUE and (symbol, self._mask) not in self._disposable
        self._assign(symbol, g.where(self._mask, value, self._read(symbol)) if masked else value)

    def update(self, values: Mapping[Node, Operand]) -> None:
        for symbol, value in values.items():
            self[symbol] = value

    def keep(self, *nodes: Node) -> None:
        """Compute these here, rather than again and again in a loop that follows."""
        self._block.append(Statement("keep", nodes))

    def store(self, buffer: str, row: Node, value: Node) -> None:
        """Write into `(rows + 1, *shape, lanes)`. Idle lanes may write to the spare last row."""
        self.buffers[buffer] = value.shape
        row = g.where(self._mask, row, g.INFINITY)
        self._block.append(Statement("store", (row, value), target=buffer))

    def call(self, function: Callback, args: Sequence[Node], shapes: Sequence[Shape]) -> list[Node]:
        """Run `function(memory, *arrays)` in Python. NumPy executor only."""
        results = [self._fresh(shape) for shape in shapes]
        self._block.append(Statement("call", tuple(args), tuple(results), function))
        return results

    @contextmanager
    def when(self, condition: Node, usual: bool = False) -> Iterator[None]:
        """`usual` says that the branch is mostly taken, which only guides the compiler."""
        mask = self._mask & condition
        with self._nested(Statement("when", (mask,), target=usual)):
            self._mask = mask
            yield

    @contextmanager
    def loop(self, condition: Callable[[], Node]) -> Iterator[None]:
        """Repeat while the condition holds; it is asked afresh before each round."""
        with self._nested(Statement("loop")):
            self._current = {}
            self._mask &= condition()
            self._block.append(Statement("exit", (self._mask,)))
            yield

    def given(self, constants: Mapping[Node, Node]) -> Program:
        """The same program, simplified for calls in which some symbols have these values."""
        old = [node for statement in flatten(self.body) for node in statement.uses]
        new = dict(zip(old, substitute(old, constants), strict=True))

        def simplified(statement: Statement) -> Statement:
            uses = tuple(g.broadcast(new[node], node.shape) for node in statement.uses)
            return replace(statement, uses=uses, body=list(map(simplified, statement.body)))

        other = copy(self)
        other.body = list(map(simplified, self.body))
        return other

    @contextmanager
    def _nested(self, statement: Statement) -> Iterator[None]:
        block, mask, current, assigned = self._block, self._mask, self._current, self._assigned
        block.append(statement)
        self._block, self._current, self._assigned = statement.body, dict(current), set()
        yield
        self._current = {key: node for key, node in current.items() if key not in self._assigned}
        self._block, self._mask, self._assigned = block, mask, assigned | self._assigned

    def _fresh(self, shape: Shape) -> Node:
        self._serial += 1
        return g.make("result", attr=self._serial, shape=shape)

    def _read(self, symbol: Node) -> Node:
        if symbol not in self._current:
            result = self._current[symbol] = self._fresh(symbol.shape)
            self._block.append(Statement("read", results=(result,), target=symbol))
        return self._current[symbol]

    def _assign(self, symbol: Node, value: Node) -> None:
        value = g.broadcast(value, symbol.shape)
        self._block.append(Statement("assign", (value,), target=symbol))
        self._current[symbol] = value
        self._assigned.add(symbol)


class _Expanded(Program):
    """The same program, with a loop statement just before the first use of each `iterate` node."""

    def __init__(self, program: Program, nodes: list[Node]) -> None:
        super().__init__()
        self.variables, self.buffers = program.variables, program.buffers
        self.locals, self._serial = dict(program.locals), program._serial
        self._guesses: dict[Loop, list[Node]] = {}
        changing = dependents(nodes, (node for node in nodes if node.op == "result"))
        on_entry = tuple(node for node in nodes if node.op == "iterate" and node not in changing)
        body = self._expand([Statement("keep", on_entry), *program.body], g.TRUE, {})
        self.body += body

    def _expand(
        self, block: list[Statement], mask: Node, done: dict[Node, Node]
    ) -> list[Statement]:
        expanded = []
        for statement in block:
            for node in g.walk(statement.uses, done):
                args = [done[arg] for arg in node.args]
                if node.op != "iterate":
                    done[node] = rebuild(node, args)
                elif node not in done:
                    loop = node.attr[0]
                    self._block, self._mask, self._current = [], mask, {}
                    results = self._run(loop, args)
                    done.update(zip(loop.results(node.args), results, strict=True))
                    expanded += self._expand(self._block, mask, {x: x for x in [mask, *args]})
            uses = tuple(done[node] for node in statement.uses)
            mask = uses[0] if statement.kind == "exit" else mask
            within = uses[0] if statement.kind == "when" else mask
            body = self._expand(statement.body, within, dict(done)) if statement.body else []
            expanded.append(replace(statement, uses=uses, body=body))
        return expanded

    def _run(self, loop: Loop, args: list[Node]) -> list[Node]:
        if loop not in self._guesses:
            block, self._block = self._block, self.body
            self._guesses[loop] = [self.local(x, x.shape) for x in args[: loop.remembered]]
            self._block, self._current = block, {}
        first, inputs = args[loop.remembered : len(loop.state)], args[len(loop.state) :]
        cells = self._guesses[loop] + [self.local(x, x.shape) for x in first]
        self.keep(*inputs)

        def now(nodes: list[Node]) -> list[Node]:
            values = [*map(self._read, cells), *inputs]
            return substitute(nodes, dict(zip(loop.state + loop.inputs, values, strict=True)))

        with self.loop(lambda: now([loop.goes_on])[0]):
            self.update(dict(zip(cells, now(loop.following), strict=True)))
        return [self._read(cell) for cell in cells]


class Listing:
    """A program with every computation placed: once on entry, or just before its first use."""

    def __init__(self, program: Program) -> None:
        self.nodes = _nodes(program)
        if any(node.op == "iterate" for node in self.nodes):
            program = _Expanded(program, self.nodes)
            self.nodes = _nodes(program)
        self.program = program
        self.invariant: set[Node] = set()
        for node in self.nodes:
            if node.op != "result" and all(arg in self.invariant for arg in node.args):
                self.invariant.add(node)
        self._needed = set(self.nodes)
        entry = [Statement("compute", n.args, (n,)) for n in self.nodes if n in self.invariant]
        self.body = entry + self._place(program.body, set(self.invariant))
        has_external = any(node.op == "external" for node in self.nodes)
        self.needs_python = has_external or any(s.kind == "call" for s in flatten(self.body))

    def _place(self, block: list[Statement], ready: set[Node]) -> list[Statement]:
        placed = []
        for statement in block:
            if statement.kind == "read" and statement.results[0] not in self._needed:
                continue
            for node in g.walk(statement.uses, ready):
                placed.append(Statement("compute", node.args, (node,)))
                ready.add(node)
            ready.update(statement.results)
            if statement.kind in ("when", "loop"):
                body = self._place(statement.body, set(ready))
                placed.append(replace(statement, body=body))
            elif statement.kind != "keep":
                placed.append(statement)
        return placed


def evaluation(nodes: Sequence[Node]) -> tuple[Listing, list[str]]:
    """A program that works out some values, and the names under which it leaves them."""
    program = Program()
    names = [f"value {index}" for index in range(len(nodes))]
    for name, node in zip(names, nodes, strict=True):
        program[program.variable(name, node.shape)] = node
    return Listing(program), names


def _nodes(program: Program) -> list[Node]:
    return g.walk(node for statement in flatten(program.body) for node in statement.uses)


def flatten(block: list[Statement]) -> Iterator[Statement]:
    for statement in block:
        yield statement
        yield from flatten(statement.body)
