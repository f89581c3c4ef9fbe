"""Warnings about text that is valid, but was probably meant another way."""

from __future__ import annotations

import re
from collections.abc import Iterator

from seir_cli.expressions.syntax import Date, Number, descendants
from seir_cli.scenario.document import Text, walk
from seir_cli.scenario.records import Scenario, Timetable

_ROUND_THOUSANDS = re.compile(r"[1-9]\d\d?\.000|[1-9]\d\d\.\d\d0")
_FAR_DAYS = 3_650
# A population up to this size is taken to be in fractions.
_FRACTIONS = 2
_COMPARED_TO_PERCENT = re.compile(
    r"(?:^|(?<=\()|(?<=and )|(?<=or ))(\w+) ?[<>]=? ?[\d.]+ ?%(?=$|\)| and| or)"
)


def lint(scenario: Scenario, end: float, population: float) -> Iterator[str]:
    yield from _thousands_points(scenario)
    yield from _far_dates(scenario, end)
    yield from _empty_sources(scenario)
    if scenario.model.flows and population > _FRACTIONS:
        yield from _bare_percentages(scenario)
        yield from _thresholds_in_percent(scenario)


def _thousands_points(scenario: Scenario) -> Iterator[str]:
    for key in ("parameters", "initial"):
        texts = (e for _, e in walk(scenario.document.section(key)) if isinstance(e, Text))
        if written := next((each for each in texts if _ROUND_THOUSANDS.fullmatch(each.text)), None):
            yield (
                f"{written.text} ({written.place}) is read as {float(written.text):g}. If the "
                f"point separates thousands, write {written.text.replace('.', '')}."
            )


def _far_dates(scenario: Scenario, end: float) -> Iterator[str]:
    start = scenario.time.start
    for name, setting in (scenario.parameters | scenario.model.definitions).items():
        if start is None or isinstance(setting.expr, Timetable):
            continue
        for date in (each.value for each in descendants(setting) if isinstance(each, Date)):
            if not -_FAR_DAYS < (day := (date - start).days) < end + _FAR_DAYS:
                yield (
                    f"{name} ({setting.place}) holds the date {date}, which is day {day:,}. "
                    "If a calculation is meant, put spaces around its signs."
                )


def _empty_sources(scenario: Scenario) -> Iterator[str]:
    flows = list(scenario.model.flows.values())
    moves = [move for each in scenario.interventions.values() for move in each.moves]
    filled = {name for each in flows + moves if not each.along for name in each.targets}
    filled |= {change.name for each in scenario.interventions.values() for change in each.assigns}
    for name in dict.fromkeys(name for flow in flows for name in flow.sources):
        if name not in filled and name not in scenario.initial:
            yield f"{name} stays empty: 'initial' leaves it out, and nothing flows into it."


def _bare_percentages(scenario: Scenario) -> Iterator[str]:
    wholes = [(setting, "population") for setting in scenario.initial.values()]
    for intervention in scenario.interventions.values():
        wholes += [(m.amount, [*m.sources, "N"][0]) for m in intervention.moves if not m.along]
        wholes += [(c.value, "N") for c in intervention.assigns if c.name in scenario.model.counted]
    for setting, whole in wholes:
        if isinstance(setting.expr, Number) and setting.expr.value and setting.text.endswith("%"):
            yield (
                f"{setting.address} ({setting.place}) is {setting.expr.value:g} people. "
                f"For a share, write {setting.text} * {whole}."
            )


def _thresholds_in_percent(scenario: Scenario) -> Iterator[str]:
    settings = list(scenario.metrics.values())
    for intervention in scenario.interventions.values():
        settings += intervention.options.values()
    for setting in settings:
        for match in _COMPARED_TO_PERCENT.finditer(setting.text):
            if match[1] in scenario.model.compartments:
                yield (
                    f"'{match[0]}' ({setting.place}) compares with less than one person. "
                    f"For a share, write {match[0]} * N."
                )
