"""The expression language, read with Python's own parser.

A value is an array of nodes, with a dimension for each axis of groups, of length 1 where it does
not vary, and a last one for the columns of a matrix.
"""

import ast
import datetime
import functools
import math
import re

import numpy as np

from tests.generated.reference import whole

_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_OPERATORS |= {ast.And: "and", ast.Or: "or", ast.Eq: "==", ast.NotEq: "!="}
_OPERATORS |= {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}


def parse(text, first_date=None):
    def day(match):
        dates = map(datetime.date.fromisoformat, (first_date, match[0]))
        return f"({(-next(dates).toordinal() + next(dates).toordinal())})"

    text = re.sub(r"\d{4}-\d\d-\d\d", day, str(text))
    text = re.sub(r"([\d.]+)%", r"(\1 / 100)", text)
    text = re.sub(r"\bif\(", "if_(", text).replace("^", "**")
    text = re.sub(r'(?<=\w)=(?=[\w"])', ":", text)  # `I[age=old]` is read as a slice
    return ast.parse(text.strip(), mode="eval").body


def each(function, *arrays):
    return np.frompyfunc(function, len(arrays), 1)(*arrays)


class Scope:
    """Evaluates expressions. A subclass says what names mean."""

    in_rate = False

    def __init__(self, graph, groups, first_date):
        self.graph, self.groups, self.first_date = graph, groups, first_date

    def lookup(self, name):
        raise NotImplementedError

    def read(self, text):
        return self.evaluate(parse(text, self.first_date))

    def number(self, text):
        return self.read(text).item().value

    def everywhere(self, node):
        return np.full([1] * (len(self.groups) + 1), node, dtype=object)

    def constant(self, value):
        return self.everywhere(self.graph.constant(value))

    def apply(self, operator, *values):
        return each(functools.partial(self.graph.apply, operator), *values)

    def evaluate(self, tree):
        match tree:
            case ast.Constant(value):
                return self.constant(value)
            case ast.Name("pi"):
                return self.constant(math.pi)
            case ast.Name(name):
                return self.lookup(name)
            case ast.Subscript(ast.Name(name)):
                return self.selected(name, self.selection(tree))
            case ast.UnaryOp(ast.Not(), operand):
                return self.apply("not", self.evaluate(operand))
            case ast.UnaryOp(ast.USub(), operand):
                return self.apply("*", self.constant(-1), self.evaluate(operand))
            case ast.BinOp(left, operator, right):
                return self.apply(_OPERATORS[type(operator)], *map(self.evaluate, (left, right)))
            case ast.BoolOp(operator, operands):
                return self.fold(_OPERATORS[type(operator)], map(self.evaluate, operands))
            case ast.Compare(first, operators, others):
                sides = [self.evaluate(side) for side in (first, *others)]
                return self.fold("and", map(self._compare, operators, sides, sides[1:]))
            case ast.Call(ast.Name(name), arguments):
                return self.call(name, arguments)
        raise NotImplementedError(ast.unparse(tree))

    def call(self, name, arguments):
        if name == "sum":
            axes = [axis.id for axis in arguments[1:]] or self.groups
            return self.total(self.evaluate(arguments[0]), axes)
        values = [self.evaluate(argument) for argument in arguments]
        if name == "abs":
            negative = self.apply("*", self.constant(-1), values[0])
            return each(self.graph.larger, values[0], negative)
        if name in ("min", "max"):
            choose = functools.partial(self.graph.larger, smaller=name == "min")
            return functools.reduce(functools.partial(each, choose), values)
        if name in ("floor", "ceil", "mod"):
            function = functools.partial(getattr(whole, name), self.graph, in_rate=self.in_rate)
            return each(function, *values)
        if name == "mix":
            matrix, value = values
            axis = next(axis for axis, length in enumerate(matrix.shape) if length > 1)
            if matrix.shape[-1] == 1:  # one row
                return self._add_along(self.apply("*", matrix, value), axis)
            return self._add_along(self.apply("*", matrix, value.swapaxes(axis, -1)), -1)
        return self.apply(name.rstrip("_"), *values)

    def total(self, value, axes):
        for axis in axes:
            value = self._add_along(value, list(self.groups).index(axis))
        return value

    def fitted(self, value, shape):
        """Added up along the axes that `shape` lacks, and repeated along those that it lacks."""
        for axis, length in enumerate(shape):
            if length == 1 and value.shape[axis] > 1:
                value = self._add_along(value, axis)
        return np.broadcast_to(value, shape)

    def selection(self, tree):
        """The slice along each dimension that a name such as `I[old, north]` selects."""
        slices = [slice(None)] * (len(self.groups) + 1)
        labels = getattr(tree.slice, "elts", [tree.slice]) if hasattr(tree, "slice") else []
        for written in labels:
            named = written.lower.id if isinstance(written, ast.Slice) else None
            label = written.upper if named else written
            label = getattr(label, "id", None) or label.value
            for axis, (name, known) in enumerate(self.groups.items()):
                if label in known and named in (None, name):
                    column = slices[axis] != slice(None)
                    slices[-1 if column else axis] = slice(
                        known.index(label), known.index(label) + 1
                    )
        return tuple(slices)

    def selected(self, name, selection):
        return select(self.lookup(name), selection)

    def _add_along(self, value, axis):
        return self.fold("+", np.split(value, value.shape[axis], axis))

    def fold(self, operator, values):
        return functools.reduce(functools.partial(self.apply, operator), values)

    def _compare(self, operator, left, right):
        symbol = _OPERATORS[type(operator)]
        return each(
            lambda a, b: self.graph.compare(symbol, a, b, in_rate=self.in_rate), left, right
        )


def select(value, selection):
    parts = zip(selection, value.shape, strict=True)
    chosen = value[tuple(part if length > 1 else slice(None) for part, length in parts)]
    if chosen.shape[-1] > 1 and chosen.size < value.size:
        # A row of a matrix is a value for each group of the matrix's axis.
        return chosen.swapaxes(np.argmax(value.shape), -1)
    return chosen


def name_of(tree):
    """`I`, for `I` and for `I[old]`."""
    return tree.id if isinstance(tree, ast.Name) else tree.value.id
