"""The tables of `seir ensemble`: metrics, their changes in the what-ifs, and probabilities."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeAlias

from seir_cli.report import Document, number, percent
from seir_cli.report.formatting import MISSING
from seir_cli.report.views.effects import effect
from seir_cli.scenario.records import BASELINE
from seir_cli.studies.uncertainty.digest import Figures, probability_interval
from seir_cli.studies.uncertainty.ensemble import Ensemble, Summary

_Rows: TypeAlias = Iterator[list[object]]
_DIGITS = 4


def show(document: Document, ensemble: Ensemble, summaries: Mapping[str, Summary]) -> None:
    names, scenario = ensemble.metrics, ensemble.scenario
    values = {run: summary.metrics.described(names) for run, summary in summaries.items()}
    changes = {run: summary.changes.described(names) for run, summary in summaries.items()}
    labels = {name: scenario.label_and_name(name) for name in names}
    shown = [name for name in names if not ensemble.is_redundant(name)]
    conditions = [name for name in shown if ensemble.is_condition(name)]
    amounts = [name for name in shown if name not in conditions]
    runs, first = list(summaries), "metric and run" if scenario.what_ifs else "metric"

    def nulls(metric: str, run: str) -> float:
        return 1 - values[run][metric]["count"] / (ensemble.runs - summaries[run].tally.failed)

    def amount(metric: str, run: str) -> _Rows:
        figures, time = values[run][metric], ensemble.variants[run].written.time
        yield _spread(figures, lambda x: number(x, _DIGITS))
        if ensemble.is_moment(metric) and time.start and figures["count"]:
            yield ["date", *_spread(figures, lambda t: str(time.date_of(t) or MISSING))]
        if share := nulls(metric, run):
            yield [f"never in {percent(share)}", "", "", ""]

    def change(metric: str, run: str) -> _Rows:
        yield _spread(changes[run][metric], _signed)

    def probability(metric: str, run: str) -> _Rows:
        figures = values[run][metric]
        low, high = probability_interval(figures)
        cells: list[object] = [percent(figures["mean"]), f"{percent(low)} to {percent(high)}"]
        if scenario.what_ifs:
            points = 100 * changes[run][metric]["mean"]
            cells.append("" if run == BASELINE else _signed(round(points, 2)))
        yield cells

    if amounts:
        document.table(
            [first, "mean", "median", "95% of runs"], _rows(amounts, labels, runs, amount)
        )
    if amounts and scenario.what_ifs:
        title = "Change from the baseline, run by run:"
        headers = [first, "mean", "median", "95% of runs"]
        document.table(headers, _rows(amounts, labels, runs[1:], change), title)
    if conditions:
        headers = [first.replace("metric", "condition"), "probability", "95% interval"]
        headers += ["change in points"] if scenario.what_ifs else []
        document.table(headers, _rows(conditions, labels, runs, probability))
    for run in runs[1:]:
        effects = (
            effect(scenario, name, changes[run][name], (nulls(name, run), nulls(name, BASELINE)))
            for name in amounts
            if name in scenario.metrics
        )
        if lines := [f"  {line}" for text in effects if text for line in text.splitlines()]:
            document.say("\n".join([f"{run}:", *lines]))
    if amounts and runs[1:]:
        document.say("Effects are medians, with the middle 95% of runs in brackets.")


def _rows(
    metrics: Sequence[str],
    labels: Mapping[str, str],
    runs: Sequence[str],
    cells: Callable[[str, str], _Rows],
) -> _Rows:
    """`cells` yields the figures of a metric in a run, then any rows with their own name."""
    is_alone = list(runs) == [BASELINE]
    for metric in metrics:
        for run in runs:
            figures, *notes = cells(metric, run)
            if not is_alone and run == runs[0]:
                yield [labels[metric], *[""] * len(figures)]
            yield [labels[metric] if is_alone else f"  {run}", *figures]
            indent = "  " if is_alone else "    "
            yield from ([f"{indent}{name}", *rest] for name, *rest in notes)


def _spread(figures: Figures, text: Callable[[float], str]) -> list[object]:
    if math.isnan(figures["median"]):
        return [MISSING] * 3
    interval = f"{text(figures['low'])} to {text(figures['high'])}"
    return [text(figures["mean"]), text(figures["median"]), interval]


def _signed(value: float) -> str:
    return f"{'+' if value > 0 else ''}{number(value, _DIGITS)}"
