"""Formulas of an SBML model as expressions, with its functions written out."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

from seir_cli import limits
from seir_cli.errors import InputError, shorten
from seir_cli.expressions.syntax import Expr
from seir_cli.sbml.importing import algebra
from seir_cli.sbml.importing.document import Document
from seir_cli.sbml.importing.operators import OPERATORS
from seir_cli.sbml.library import Element, libsbml

_CHEAP = 20  # terms that are copied in the time that one takes to read
MEND_IT = "Mend it in the tool that made the model."
OTHER_TOOLS = "A scenario cannot say this. COPASI and libRoadRunner may run the model as it is."


class Formulas:
    """`meaning` gives an id's value in a formula, and `rate_of` its slope; None if it has none."""

    def __init__(
        self,
        document: Document,
        meaning: Callable[[str], Expr | None],
        rate_of: Callable[[str], Expr | None],
    ) -> None:
        self._document, self._meaning, self._rate_of = document, meaning, rate_of
        self._functions = {f.getId(): f for f in document.model.getListOfFunctionDefinitions()}
        self._calls: list[str] = []
        self._work = self._written = 0
        self._sizes: dict[Expr, int] = {}
        self._owner: Element = document.model
        self._what = ""

    def read(self, owner: Element, what: str, own: Mapping[str, Expr] | None = None) -> Expr | None:
        """None where the element or its formula is left out. `own` has its local parameters."""
        if owner is None or not owner.isSetMath():
            return None
        self._owner, self._what = owner, what
        try:
            expr = self._convert(owner.getMath(), own or {})
        except RecursionError:
            raise self._error("nests too deeply", "Give parts of it rules of their own.") from None
        self._written += algebra.size(expr, self._sizes)
        self._require_small(self._written)
        return expr

    def _error(self, fault: str, fix: str = MEND_IT) -> InputError:
        return InputError(f"{self._what} {fault}.", self._document.place(self._owner), fix)

    def _require_small(self, parts: int) -> None:
        if parts > limits.ALL_EXPRESSIONS_LENGTH:
            fix = "Check that it is the right file."
            raise self._error("makes the formulas longer than a scenario may have them", fix)

    def _convert(self, node: Element, own: Mapping[str, Expr]) -> Expr:
        self._work += 1
        self._require_small(max(self._work, len(self._sizes) // 2))
        kind, name = node.getType(), node.getName() or ""
        if node.isNumber():
            return self._number(node)
        if kind == libsbml.AST_NAME:
            if (value := own.get(name) or self._meaning(name)) is None:
                raise self._error(f"uses '{shorten(name)}', which the model does not define")
            return value
        children = [node.getChild(index) for index in range(node.getNumChildren())]
        if kind == libsbml.AST_FUNCTION_RATE_OF or self._stands_for_rate_of(kind, name):
            return self._slope(children, own)
        args = [self._convert(child, own) for child in children]
        if kind == libsbml.AST_FUNCTION:
            return self._call(name, args)
        if kind == libsbml.AST_FUNCTION_DELAY:
            if len(args) == 2 and algebra.plain_number(args[1]) == 0:
                return args[0]
            raise self._error("uses a delay, which is not supported", OTHER_TOOLS)
        if kind not in OPERATORS:
            raise self._error(f"uses '{shorten(name)}', which is not supported", OTHER_TOOLS)
        build, fewest, most = OPERATORS[kind]
        if not fewest <= len(args) <= most:
            raise self._error(f"gives {name or node.getOperatorName()} {len(args)} arguments")
        # Functions that call one another can double a formula at each level.
        self._require_small(sum(algebra.size(arg, self._sizes) for arg in args))
        self._work += sum(len(arg.children) for arg in args) // _CHEAP
        return build(*args)

    def _number(self, node: Element) -> Expr:
        if node.isRational() and node.getDenominator():
            return algebra.over(*map(algebra.number, (node.getNumerator(), node.getDenominator())))
        value = node.getValue()
        if node.getType() == libsbml.AST_REAL_E and math.isfinite(value):
            digits, _, power = f"{node.getMantissa():.14e}".partition("e")
            exact = float(f"{digits}e{int(power) + node.getExponent()}")
            # libsbml multiplies, and so makes 1.1e-5 into 1.1000000000000001e-5.
            value = exact if math.isclose(exact, value, rel_tol=1e-15) else value
        if math.isinf(value):
            raise self._error("uses infinity, which is not supported", "Use a large number.")
        return algebra.UNDEFINED if math.isnan(value) else algebra.number(value)

    def _stands_for_rate_of(self, kind: int, name: str) -> bool:
        """Before Level 3 Version 2, COPASI writes it as a function whose body is NaN."""
        if kind != libsbml.AST_FUNCTION or (function := self._functions.get(name)) is None:
            return False
        if "wikipedia.org/wiki/Derivative" in function.getAnnotationString():
            return True
        return name == "rateOf" and function.isSetBody() and bool(function.getBody().isNaN())

    def _slope(self, args: list[Element], own: Mapping[str, Expr]) -> Expr:
        if len(args) == 1 and args[0].getType() == libsbml.AST_NAME:
            if (name := args[0].getName()) in own and not self._calls:
                return algebra.ZERO
            if name not in own and (slope := self._rate_of(name)) is not None:
                return slope
        fix = "rateOf needs a species or a parameter without an assignment rule, named directly."
        raise self._error("takes a rateOf that is not supported", fix)

    def _call(self, name: str, args: list[Expr]) -> Expr:
        function, called = self._functions.get(name), f"calls '{shorten(name)}'"
        if function is None or not function.isSetBody():
            raise self._error(f"{called}, which the model does not define")
        if "sbml.org/annotations/distribution" in function.getAnnotationString():
            fix = "Give it a plain value. Distributions then go under 'uncertain' in the scenario."
            raise self._error(f"{called}, a random draw, which is not supported", fix)
        if function.getBody().isNaN():
            raise self._error(f"{called}, which only stands in for another tool's function")
        if name in self._calls:
            raise self._error(f"{called}, which calls itself")
        names = [function.getArgument(i).getName() for i in range(function.getNumArguments())]
        if len(names) != len(args):
            raise self._error(f"{called} with {len(args)} arguments, and it takes {len(names)}")
        self._calls.append(name)
        body = self._convert(function.getBody(), dict(zip(names, args, strict=True)))
        self._calls.pop()
        return body
