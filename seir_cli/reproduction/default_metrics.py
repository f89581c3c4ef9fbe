"""Completes the default metrics with `infections`: every flow that infects, whatever its name."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from seir_cli.equations.system import System
from seir_cli.errors import InputError, SeirError, listing
from seir_cli.expressions.syntax import Call
from seir_cli.reproduction.infection import (
    Infection,
    NoInfection,
    flows_of,
    infer,
    populations,
    rate_of,
)
from seir_cli.scenario import values
from seir_cli.scenario.addresses import runs_of
from seir_cli.scenario.build import DEFAULT_METRICS
from seir_cli.scenario.document import Section, Text
from seir_cli.scenario.records import Scenario, Setting
from seir_cli.scenario.sections import labels

_NAME = "infections"
_CHOOSE = "To choose, write the metric yourself, like infections: total(FLOW + FLOW)."


def with_infections(scenario: Scenario) -> Scenario:
    """For a scenario as it is loaded. Metrics that the user wrote are left as they are."""
    section, own = scenario.document.section("metrics"), scenario.metrics.get(_NAME)
    if section.place != DEFAULT_METRICS or (own and own.place != DEFAULT_METRICS):
        return scenario
    try:
        systems = [System(run) for run in runs_of(scenario).values()]
    except SeirError:  # the review of the scenario reports it
        return scenario
    # A what-if may redefine a rate, and so make an infection of a flow that was none.
    found = []
    for system in systems:
        with suppress(InputError):
            found.append(infer(system))
    if not found:
        if not own and _NAME in scenario.labels:  # A saved copy would refuse this label.
            kept = scenario.labels.keys() - {_NAME}
            scenario = replace(scenario, document=labels.only_of(scenario.document, kept))
        return _noted(scenario, *_why_unknown(systems[0]))
    flows = [name for name in systems[0].legs if any(name in each.counted for each in found)]
    text = Text(f"total({rate_of(systems[0], flows)})", DEFAULT_METRICS)
    names = [name for name in section if name != _NAME]
    names.insert(sum(_is_default_peak(scenario.metrics[name]) for name in names), _NAME)
    entries, settings = section.entries | {_NAME: text}, dict(scenario.metrics)
    settings[_NAME] = values.expression(text, _NAME)
    section = Section({name: entries[name] for name in names}, section.place, section.key_places)
    document = scenario.document.put(["metrics"], section)
    completed = replace(scenario, document=document, metrics={n: settings[n] for n in names})
    return _noted(completed, *_choices(systems[0], found[0], flows))


def _is_default_peak(metric: Setting) -> bool:
    is_peak = isinstance(metric.expr, Call) and metric.expr.function in ("peak", "peak_time")
    return is_peak and metric.place == DEFAULT_METRICS


def _noted(scenario: Scenario, *notices: str) -> Scenario:
    return replace(scenario, notices=tuple(dict.fromkeys([*scenario.notices, *notices])))


def _why_unknown(system: System) -> Iterator[str]:
    try:
        infer(system)
    except InputError as error:
        is_absent = isinstance(error, NoInfection)
        reason = "no rate rises with the cases that it makes." if is_absent else error.cause
        if _NAME in system.scenario.metrics:
            yield (
                f"the flows do not show which of them infect: {reason} So '{_NAME}' counts only "
                f"the flow named 'infection', and may miss others. {_CHOOSE}"
            )
        elif not is_absent:
            yield f"infections are not counted: {reason} {error.fix}"


def _choices(system: System, infection: Infection, flows: list[str]) -> Iterator[str]:
    """What the count rests on, where the flows could be read in another way."""

    def named(legs: Iterable[str]) -> str:
        return listing(flows_of(system, legs))

    for name in infection.dead_ends:
        route = system.legs[name].route
        yield (
            f"'{_NAME}' {'counts' if name in flows else 'leaves out'} '{named([name])}' "
            f"({route.source} -> {route.target}), which the infected raise but which leads to "
            f"no further case. {_CHOOSE}"
        )
    if infection.arrivals:
        yield f"'{_NAME}' leaves out those who arrive infected, by {named(infection.arrivals)}."
    if born := [name for name in flows if not system.legs[name].route.source]:
        yield f"'{_NAME}' counts {named(born)} as infections at birth. {_CHOOSE}"
    targets = {system.legs[name].route.target for name in flows}
    if sum(bool(targets & population) for population in populations(system)) > 1:
        yield (
            f"'{_NAME}' adds up {named(flows)}, in populations that exchange nobody. "
            f"For one of them alone, add a metric like total({rate_of(system, flows[:1])})."
        )
