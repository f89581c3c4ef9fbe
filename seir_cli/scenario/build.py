"""A self-contained document to a Scenario: every key is known and every value well formed."""

from __future__ import annotations

import math
from collections.abc import Iterable

from seir_cli import limits, methods
from seir_cli.errors import InputError, Place, did_you_mean, shorten, suggest
from seir_cli.expressions import dates
from seir_cli.expressions.parser import plain_text
from seir_cli.expressions.syntax import Name, Number, descendants, names_in
from seir_cli.scenario import keys, values
from seir_cli.scenario.document import Entry, Section, Text, as_text, is_blank, walk
from seir_cli.scenario.records import (
    BASELINE,
    Flow,
    Model,
    Scenario,
    Setting,
    Solver,
    Time,
    Timetable,
)
from seir_cli.scenario.sections import labels, uncertain
from seir_cli.scenario.sections.interventions import read_intervention
from seir_cli.scenario.sections.model import read_groups, read_model
from seir_cli.scenario.values import Groups, check_known

TIME_UNITS = ("day", "hour", "week", "biweek", "fortnight", "month", "year", "time")
DEFAULT_METRICS = Place("the default metrics")


def build(
    document: Section, stem: str, notices: Iterable[str] = (), *, as_written: bool = False
) -> Scenario:
    """A label for an unknown name is an error `as_written`. After a change, it is left out."""
    document.require("model", "a scenario", "model: seir")
    document.require("initial", "a scenario", "initial: {S: 999, I: 1}")
    document.require("time", "a scenario", "time: {end: 180}")
    _check_size(document)
    groups = read_groups(document.section("groups"))
    model = read_model(document.section("model"), groups)
    _check_states(document, model, groups)
    parameters = values.by_name(document.bounded("parameters"), "", groups, None)
    _refuse_shared_names(model, parameters)
    initial = _initial(document.bounded("initial"), model, groups)
    written = document.bounded("interventions", limits.INTERVENTIONS)
    metrics = document.bounded("metrics")
    time = _time(document["time"])
    if not metrics.entries:
        metrics = _default_metrics(model, time)
    interventions = {n: read_intervention(n, written, model, parameters, groups) for n in written}
    moves = [move for each in interventions.values() for move in each.moves]
    _refuse_two_eaches([*model.flows.values(), *moves], model, parameters)
    named = [*labels.names_of(model), *parameters, *metrics]
    if metrics.place == DEFAULT_METRICS:
        named.append("infections")
    if not as_written and labels.KEY in document:
        document = labels.only_of(document, named)
    return Scenario(
        document=document.put(["metrics"], metrics),
        stem=stem,
        name=document.text("name") or stem,
        description=document.text("description"),
        source=document.text("source"),
        groups=groups,
        model=model,
        parameters=parameters,
        initial=initial,
        time=time,
        solver=_solver(solver_section(document)),
        interventions=interventions,
        what_ifs=_what_ifs(document.bounded("what_if", limits.WHAT_IFS)),
        metrics={name: values.expression(metrics[name], name) for name in metrics},
        show=_shown(document, model, parameters),
        sweep=document.bounded("sweep").entries,
        uncertain=uncertain.read(document.section("uncertain")),
        notices=tuple(dict.fromkeys(notices)),
        labels=labels.read(document.section(labels.KEY), named),
    )


def _check_size(document: Section) -> None:
    """Expressions and timetables are compiled, once more for each what-if."""
    characters = rows = 0
    for key, entry in walk(document.without("groups", "draws", *keys.DESCRIPTIVE)):
        if isinstance(entry, Section) and key in keys.TIMETABLE:
            rows += len(entry.entries)
        elif isinstance(entry, Text) and not values.PLAIN_NUMBER.fullmatch(entry.text):
            characters += len(entry.text)
        if characters > limits.ALL_EXPRESSIONS_LENGTH:
            cause = f"expressions have over {limits.ALL_EXPRESSIONS_LENGTH:,} characters in all."
            raise InputError(cause, entry.place, "Use groups for what repeats.")
        if rows > limits.TIMETABLE_ENTRIES:
            cause = f"the timetables have over {limits.TIMETABLE_ENTRIES:,} entries in all."
            raise InputError(cause, entry.place, "Give fewer points, and join them with 'linear'.")


def _check_states(document: Section, model: Model, groups: Groups) -> None:
    states = sum(
        math.prod(len(groups[axis]) for axis in model.split.get(name, groups))
        * (model.stages[name].count if name in model.stages else 1)
        for name in model.compartments
    )
    if states > limits.STATES:
        parts = " and ".join(["groups"] * bool(groups) + ["stages"] * bool(model.stages))
        cause = f"compartments times {parts} come to more than {limits.STATES:,} states."
        place = document.place_of("groups" if groups else "model")
        raise InputError(cause, place, f"Use fewer {parts}.")


def _shown(document: Section, model: Model, parameters: dict[str, Setting]) -> dict[str, Setting]:
    if "show" not in document or is_blank(document["show"]):
        return {}
    known = [*model.definitions, *model.flows, *parameters, "N", "Rt"]
    items, shown = values.listed(document["show"], "show"), {}
    values.distinct(items, "show")
    for item in items:
        name = plain_text(item.text, item.place)
        if name in model.compartments:
            fix = "Every compartment is in the output already: leave it out here."
            raise InputError(f"'{name}' under 'show' is a compartment.", item.place, fix)
        if name not in known:
            cause = f"'{shorten(name)}' is not a definition, a flow, a parameter or Rt."
            fix = did_you_mean(name, known) or "Name it under model.define, and show that name."
            raise InputError(cause, item.place, fix)
        shown[name] = Setting(name, name, item.place, Name(name))
    return shown


