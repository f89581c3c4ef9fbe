"""Scalar arithmetic, recorded once and turned into plain Python functions.

A recorded function is `f(t, y, mode, shares)`. It never compares numbers: the sign of each
switch is read from `mode`, so the function is smooth, and takes complex numbers for its slopes.
"""

import cmath
import math
from dataclasses import dataclass

ROUNDING = 1e-12  # two sides this close, relative to their largest term, are equal


def _real_or_complex(name):
    real, other = getattr(math, name), getattr(cmath, name)
    return lambda x: other(x) if isinstance(x, complex) else real(x)


_SMOOTH = ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "tanh", "atan")
FUNCTIONS = {name: _real_or_complex(name) for name in _SMOOTH}
_exp = FUNCTIONS["exp"]
FUNCTIONS["exp"] = lambda x: _exp(x if x.real < 300 else 300.0)  # the far tail of a pulse

_TEMPLATES = {
    **{operator: f"{{0}} {operator} {{1}}" for operator in ("+", "-", "*", "**")},
    **{name: f"{name}({{0}})" for name in FUNCTIONS},
    "/": "{0} / {1} if {0} else 0.0",
    # A truth is a number from 0 to 1. Between them it is Filippov's convex combination.
    "and": "{0} * {1}",
    "or": "{0} + {1} - {0} * {1}",
    "not": "1 - {0}",
    "if": "{1} if {0} == 1 else {2} if {0} == 0 else {0} * {1} + (1 - {0}) * {2}",
}


@dataclass(eq=False)
class Node:
    name: str
    source: str
    inputs: tuple = ()
    line: tuple | None = None  # (a, b), if it is a + b t
    terms: tuple = ()  # what it adds up, if it is a sum
    teeth: tuple = ()  # (from, to, a, b) for each time span in which it is a + b t, as `mod` is
    of_state: bool = False
    of_effects: bool = False  # whether a `set` or a `scale` can change it
    switches: frozenset = frozenset()  # the numbers of those it depends on
    breaks: frozenset = frozenset()  # the times at which it is known to jump or bend

    @property
    def value(self):
        """The number, if it is a constant."""
        return self.line[0] if self.line and not self.line[1] else None

    @property
    def summands(self):
        return self.terms or (self,)


class Graph:
    """A fixed step runs across a `min`, `max` or `abs` of the state, so there it is no switch."""

    def __init__(self, *, kinks_are_switches=True):
        self._nodes, self._numbers = {}, {}
        self._kinks_are_switches = kinks_are_switches
        self.gaps = []  # for each switch, its one side minus its other
        self.end = None  # of the run
        self.fences = set()  # the switches that mark how far a `floor` or a `ceil` can count
        self.roundings = set()  # the switches that are jumps of `floor`, `ceil` or `mod`
        self.unplanned = set()  # the switches of time alone whose moments have to be located
        self.time = self.record("t", line=(0.0, 1.0))

    def record(
        self, template, *inputs, of_state=False, of_effects=False, switches=(), breaks=(), **facts
    ):
        source = template.format(*(node.name for node in inputs))
        if source not in self._nodes:
            self._nodes[source] = Node(
                f"v{len(self._nodes)}",
                source,
                inputs,
                of_state=of_state or any(node.of_state for node in inputs),
                of_effects=of_effects or any(node.of_effects for node in inputs),
                switches=frozenset(switches).union(*(node.switches for node in inputs)),
                breaks=frozenset(breaks).union(*(node.breaks for node in inputs)),
                **facts,
            )
        return self._nodes[source]

    def constant(self, value, terms=()):
        value = float(value)
        return self.record(repr(value) + " " * bool(terms), line=(value, 0.0), terms=terms)

    def apply(self, operator, *inputs):
        template = _TEMPLATES[operator]
        if operator == "if" and inputs[0].value is not None:
            return inputs[1] if inputs[0].value else inputs[2]
        terms = inputs[0].summands + inputs[1].summands if operator in "+-" else ()
        if all(node.value is not None for node in inputs):
            source = template.format(*(f"({node.value!r})" for node in inputs))
            return self.constant(eval(source, _namespace()), terms)
        return self.record(template, *inputs, line=_line(operator, inputs), terms=terms)

    def compare(self, operator, left, right, *, in_rate):
        """While a comparison slides, a rate sees a share of each side, and all else sees a tie."""
        if left.value is not None and right.value is not None:
            return self.constant(eval(f"{_sign(left, right)} {operator} 0"))
        if left.name > right.name:
            left, right, operator = right, left, operator.translate(str.maketrans("<>", "><"))
        number, facts = self._switch(left, right)
        source = f"mode.signs[{number}] {operator} 0"
        if in_rate:
            share = f"shares[{number}]" if ">" in operator else f"1 - shares[{number}]"
            source = f"{share} if {number} in shares else {source}"
        return self.record(source, **facts)

    def larger(self, left, right, *, smaller=False):
        operator = "<" if smaller else ">"
        if left.value is not None and right.value is not None:
            return self.constant((min if smaller else max)(left.value, right.value))
        if self._kinks_are_switches or not (left.of_state or right.of_state):
            return self.apply("if", self.compare(operator, left, right, in_rate=False), left, right)
        return self.record(f"{{0}} if {{0}}.real {operator} {{1}}.real else {{1}}", left, right)

    def _switch(self, left, right):
        gap = self.apply("-", left, right)
        if gap not in self._numbers:
            self._numbers[gap] = len(self.gaps)
            self.gaps.append(gap)
        number = self._numbers[gap]
        root = {-gap.line[0] / gap.line[1]} if gap.line and gap.line[1] else set()
        root |= _on_teeth(left, right.value) | _on_teeth(right, left.value)
        if not (gap.of_state or gap.line or left.teeth or right.teeth):
            self.unplanned.add(number)
        return number, {"switches": gap.switches | {number}, "breaks": gap.breaks | root}

    def largest_term(self, node):
        terms = node.summands
        sizes = "".join(f"abs({{{place}}}), " for place in range(len(terms)))
        return self.record(f"max(({sizes}))", *terms)

    def function(self, outputs):
        lines = {}

        def write(node):
            if node not in lines:
                for each in node.inputs:
                    write(each)
                lines[node] = f"    {node.name} = {node.source}\n"

        for node in outputs:
            write(node)
        names, namespace = ", ".join(node.name for node in outputs), _namespace()
        exec(
            f"def f(t, y, mode, shares):\n{''.join(lines.values())}    return [{names}]", namespace
        )
        return namespace["f"]


def _namespace():
    return {**FUNCTIONS, "inf": math.inf, "nan": math.nan}


def _sign(left, right):
    size = max(abs(term.value) for term in left.summands + right.summands)
    if math.isfinite(size) and abs(left.value - right.value) <= ROUNDING * size:
        return 0
    return (left.value > right.value) - (left.value < right.value)


def _on_teeth(node, level):
    """The times at which a sawtooth is known to pass a level."""
    if level is None:
        return set()
    return {(level - a) / b for start, end, a, b in node.teeth if start < (level - a) / b < end}


def _line(operator, inputs):
    if len(inputs) != 2 or not all(node.line for node in inputs):
        return None
    (a, b), (c, d) = (node.line for node in inputs)
    match operator:
        case "+":
            return a + c, b + d
        case "-":
            return a - c, b - d
        case "*" if not (b and d):
            return a * c, a * d + b * c
        case "/" if not d:
            return a / c, b / c
    return None
