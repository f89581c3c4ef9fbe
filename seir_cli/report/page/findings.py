"""A scenario's results in a few plain sentences."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from seir_cli.expressions.syntax import Call
from seir_cli.report import Document, number, plot
from seir_cli.report.formatting import MISSING
from seir_cli.report.page.markup import Content, tag
from seir_cli.report.views.effects import effect
from seir_cli.report.views.metrics import change_of
from seir_cli.scenario.records import BASELINE, Scenario
from seir_cli.studies.run.study import Run

DIGITS = 4
_MOST_METRICS, _MOST_WHAT_IFS = 4, 3
_SAME = "no change"
_TRUTHS = ("<", "<=", ">", ">=", "==", "!=", "and", "or", "not")


def change_from_baseline(runs: Mapping[str, Run], name: str, metric: str) -> str:
    text = change_of(runs[BASELINE], runs[name], metric)
    return _SAME if text == "0" else text


def findings(runs: Mapping[str, Run], ensemble: Document | None) -> Iterator[Content]:
    baseline, what_ifs = runs[BASELINE], list(runs)[1:]
    scenario = baseline.scenario
    fields: Any = ensemble.fields if ensemble else {"runs": []}
    drawn = {run["name"]: run | {"count": fields["count"]} for run in fields["runs"]}
    yield _peak(baseline) + _r0(baseline)
    amounts = [x for x in baseline.metrics if _is_amount(scenario, x)]
    others = [x for x in amounts if drawn or baseline.metrics[x] != baseline.peak[1]]
    for metric in others[:_MOST_METRICS]:
        yield f"{scenario.label(metric)}: {_value(baseline, metric)}{_range(metric, drawn)}."
    for name in what_ifs[:_MOST_WHAT_IFS]:
        yield _what_if(name, runs, drawn)
    if left := len(what_ifs[_MOST_WHAT_IFS:]):
        yield f"The table below has {left} more {'what-if' if left == 1 else 'what-ifs'}."


def _is_truth(scenario: Scenario, metric: str) -> bool:
    expr = scenario.metrics[metric].expr
    return isinstance(expr, Call) and expr.function in _TRUTHS


def _is_amount(scenario: Scenario, metric: str) -> bool:
    return not (scenario.is_moment(metric) or _is_truth(scenario, metric))


def _value(run: Run, metric: str) -> str:
    scenario, value = run.scenario, run.metrics[metric]
    if value is None:
        return "never" if scenario.is_moment(metric) else "no value"
    if scenario.is_moment(metric):
        return plot.time_text(value, scenario.time.start, scenario.time.units)
    return ("yes" if value else "no") if _is_truth(scenario, metric) else number(value, DIGITS)


def _is_in_every_run(metric: str, run: Any) -> bool:
    return bool(run["metrics"][metric]["count"] == run["count"] - run["failed"])


def _range(metric: str, drawn: Mapping[str, Any]) -> str:
    if not drawn or not _is_in_every_run(metric, drawn[BASELINE]):
        return ""
    low, high = (number(drawn[BASELINE]["metrics"][metric][x], DIGITS) for x in ("low", "high"))
    return "" if low == high else f"; with uncertain values drawn, {low} to {high} in 95% of runs"


def _peak(run: Run) -> str:
    scenario, (t, height) = run.scenario, run.peak
    subject, size = scenario.label_and_name(scenario.focus()[0]), number(height, DIGITS)
    if t == 0:
        return f"{subject} never rises above its starting level of {size}."
    if run.total(scenario.focus()[0])[-1] >= height * (1 - 1e-6):
        return f"{subject} is at its highest, {size}, when the run ends."
    when = plot.time_text(t, scenario.time.start, scenario.time.units)
    return f"{subject} peaks at {size}, {'at' if when.startswith('t =') else 'on'} {when}."


def _r0(run: Run) -> str:
    """Where it has one reading, of which there is nothing more to say."""
    readings = run.readings
    is_plain = readings and readings.contradicted_r0 is None and not readings.distinct[1:]
    return f" R0 is {number(run.r0, 3)}." if is_plain and run.r0 is not None else ""


def _what_if(name: str, runs: Mapping[str, Run], drawn: Mapping[str, Any]) -> Content:
    baseline, own = runs[BASELINE], runs[name]
    scenario = baseline.scenario
    differing = [x for x in baseline.metrics if _value(own, x) != _value(baseline, x)]
    lead = tag("b", f"What if “{name}”?")
    if not differing:
        return lead, f" The figures stay the same, to {DIGITS} digits."
    amounts = [x for x in differing if _is_amount(scenario, x)][:_MOST_METRICS]

    def told(metric: str) -> str:
        change = change_from_baseline(runs, name, metric)
        has_ratio = metric in amounts and baseline.metrics[metric] and change != MISSING
        values = f"{_value(own, metric)}, against {_value(baseline, metric)}"
        return f"{scenario.label(metric)}: {values}{f' ({change})' if has_ratio else ''}."

    sentences = list(map(told, amounts or differing[:_MOST_METRICS]))
    effects = [
        effect(scenario, x, drawn[name]["changes"][x], (0, 0))
        for x in amounts
        if drawn and _is_in_every_run(x, drawn[name]) and _is_in_every_run(x, drawn[BASELINE])
    ]
    if found := list(filter(None, effects)):
        sentences.append(f"With uncertain values drawn, it {'; '.join(found)}.")
    return lead, " ", " ".join(sentences)
