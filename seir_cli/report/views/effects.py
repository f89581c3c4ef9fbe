"""Each what-if's effect on a metric, draw by draw, in a plain sentence."""

from __future__ import annotations

import math

from seir_cli.expressions.syntax import Call, Expr, Name, Select
from seir_cli.report import percent
from seir_cli.scenario.records import Scenario
from seir_cli.studies.uncertainty.digest import Figures

_PLAIN = "lowers {0} by {1}", "raises {0} by {1}"


def effect(
    scenario: Scenario, metric: str, change: Figures, nulls: tuple[float, float]
) -> str | None:
    """Like "averts 108 deaths (97 to 117)".

    `nulls` are the shares of the what-if's and the baseline's runs in which it has no value.
    """
    is_moment = scenario.is_moment(metric)
    unit = f" {scenario.time.units}" if is_moment and scenario.time.units else ""
    label = scenario.label(metric)
    verbs, subject = _PLAIN, metric if label == metric else f"'{label}'"
    # "Total deaths" can be counted, as in "averts 108 deaths"; not every label can.
    is_a_noun = label.casefold().removeprefix("total ") == metric.casefold()
    if is_moment:
        verbs = ("makes {0} {1} earlier", "makes {0} {1} later")
    elif is_a_noun and _counts_people(scenario, scenario.metrics[metric].expr):
        verbs, subject = ("averts {1} {0}", "adds {1} {0}"), metric
    text = change_in_words(subject, change["median"], change["low"], change["high"], unit, verbs)
    if not any(nulls):
        return text
    never = f"{subject} never comes in {percent(nulls[0])} of runs, against {percent(nulls[1])}"
    return f"{never}; where it comes in both,\n  {text}" if text else never


def change_in_words(
    subject: str,
    median: float,
    low: float,
    high: float,
    unit: str = "",
    verbs: tuple[str, str] = _PLAIN,
) -> str | None:
    """With its middle 95% in brackets. None for no effect."""
    if math.isnan(median) or low == high == 0:
        return None
    # All three get the decimals that give the largest three digits.
    decimals = max(2 - math.floor(math.log10(max(abs(low), abs(high)))), 0)

    def text(value: float, sign: str = "") -> str:
        return f"{value:{sign},.{decimals}f}" if decimals < 8 else f"{value:{sign}.3g}"

    if low < 0 < high or median == 0:
        ends = " to ".join(text(end, "+") for end in (low, high))
        return f"changes {subject} by {text(median, '+')}{unit} ({ends})"
    ends = " to ".join(map(text, sorted((abs(low), abs(high)))))
    return f"{verbs[median > 0].format(subject, text(abs(median)) + unit)} ({ends})"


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
