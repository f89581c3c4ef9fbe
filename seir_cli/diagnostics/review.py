"""Checks a scenario without running it, and warns of what is valid but rarely meant."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from seir_cli.diagnostics import contacts, distributions
from seir_cli.diagnostics.assigned import doubtful_assignments
from seir_cli.diagnostics.flows import doubtful_flows
from seir_cli.diagnostics.move_order import moves_in_turn
from seir_cli.diagnostics.pools import copied_pools
from seir_cli.equations.routes import Along, Route
from seir_cli.equations.system import System
from seir_cli.expressions.parser import IDENTIFIER
from seir_cli.expressions.syntax import (
    Call,
    Expr,
    Select,
    descendants,
    names_followed,
    names_in,
    names_reached,
)
from seir_cli.methods import DEFAULT_STEP
from seir_cli.metrics.functions import Metrics
from seir_cli.reproduction.next_generation import NextGeneration, effective_reproduction_number
from seir_cli.reproduction.threshold import Threshold
from seir_cli.runtime import failures
from seir_cli.scenario.addresses import locate, runs_of, with_entries, with_values
from seir_cli.scenario.document import to_plain
from seir_cli.scenario.lint import lint
from seir_cli.scenario.records import BASELINE, Scenario
from seir_cli.scenario.sections.fit import read_fit
from seir_cli.scenario.sections.forecast import read_forecast

_NOT_LIVING = re.compile(
    r"(?i)[cd]\d?|(c|d|cum)_\w+|dea[dt]\w*|died|deceased|cases?|cumul\w*|conf\w*"
)


def validated(scenario: Scenario) -> System:
    """The scenario's system, or the InputError of its first value or metric that is not valid."""
    return _validated_metrics(scenario).system


def _validated_metrics(scenario: Scenario) -> Metrics:
    metrics = Metrics(System(scenario), effective_reproduction_number, scenario.metrics)
    failures.raise_if_invalid(metrics.system)
    if scenario.show.keys() - metrics.system.shown.keys():
        NextGeneration(metrics.system)  # to be shown, Rt must have a value
    return metrics


def review(scenario: Scenario, what_ifs: bool = True) -> list[str]:
    """Validates the baseline and the what-ifs, and returns the warnings about them."""
    runs = runs_of(scenario) if what_ifs else {BASELINE: scenario}
    metrics = {name: _validated_metrics(run) for name, run in runs.items()}
    baseline = metrics[BASELINE].system
    if off := [n for n in scenario.interventions if n not in baseline.scenario.interventions]:
        all_on = with_values(scenario, {f"{name}.enabled": True for name in off})
        Metrics(System(all_on), effective_reproduction_number, all_on.metrics)
    for address in scenario.sweep:
        locate(scenario.document, address, scenario.document.section("sweep").place_of(address))
    distributions.laws(scenario)
    if scenario.model.protected:  # it must be one that R0 can take, or it would have no effect
        Threshold(baseline)
    if "fit" in scenario.document:
        distributions.read_laws(scenario, read_fit(scenario).priors)
    if "forecast" in scenario.document:
        read_fit(scenario)
        for changes in read_forecast(scenario).blend.values():
            validated(with_entries(scenario, changes))
    warnings = by_run({name: list(_warnings(m.system, m)) for name, m in metrics.items()})
    return [*_unused(scenario), *warnings]


def notices(scenario: Scenario) -> list[str]:
    found = list(scenario.notices)
    if not scenario.solver.is_adaptive and "step" not in scenario.solver.options:
        found.append(f"{scenario.solver.method} was given no step, and takes {DEFAULT_STEP:g}.")
    return found


def by_run(messages: Mapping[str, Sequence[str]]) -> list[str]:
    """The baseline's messages, and those of what-ifs where they add something."""
    common = list(messages.get(BASELINE, ()))
    own = (f"in '{run}': {m}" for run, found in messages.items() for m in found if m not in common)
    return [*common, *own]


