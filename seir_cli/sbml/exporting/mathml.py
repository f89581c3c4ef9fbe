"""Single nodes of the graph as libsbml's formulas."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

from seir_cli.equations.variables import TIME
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.transform import dependents
from seir_cli.sbml.exporting.records import Model, Value
from seir_cli.sbml.library import Element, libsbml

_TYPES = {
    "add": "PLUS",
    "sub": "MINUS",
    "neg": "MINUS",
    "mul": "TIMES",
    "div": "DIVIDE",
    "lt": "RELATIONAL_LT",
    "le": "RELATIONAL_LEQ",
    "eq": "RELATIONAL_EQ",
    "pow": "FUNCTION_POWER",
    "log": "FUNCTION_LN",
    "sqrt": "FUNCTION_ROOT",
    "atan": "FUNCTION_ARCTAN",
    "where": "FUNCTION_PIECEWISE",
    **{op: f"LOGICAL_{op.upper()}" for op in ("and", "or", "not")},
    **{op: f"FUNCTION_{op.upper()}" for op in ("abs", "exp", "floor", "min", "max")},
    **{op: f"FUNCTION_{op.upper()}" for op in ("sin", "cos", "tanh")},
}
_MIRRORED = {"lt": "RELATIONAL_GT", "le": "RELATIONAL_GEQ"}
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

    def formula(self, node: Node, defining: str = "") -> Element:
        self._count(1)
        if (name := self._ids.get(node, defining)) != defining or node is TIME:
            tree = libsbml.ASTNode(libsbml.AST_NAME_TIME if node is TIME else libsbml.AST_NAME)
            tree.setName("time" if node is TIME else name)
            self.mentioned.add(name)
            return tree
        if node.op == "truth":
            return _of_type("CONSTANT_TRUE" if node.attr else "CONSTANT_FALSE")
        if node.op == "const":
            tree = _of_type("REAL")
            tree.setValue(node.attr)
            return tree
        kind, args = _TYPES[node.op], self._arguments(node)
        if node.op in _MIRRORED and (args[1] is TIME or args[0].op == "const"):
            kind, args = _MIRRORED[node.op], args[::-1]
        tree = _of_type(kind)
        for arg in [g.lift(2), *args] if node.op == "sqrt" else args:
            tree.addChild(self.formula(arg))
        return tree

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


def _of_type(name: str) -> Element:
    return libsbml.ASTNode(getattr(libsbml, f"AST_{name}"))
