"""Each what-if's effect on a metric, draw by draw, in a plain sentence."""

from __future__ import annotations

import math

from seir_cli.expressions.syntax import Call, Expr, Name, Select
from seir_cli.scenario.records import Scenario
from seir_cli.studies.uncertainty.digest import Figures


def effect(scenario: Scenario, metric: str, change: Figures) -> str | None:
    """Like "averts 108 deaths (97 to 117)": the median and the middle 95%. None for no effect."""
    median, low, high = (change[key] for key in ("median", "low", "high"))
    if math.isnan(median) or low == high == 0:
        return None
    is_moment = scenario.is_moment(metric)
    unit = f" {scenario.time.units}" if is_moment and scenario.time.units else ""
    # All three get the decimals that give the largest three digits.
    decimals = max(2 - math.floor(math.log10(max(abs(low), abs(high)))), 0)

    def text(value: float, sign: str = "") -> str:
        return f"{value:{sign},.{decimals}f}" if decimals < 8 else f"{value:{sign}.3g}"

    if low < 0 < high or median == 0:
        return (
            f"changes {metric} by {text(median, '+')}{unit} ({text(low, '+')} to {text(high, '+')})"
        )
    size, ends = text(abs(median)), " to ".join(map(text, sorted((abs(low), abs(high)))))
    falls = median < 0
    if is_moment:
        return f"makes {metric} {size}{unit} {'earlier' if falls else 'later'} ({ends})"
    if _counts_people(scenario, scenario.metrics[metric].expr):
        return f"{'averts' if falls else 'adds'} {size} {metric} ({ends})"
    return f"{'lowers' if falls else 'raises'} {metric} by {size} ({ends})"


def _counts_people(scenario: Scenario, metric: Expr) -> bool:
    """Whether it is the total of flows, or what ends up in a compartment that only fills."""
    flows = scenario.model.flows
    match metric:
        case Call("total", (inner, *_)):
            return all(name in flows for name in _summed(inner))
        case Call("final" | "at", (inner, *_)):
            drained = {name for flow in flows.values() if not flow.along for name in flow.sources}
            return all(x in scenario.model.counted and x not in drained for x in _summed(inner))
    return False


def _summed(expr: Expr) -> list[str]:
    """The names that a plain sum adds; an empty one for anything else in it."""
    match expr:
        case Name(name):
            return [name]
        case Select():
            return _summed(expr.value)
        case Call("+", terms):
            return [name for term in terms for name in _summed(term)]
    return [""]