def _warnings(system: System, metrics: Metrics) -> Iterator[str]:
    yield from lint(system.scenario, system.number(system.end), system.initial_population())
    yield from _diluted_population(system)
    if system.space.shape:
        yield from copied_pools(system)
    yield from doubtful_flows(system)
    yield from doubtful_assignments(system.scenario)
    yield from _side_effects(system.scenario)
    yield from _changes_too_late(system.scenario)
    yield from _idle_interventions(system)
    yield from _limits_in_metrics(system, metrics)
    yield from moves_in_turn(system)
    if system.space.shape:
        yield from _group_warnings(system)


def _reachable(
    scenario: Scenario, names: Iterable[str], through_parameters: bool = True
) -> set[str]:
    named: dict[str, Expr] = dict(scenario.model.definitions)
    named |= {name: flow.amount for name, flow in scenario.model.flows.items()}
    named |= scenario.parameters if through_parameters else {}
    return names_reached(names, named)


def _in_equations(scenario: Scenario) -> list[str]:
    model = scenario.model
    return [*model.flows, *(name for e in model.equations.values() for name in names_in(e))]


def _unused(scenario: Scenario) -> Iterator[str]:
    users: list[Expr] = [*scenario.initial.values(), *scenario.metrics.values()]
    users += [scenario.time.end, scenario.time.every, *scenario.solver.options.values()]
    users += [*scenario.model.exact.values(), *scenario.show.values()]
    users += [s for law in scenario.uncertain.values() for s in law.arguments.values()]
    for intervention in scenario.interventions.values():
        users += [*intervention.options.values(), *(move.amount for move in intervention.moves)]
        users += [change.value for change in intervention.changes]
    users += read_forecast(scenario).settings
    texts = [to_plain(value) for each in scenario.what_ifs.values() for value in each.values()]
    texts += [to_plain(scenario.document.section("fit").section(k)) for k in ("observe", "priors")]
    mentioned = re.findall(IDENTIFIER, str(texts))
    direct = [name for user in users for name in names_in(user)]
    used = _reachable(scenario, [*_in_equations(scenario), *direct, *mentioned])
    for name, setting in (scenario.parameters | scenario.model.definitions).items():
        if name not in used:
            yield f"nothing uses '{name}' ({setting.place}), so its value has no effect."


def _diluted_population(system: System) -> Iterator[str]:
    scenario, model = system.scenario, system.scenario.model
    if "N" in (*model.definitions, *scenario.parameters, *model.compartments, *model.flows):
        return
    if "N" not in _reachable(scenario, _in_equations(scenario)):
        return
    routes = [leg.route for leg in system.legs.values() if not isinstance(leg.route, Along)]
    odd = []
    for name in model.people if model.flows else ():
        sources = {route.source for route in routes if route.target == name}
        is_sink = all(route.source != name for route in routes)
        if is_sink and (sources == {None} or _NOT_LIVING.fullmatch(name)):
            odd.append(name)
    living = " + ".join(name for name in model.people if name not in odd)
    if odd and living:
        yield (
            f"N is not defined, so it adds up every compartment, {' and '.join(odd)} too, which "
            f"looks like a counter or the dead. To leave it out, define N: {living}."
        )


def _side_effects(scenario: Scenario) -> Iterator[str]:
    direct = _reachable(scenario, _in_equations(scenario), through_parameters=False)
    parameters = scenario.parameters | scenario.model.definitions if scenario.interventions else {}
    followed = {name: names_reached([name], parameters, names_followed) for name in parameters}
    for intervention in scenario.interventions.values():
        replaced = {change.name for change in intervention.sets + intervention.assigns}
        for name in dict.fromkeys(c.name for c in intervention.changes):
            for other, setting in scenario.parameters.items():
                follows = other != name and name in followed[other]
                if follows and {name, other} <= direct and other not in replaced:
                    yield (
                        f"'{intervention.name}' changes {name}, and {other} follows, since "
                        f"{other} is {setting.text}. To hold {other}, give it a number."
                    )