def _initial(section: Section, model: Model, groups: Groups) -> dict[str, Setting]:
    initial = values.by_name(section, "initial.", groups, Number(0))
    for name, setting in initial.items():
        if name not in model.compartments:
            fix = suggest(name, model.compartments)
            if name in ("N", "population"):
                fix = "Give 'population' under 'parameters', and write S: population - I here."
            raise InputError(f"'{shorten(name)}' is not a compartment.", setting.place, fix)
        if any(isinstance(part, Timetable) for part in descendants(setting)):
            fix = "To add people later, write an intervention with a move, like -> I by 10."
            raise InputError(f"{setting.address} holds at t = 0 alone.", setting.place, fix)
    return initial


def _refuse_shared_names(model: Model, parameters: dict[str, Setting]) -> None:
    kinds = dict.fromkeys(model.compartments, "compartment")
    flows = {name: flow.amount for name, flow in model.flows.items()}
    by_kind = {"flow": flows, "definition": model.definitions, "parameter": parameters}
    for kind, settings in by_kind.items():
        for name, setting in settings.items():
            if name in kinds or name == "t":
                cause = f"'{name}' names both a {kinds.get(name, 'time')} and a {kind}."
                raise InputError(cause, setting.place, f"Rename the {kind}.")
            kinds[name] = kind


def _refuse_two_eaches(flows: list[Flow], model: Model, parameters: dict[str, Setting]) -> None:
    if "each" in (*model.compartments, *model.flows, *model.definitions, *parameters):
        for flow in flows:
            if flow.has_each and "each" in names_in(flow.amount):
                cause = (
                    "'each' stands for the compartments in turn here, but is also your own name."
                )
                raise InputError(cause, flow.amount.place, "Rename your own.")


def _time(section: Entry) -> Time:
    if not isinstance(section, Section):
        raise InputError("'time' needs 'end'.", section.place, "Write it like time: {end: 180}.")
    section.allow(keys.TIME, "'time'", keys.MISPLACED)
    start = None
    unit = section.text("unit", "day").lower().removesuffix("s")
    if "unit" in section:
        check_known(unit, TIME_UNITS, "a unit of time", section.place_of("unit"))
    if "start" in section:
        start = dates.read_start(section.text("start"), section.place_of("start"))
        if start is None and section.text("start") != "0":
            fix = "Write it like 2020-04-02, or leave it out: t always starts at 0."
            raise InputError("'time.start' must be a date.", section.place_of("start"), fix)
    if start and unit != "day":
        fix = "Leave out 'start', or give the rates per day."
        raise InputError("dates need time to be in days.", section.place_of("unit"), fix)
    end = values.instant(section.require("end", "'time'", "end: 180"), "time.end")
    every = values.length(section.entries.get("every", Text("1", end.place)), "time.every")
    return Time(start, end, every, unit)


def solver_section(document: Section) -> Section:
    written = document.entries.get("solver")
    if isinstance(written, Text) and not is_blank(written):
        return Section({"method": written}, written.place)
    return document.section("solver")


def method_name(written: Text) -> str:
    return check_known(written.text.lower(), methods.names(), "a method", written.place)


def options_of(method: str) -> tuple[str, ...]:
    return tuple(methods.METHODS[method].defaults)


def _solver(section: Section) -> Solver:
    section.allow(keys.SOLVER, "'solver'", keys.MISPLACED)
    method = method_name(as_text(section["method"], "method")) if "method" in section else "auto"
    options = {k: values.length(section[k], f"solver.{k}") for k in section.without("method")}
    for key, setting in options.items():
        if key not in options_of(method):
            other = methods.in_words([name for name in methods.names() if key in options_of(name)])
            cause = f"'{key}' has no effect on the method '{method}'."
            raise InputError(cause, setting.place, f"Leave it out, or choose {other}.")
    return Solver(method, options)


def _what_ifs(section: Section) -> dict[str, dict[str, Entry]]:
    if BASELINE in section:
        cause = f"'{BASELINE}' is the name of the scenario as written."
        raise InputError(cause, section.place_of(BASELINE), "Give this what-if another name.")
    for name, entry in section.entries.items():
        if isinstance(entry, Text) and not is_blank(entry):
            fix = "Write a name and then its changes, like slower: {beta: 0.2}."
            raise InputError(f"the what-if '{shorten(name)}' holds no changes.", entry.place, fix)
    return {name: section.bounded(name).entries for name in section}


def _default_metrics(model: Model, time: Time) -> Section:
    """The engine, which can tell what infects, completes these in `default_metrics.py`."""
    place = DEFAULT_METRICS
    texts = {}
    for name in (model.infectious() or model.compartments[1:-1])[:3]:
        texts[f"peak_{name}"] = f"peak({name})"
        texts[f"peak_{time.unit}_{name}"] = f"peak_time({name})"
    if "infection" in model.flows:
        texts["infections"] = "total(infection)"
    texts |= {f"final_{name}": f"final({name})" for name in model.compartments[:12]}
    return Section({name: Text(text, place) for name, text in texts.items()}, place)
