"""The third executor: a program as JavaScript, for one lane. It calls on `javascript.js`.

A scalar is a number, and any other value a flat array. No name of the user's is in the text: a
program takes its memory as a list.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node, Shape
from seir_cli.kernel.program import Listing, Statement, flatten
from seir_cli.kernel.weighted_sums import halves

_FORMS = {
    "add": "({}+{})",
    "sub": "({}-{})",
    "mul": "({}*{})",
    "div": "({}/{})",
    "neg": "(-{})",
    "lt": "({}<{})",
    "le": "({}<={})",
    "eq": "({}=={})",
    "not": "(!{})",
    "and": "({}&&{})",
    "or": "({}||{})",
    "where": "({}?{}:{})",
    "broadcast": "{}",
    **{op: op + "({})" for op in ("abs", "exp", "log", "sqrt", "floor")},
    **{op: op + "({})" for op in ("sin", "cos", "tanh", "atan")},
    **{op: op + "({},{})" for op in ("min", "max", "pow")},
    "whole": "whole({})",
    "safe_div": "share({},{})",
}
_ELEMENTWISE = {*_FORMS, "weighted_sum"}
_NAME = re.compile(r"_[0-9a-z]+")
_TRUE = "1"
_LONGEST_EXPRESSION = 400  # characters; a parser's depth is limited
_LONGEST_LINE = 4000


class UnsupportedError(Exception):
    """The program needs Python."""


@dataclass(frozen=True)
class Script:
    """`text` is a function that returns the program. That takes arrays in the order of `names`.

    `sizes` has those of its symbols, and `scratch` the number of further values that it holds.
    """

    text: str
    names: list[str]
    sizes: dict[str, int]
    scratch: int


def translate(listing: Listing) -> Script:
    if listing.needs_python:
        raise UnsupportedError
    return _Writer(listing).script()


def _literal(value: float) -> str:
    if not math.isfinite(value):
        return "NaN" if math.isnan(value) else "INF" if value > 0 else "(-INF)"
    text = repr(float(value)).removesuffix(".0")
    return f"({text})" if text.startswith("-") else text


def _strides(shape: Shape, rank: int) -> list[int]:
    """0 along a dimension of size 1, so that such a value is spread along it."""
    shape = shape or (1,) * rank
    return [math.prod(shape[d + 1 :]) * (size > 1) for d, size in enumerate(shape)]


class _Writer:
    def __init__(self, listing: Listing) -> None:
        self._listing = listing
        self._memory: dict[str, int] = {}
        self._shared: dict[str, str] = {}  # index maps and loops, which are made once
        self._setup: list[str] = []
        self._lines: list[str] = []
        self._text: dict[Node, str] = {}
        self._inlined: set[Node] = set()  # arrays whose text is that of their element i
        self._cells: dict[Node, str] = {}
        self._count = self._scratch = 0

    def script(self) -> Script:
        program = self._listing.program
        for symbol in [*program.variables, *program.locals]:
            first = self._in_memory(symbol.attr) if symbol in program.variables else None
            if symbol.shape:
                cell = self._cells[symbol] = self._array(symbol.size)
                self._lines += [f"{cell}.set({first})"] if first else []
            else:
                self._cells[symbol] = self._let(f"{first}[0]" if first else "0")
        self._block(self._listing.body)
        for symbol in program.variables:
            array, cell = self._in_memory(symbol.attr), self._cells[symbol]
            self._lines.append(f"{array}.set({cell})" if symbol.shape else f"{array}[0]={cell}")
        setup = f"const {','.join(self._setup)};" if self._setup else ""
        symbols = [node for node in self._listing.nodes if node.op == "symbol"]
        return Script(
            f"()=>{{{setup}return m=>{{{';'.join(self._lines)}}}}}",
            list(self._memory),
            {symbol.attr: symbol.size for symbol in [*symbols, *program.variables]},
            self._scratch,
        )

    def _name(self) -> str:
        self._count += 1
        return "_" + np.base_repr(self._count, 36).lower()

    def _in_memory(self, name: str) -> str:
        return f"m[{self._memory.setdefault(name, len(self._memory))}]"

    def _let(self, text: str) -> str:
        name, lines = self._name(), self._lines
        if lines and lines[-1].startswith("let ") and len(lines[-1]) < _LONGEST_LINE:
            lines[-1] += f",{name}={text}"
        else:
            lines.append(f"let {name}={text}")
        return name

    def _array(self, size: int) -> str:
        self._scratch += size
        self._setup.append(f"{(name := self._name())}=zeros({size})")
        return name

    def _once(self, text: str) -> str:
        if text not in self._shared:
            self._shared[text] = self._name()
            self._setup.append(f"{self._shared[text]}={text}")
        return self._shared[text]

    def _indices(self, shape: Shape, strides: Sequence[int], first: int = 0) -> str:
        return self._once(f"indices({list(shape)},{list(strides)},{first})".replace(" ", ""))

    def _block(self, block: list[Statement]) -> None:
        uses = Counter(node for statement in flatten(block) for node in statement.uses)
        user = {node: statement for statement in block for node in statement.uses}
        for statement in block:
            if statement.kind == "compute":
                node = statement.results[0]
                self._compute(node, user.get(node) if uses[node] == 1 else None)
            else:
                self._statement(statement)

    def _statement(self, statement: Statement) -> None:
        args, lines = [self._text[node] for node in statement.uses], self._lines
        match statement.kind:
            case "read":
                node, cell = statement.results[0], self._cells[statement.target]
                name = self._text[node] = self._array(node.size) if node.shape else self._let(cell)
                lines += [f"{name}.set({cell})"] if node.shape else []
            case "assign":
                cell = self._cells[statement.target]
                lines.append(
                    f"{cell}.set({args[0]})" if statement.target.shape else f"{cell}={args[0]}"
                )
            case "store":
                value = args[1] if statement.uses[1].shape else f"[{args[1]}]"
                lines.append(f"store({self._in_memory(statement.target)},{args[0]},{value})")
            case "exit":
                lines.append(f"if(!{args[0]})break")
                self._text[statement.uses[0]] = _TRUE
            case _:
                outside = dict(self._text), set(self._inlined)
                lines.append(f"if({args[0]}){{" if args else "for(;;){")
                # With one lane, the mask holds within its block.
                self._text.update(dict.fromkeys(statement.uses, _TRUE))
                self._block(statement.body)
                lines.append("}")
                self._text, self._inlined = outside

    def _compute(self, node: Node, only_user: Statement | None) -> None:
        """What is used once, in the same block and at the same shape, needs no name."""
        result = only_user.results[0] if only_user and only_user.kind == "compute" else None
        fits = result is not None and result.op in _ELEMENTWISE and result.shape == node.shape
        if only_user and result is None:
            fits = not node.shape
        self._inlined.discard(node)
        if node.op in ("const", "truth"):
            self._text[node] = _literal(node.attr)
        elif node.op == "symbol":
            self._text[node] = self._let(self._in_memory(node.attr) + "[0]" * (not node.shape))
        elif (text := self._element(node)) is None:
            self._text[node] = self._combined(node)
        elif fits and len(text) < _LONGEST_EXPRESSION:
            self._text[node] = text
            self._inlined.add(node)
        elif node.shape:
            self._text[node] = self._each(node.size, text)
        else:
            self._text[node] = text if text == _TRUE or _NAME.fullmatch(text) else self._let(text)

    def _each(self, size: int, element: str) -> str:
        """A loop of its own: browsers optimize only small functions, and stages share theirs."""
        given = {name: f"p{i}" for i, name in enumerate(dict.fromkeys(_NAME.findall(element)))}
        body = _NAME.sub(lambda found: given[found[0]], element)
        loop = self._once(
            f"({','.join(['o', *given.values()])})=>{{for(let i=0;i<o.length;i++)o[i]={body}}}"
        )
        self._lines.append(f"{loop}({','.join([(name := self._array(size)), *given])})")
        return name

    def _at(self, node: Node, shape: Shape) -> str:
        """Element i of a value that is spread to a shape."""
        text = self._text[node]
        if not node.shape or node in self._inlined:
            return text
        if node.shape == shape:
            return f"{text}[i]"
        return f"{text}[{self._indices(shape, _strides(node.shape, len(shape)))}[i]]"

    def _position(self, shape: Shape, axis: int) -> str:
        return f"{self._indices(shape, [int(d == axis) for d in range(len(shape))])}[i]"

    def _element(self, node: Node) -> str | None:
        """Element i, or None where that takes a loop of its own."""
        if node.op in _ELEMENTWISE:
            return _formula(node, [self._at(arg, node.shape) for arg in node.args])
        if node.op == "position":
            return self._position(node.shape, node.attr)
        if node.op == "onehot":
            return f"({self._position(node.shape, node.attr[0])}=={node.attr[1]})"
        if node.op == "lookup":
            table = self._let(self._in_memory(node.attr))
            return f"entry({table},{self._at(node.args[0], node.shape)})"
        if node.op not in ("pick", "shift", "swap"):
            return None
        value, strides = self._text[node.args[0]], _strides(node.args[0].shape, 0)
        if node.op == "shift":
            return f"({self._position(node.shape, node.attr)}?{value}[i-{strides[node.attr]}]:0)"
        first = 0
        if node.op == "swap":
            strides[0], strides[node.attr] = strides[node.attr], strides[0]
        else:
            first = node.attr[1] * strides[node.attr[0]]
        index = f"{self._indices(node.shape, strides, first)}[i]" if node.shape else first
        return f"{value}[{index}]"

    def _combined(self, node: Node) -> str:
        if node.op not in ("stack", "total", "largest", "mix"):
            raise UnsupportedError
        out = self._array(node.size)
        arrays = [self._text[x] if x.shape else f"[{self._text[x]}]" for x in node.args]
        rank = len(node.shape or node.args[0].shape)
        shape, strides = node.shape or (1,) * rank, [_strides(x.shape, rank) for x in node.args]
        if node.op == "stack":
            for row, array in enumerate(arrays):
                where = self._indices((1, *shape[1:]), strides[row])
                self._lines.append(f"place({out},{row},{array},{where})")
        elif node.op == "mix":
            (of_matrix, of_value), columns = strides, node.args[0].shape[0]
            steps = f"{of_matrix[0]},{of_value[node.attr]},{columns}"
            of_matrix[0] = of_value[node.attr] = 0
            starts = ",".join(self._indices(shape, each) for each in strides)
            self._lines.append(f"mix({out},{','.join(arrays)},{starts},{steps})")
        else:
            where = self._indices(node.args[0].shape, _strides(shape, rank))
            self._lines.append(f"{node.op}({out},{arrays[0]},{where})")
        return out if node.shape else self._let(f"{out}[0]")


def _formula(node: Node, args: list[str]) -> str:
    if node.op == "weighted_sum":
        return f"({'+'.join(f'{w}*{x}' for w, x in zip(*halves(args), strict=True))})"
    if node.op in ("where", "and") and args[0] == _TRUE:
        return args[1]
    if node.op in g.COMPARISONS and node.attr:
        side = int(node.op != "lt")
        args[side] = f"raised({args[side]},{node.attr!r})"
    return _FORMS[node.op].format(*args)