def _changes_too_late(scenario: Scenario) -> Iterator[str]:
    model, interventions = scenario.model, scenario.interventions.values()
    running: list[Expr] = [
        *(flow.amount for flow in model.flows.values()),
        *model.equations.values(),
    ]
    running += [*scenario.show.values(), *scenario.metrics.values()]
    for each in interventions:
        running += [*each.options.values(), *(move.amount for move in each.moves)]
        running += [change.value for change in each.changes]
    named = scenario.parameters | model.definitions
    read, followed = (
        names_reached((name for expr in running for name in uses(expr)), named, uses)
        for uses in (names_in, names_followed)
    )
    for each in interventions:
        for name in sorted(
            {c.name for c in each.changes} & scenario.parameters.keys() & read - followed
        ):
            yield (
                f"'{each.name}' changes {name}, which has no effect: it is read only inside "
                "initially(...). Change what is worked out from it, or take that word away."
            )


def _idle_interventions(system: System) -> Iterator[str]:
    time, end = system.scenario.time, system.number(system.end)
    for intervention in system.interventions:
        record, options = intervention.record, intervention.options
        value = {k: system.number(n) for k, n in options.items() if k not in ("when", "until")}
        start, closes = value["start"], value.get("end", np.inf)
        if not {"when", "repeat"} & options.keys():
            closes = min(closes, start + value.get("duration", np.inf))
        reason = ""
        if not (record.changes or record.moves):
            reason = "it has no 'set', 'scale', 'move' or 'assign'"
        elif start > end or (start == end and not record.acts_at_once):
            reason = (
                f"it starts at {time.describe(start)}, and the run ends at {time.describe(end)}"
            )
        elif start < 0 and closes <= 0:
            reason = "it is over before the run starts"
        elif value.get("end") == start or (value.get("duration") == 0 and not record.acts_at_once):
            reason = "it ends as it starts"
        if reason and value["enabled"]:
            yield f"the intervention '{record.name}' can never act: {reason}."
        elif record.acts_at_once and start < 0 and not {"when", "repeat"} & options.keys():
            what = "move" if record.moves else "'assign'"
            yield f"'{record.name}' starts before the run, so its {what} is not made."


def _limits_in_metrics(system: System, metrics: Metrics) -> Iterator[str]:
    for side, text in system.written_limits().items():
        for name in [name for name, sides in metrics.own_limits.items() if side in sides]:
            yield (
                f"the metric '{name}' has a comparison of its own on {text}, a limit at which the "
                "model can be held. There it sees the two sides as equal, while flows and "
                "definitions mix both cases. To count who passes, total a flow or a definition."
            )


def _links_groups(route: Route) -> bool:
    is_shared = any(
        site.shape[1:] != route.space.full[1:] for site in route.sources + route.targets
    )
    return is_shared or isinstance(route, Along) or any(site.groups for site in route.targets)


def _group_warnings(system: System) -> Iterator[str]:
    scenario = system.scenario
    used = _reachable(scenario, _in_equations(scenario))
    settings = [s for name, s in scenario.model.definitions.items() if name in used]
    settings += [flow.setting for flow in system.transitions]
    settings += scenario.model.equations.values()
    linked = any(_links_groups(each.route) for each in [*system.transitions, *system.moves])
    if not linked and not any(
        isinstance(e, Select) or (isinstance(e, Call) and e.function in ("mix", "sum"))
        for setting in settings
        for e in descendants(setting)
    ):
        yield (
            "nothing links the groups, so each has an epidemic of its own. "
            "Write mix(contacts, I / N), or name 'contacts' beside a built-in model."
        )
    for balance in contacts.balances(system):
        if balance.looks_transposed:
            yield (
                f"'{balance.name}' may be transposed: it is {balance.gap:.0%} from reciprocal for "
                f"this population, and its transpose {balance.transposed_gap:.0%}. "
                "Row i must hold the contacts of one person of group i."
            )
