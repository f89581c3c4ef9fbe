"""What a user probably meant by a name or a function that does not exist."""

from __future__ import annotations

from collections.abc import Collection

from seir_cli.equations import operators
from seir_cli.errors import did_you_mean, shorten, suggest
from seir_cli.expressions.syntax import Call, Name

_FUNCTIONS = {
    "ln": "Write log(x), which is the natural logarithm.",
    "round": "Write floor(x + 0.5).",
    "each": "It belongs before the arrow of a flow, like each(S, I) -> at mu * each.",
    "pow": "Write x^y.",
}
_NAMES = {
    "each": "It stands only in the rate of a flow like each(S, I) -> at mu * each.",
    "rt": "Rt stands in metrics and under 'show'. A value of your own goes under 'parameters'.",
    "e": "For a power of e, write exp(x).",
    **dict.fromkeys(("day", "days", "week", "weeks", "year", "years"), "Leave out the unit."),
    **dict.fromkeys(("true", "yes", "false", "no"), "A number is needed here, like 1 or 0."),
    **dict.fromkeys(("inf", "infinity"), "Leave the key out, or give a large number."),
}


def for_function(call: Call, names: Collection[str], in_metric: bool) -> str:
    name = call.function
    if name in operators.METRIC_FUNCTIONS:
        return f"{name}() looks at a whole run: use it in a metric, outside other such functions."
    if name not in names:
        known = [*operators.FUNCTIONS, *(operators.METRIC_FUNCTIONS if in_metric else ())]
        return _FUNCTIONS.get(name.lower()) or suggest(name, known)
    match call.args:
        case (Name("t"), *_):
            return f"Leave out the (t): {name} is already the value at each moment."
        case (Call("+", terms),) if any(isinstance(x, Name) and x.name == "t" for x in terms):
            return (
                "Delays, which read a value at an earlier time, are not supported. For a stay of "
                "nearly fixed length, write E -> I at E / 4, and stages: {E: 20} under 'model'. "
                f"For a product, write {name} * (...)."
            )
    product = f"For a product, write {name} * (...)."
    return f"For its value at a time, write at({name}, 30). {product}" if in_metric else product


def for_name(name: str, names: Collection[str]) -> str:
    if name.lower() in _NAMES:
        return _NAMES[name.lower()]
    if factors := _factors(name, names):
        return f"For a product, write {' * '.join(factors)}."
    define = f"Give it a value under 'parameters', like {shorten(name)}: 0.1"
    return did_you_mean(name, names) or define


def _factors(text: str, names: Collection[str]) -> list[str]:
    """The known names that were written without anything between them, as in βSI."""
    factors = []
    while first := max((name for name in names if text.startswith(name)), key=len, default=""):
        factors.append(first)
        text = text[len(first) :]
    return [] if text else factors
