"""A scenario's results in a few plain sentences."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from seir_cli.report import Document, number, plot
from seir_cli.report.views.effects import effect
from seir_cli.report.views.metrics import change
from seir_cli.scenario.records import BASELINE, Scenario
from seir_cli.studies.run.study import Run

DIGITS = 4
_MOST_AMOUNTS, _MOST_METRICS, _MOST_WHAT_IFS = 4, 2, 3


def findings(runs: Mapping[str, Run], ensemble: Document | None) -> Iterator[str]:
    baseline, what_ifs = runs[BASELINE], list(runs)[1:]
    scenario = baseline.scenario
    yield _peak(baseline)
    amounts = [
        name
        for name, value in baseline.metrics.items()
        if value is not None and not scenario.is_moment(name)
    ]
    others = [name for name in amounts if baseline.metrics[name] != baseline.peak[1]]
    spread: Any = ensemble.fields["runs"] if ensemble else []
    drawn = {run["name"]: run for run in spread}
    if told := [_amount(baseline, name, drawn) for name in others[:_MOST_AMOUNTS]]:
        yield from told if drawn else [" ".join(told)]
    for name in what_ifs[:_MOST_WHAT_IFS]:
        yield _what_if(name, runs, amounts, drawn)
    if left := len(what_ifs[_MOST_WHAT_IFS:]):
        yield f"The table below has {left} more {'what-if' if left == 1 else 'what-ifs'}."


def _amount(run: Run, metric: str, drawn: Mapping[str, Any]) -> str:
    text = f"{run.scenario.label(metric)}: {number(run.metrics[metric], DIGITS)}"
    figures = drawn[BASELINE]["metrics"][metric] if drawn else None
    if figures and figures["low"] < figures["high"]:
        low, high = (number(figures[end], DIGITS) for end in ("low", "high"))
        text += f"; with uncertain values drawn, {low} to {high} in 95% of runs"
    return text + "."


def _peak(run: Run) -> str:
    scenario, (t, height) = run.scenario, run.peak
    subject, size = scenario.label_and_name(scenario.focus()[0]), number(height, DIGITS)
    if t == 0:
        return f"{subject} never rises above its starting level of {size}."
    if t >= run.times[-1] * (1 - 1e-9):
        return f"{subject} is at its highest, {size}, when the run ends."
    when = plot.time_text(t, scenario.time.start, scenario.time.units)
    return f"{subject} peaks at {size}, {'at' if when.startswith('t =') else 'on'} {when}."


def _what_if(
    name: str, runs: Mapping[str, Run], amounts: list[str], drawn: Mapping[str, Any]
) -> str:
    scenario, base, own = runs[BASELINE].scenario, runs[BASELINE].metrics, runs[name].metrics
    changes = {x: change(base[x], own[x], False) for x in amounts if own[x] is not None}
    differing = [metric for metric, text in changes.items() if text != "0"][:_MOST_METRICS]
    if not differing:
        return f"“{name}” changes none of the amounts."
    parts = (
        f"{scenario.label(x)}: {number(own[x], DIGITS)} in place of {number(base[x], DIGITS)}"
        + (f" ({changes[x]})." if base[x] else ".")
        for x in differing
    )
    text = f"What if “{name}”? {' '.join(parts)}"
    effects = [_effect(scenario, x, drawn[name], drawn[BASELINE]) for x in differing if drawn]
    if found := list(filter(None, effects)):
        text += f" With uncertain values drawn, it {', and '.join(found)}."
    return text


def _effect(scenario: Scenario, metric: str, run: Any, baseline: Any) -> str | None:
    """Only where the metric has a value in as many runs of both."""
    counts = {each["metrics"][metric]["count"] for each in (run, baseline)}
    return effect(scenario, metric, run["changes"][metric], (0, 0)) if len(counts) == 1 else None
