"""Single nodes of the graph as MathML."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from seir_cli.equations.variables import TIME
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.transform import dependents
from seir_cli.sbml.exporting.records import Model, Value

NAMESPACE = "http://www.w3.org/1998/Math/MathML"
_CLOCK = {"encoding": "text", "definitionURL": "http://www.sbml.org/sbml/symbols/time"}
# Other operations have MathML's own names.
_TAGS = {"add": "plus", "sub": "minus", "neg": "minus", "mul": "times", "div": "divide"}
_TAGS |= {"le": "leq", "pow": "power", "log": "ln", "sqrt": "root", "atan": "arctan"}
_MIRRORED = {"lt": "gt", "le": "geq"}
_CHAINED = ("add", "mul", "and", "or", "min", "max")
_LARGEST_REPEATED, _TALLEST = 12, 30


def name_large_parts(model: Model) -> None:
    """A graph shares its parts, which written out in full could grow without bound."""
    starts = (each.start for each in model.values.values() if each.start is not None)
    nodes = g.walk([*starts, *model.running()])
    uses = Counter(arg for node in nodes for arg in node.args)
    sizes: dict[Node, int] = {}
    heights: dict[Node, int] = {}
    for node in nodes:
        size = 1 + sum(sizes[arg] for arg in node.args)
        height = max((heights[x] + (not _continues(node, x)) for x in node.args), default=0)
        is_large = (uses[node] > 1 and size > _LARGEST_REPEATED) or height > _TALLEST
        if is_large and not node.is_logical and node not in model.ids:
            _name(model, node)
        sizes[node], heights[node] = (1, 0) if node in model.ids else (size, height)


def name_choices(model: Model) -> None:
    """libRoadRunner 2.12 cannot compile a rate that first reads a rule inside a piecewise."""
    rules = {node for node in model.ids if node.args}
    slopes = (each.slope for each in model.values.values() if each.slope is not None)
    roots = [*slopes, *(reaction.rate for reaction in model.reactions.values())]
    roots += [value for event in model.events.values() for value in event.assignments.values()]
    reading = dependents(roots, rules)
    for node in g.walk(roots, model.ids):
        if node.op == "where" and node in reading:
            _name(model, node)


def _name(model: Model, node: Node) -> None:
    model.ids[node] = model.new_id("term")
    model.values[model.ids[node]] = Value(rule=node)


def _continues(node: Node, arg: Node) -> bool:
    """Whether it is written as part of the same sum, product or piecewise."""
    is_next = arg is node.args[-1 if node.op == "where" else 0]
    return arg.op == node.op and is_next and node.op in (*_CHAINED, "where")


class Speller:
    """`mentioned` collects the ids that it writes; `count` hears of each term."""

    def __init__(self, model: Model, count: Callable[[int], None]) -> None:
        self._ids, self._count = model.ids, count
        self.mentioned: set[str] = set()

    def write(self, parent: Element, node: Node, defining: str = "") -> None:
        self._add(SubElement(parent, "math", xmlns=NAMESPACE), node, defining)

    def _add(self, parent: Element, node: Node, defining: str = "") -> None:
        self._count(1)
        if (name := self._ids.get(node, defining)) != defining:
            SubElement(parent, "ci").text = name
            self.mentioned.add(name)
        elif node is TIME:
            SubElement(parent, "csymbol", _CLOCK).text = "time"
        elif node.op == "truth":
            SubElement(parent, "true" if node.attr else "false")
        elif node.op == "const":
            _add_number(parent, node.attr)
        elif node.op == "where":
            choice, args = SubElement(parent, "piecewise"), self._arguments(node)
            for pair in (args[first : first + 2] for first in range(0, len(args), 2)):
                self._add_all(SubElement(choice, "piece" if pair[1:] else "otherwise"), pair)
        else:
            tag, args = _TAGS.get(node.op, node.op), self._arguments(node)
            if node.op in _MIRRORED and (args[1] is TIME or args[0].op == "const"):
                tag, args = _MIRRORED[node.op], args[::-1]
            SubElement(operation := SubElement(parent, "apply"), tag)
            self._add_all(operation, args)

    def _add_all(self, parent: Element, nodes: list[Node]) -> None:
        for node in nodes:
            self._add(parent, node)

    def _arguments(self, node: Node) -> list[Node]:
        def goes_on(arg: Node) -> bool:
            return _continues(node, arg) and arg not in self._ids

        args: list[Node] = []
        while node.op == "where":
            condition, if_true, if_false = node.args
            args += [if_true, condition]
            if not goes_on(if_false):
                return [*args, if_false]
            node = if_false
        while goes_on(node.args[0]):
            args.append(node.args[1])
            node = node.args[0]
        return [*node.args, *args[::-1]]


def _add_number(parent: Element, value: float) -> None:
    if math.isnan(value):
        SubElement(parent, "notanumber")
    elif value == 0 or 1e-15 < abs(value) < 1e21:
        SubElement(parent, "cn").text = np.format_float_positional(value, trim="-")
    else:
        number = SubElement(parent, "cn", type="e-notation")
        number.text, _, SubElement(number, "sep").tail = repr(value).partition("e")
