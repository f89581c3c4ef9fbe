"""Addresses: one way to name any value, for what-ifs, `--set`, sweeps, fits and draws."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from seir_cli import limits
from seir_cli.errors import InputError, Place, did_you_mean, shorten, suggest
from seir_cli.expressions.parser import parse, split_selection
from seir_cli.expressions.syntax import names_in
from seir_cli.expressions.typed import plain_signs
from seir_cli.scenario import build, edits, keys
from seir_cli.scenario.document import Entry, Section, Text, from_plain, to_plain
from seir_cli.scenario.records import BASELINE, End, Scenario
from seir_cli.scenario.sections import labels
from seir_cli.scenario.sections.model import read_compartments
from seir_cli.scenario.tables import TableReader
from seir_cli.scenario.values import check_known
from seir_cli.scenario.yaml_reader import read_yaml

_NOT_NUMBERS = {("time", key) for key in ("start", "every", "unit")} | {("solver", "method")}


def locate(document: Section, address: str, place: Place | None) -> tuple[str, ...]:
    """The keys that lead to an address, which may be an optional key that the file leaves out."""
    address = address.strip().removeprefix("parameters.").removeprefix("interventions.")
    head, _, rest = address.partition(".")
    if head in ("time", "solver") and rest:
        known = [f"time.{k}" for k in keys.TIME] + [f"solver.{k}" for k in keys.SOLVER]
        same_key = [each for each in known if each.endswith(f".{rest}")]
        check_known(address, same_key or known, "an address", place)
        return head, rest
    if head == "initial" and rest:
        return head, _key(document.section(head), rest, place)
    interventions = document.section("interventions")
    for name in sorted(interventions, key=len, reverse=True):
        if address.startswith(f"{name}."):
            return "interventions", name, *_intervention_keys(interventions, name, address, place)
    path = _named_value(document, address, place)
    if path is None and head == "stages" and rest:
        return _count_of_stages(document.section("model"), rest, place)
    if path is None:
        cause = f"'{shorten(address)}' is not an address in this scenario."
        raise InputError(cause, place, _hint(document, address))
    return path


def _count_of_stages(model: Section, written: str, place: Place | None) -> tuple[str, ...]:
    name = plain_signs(written.removesuffix(".count"))
    check_known(name, read_compartments(model), "a compartment", place)
    stages = model.section("stages")
    key = next((key for key in stages if plain_signs(key) == name), name)
    return "model", "stages", key, *["count"] * isinstance(stages.entries.get(key), Section)


def _key(section: Section, written: str, place: Place | None) -> str:
    """The section's own spelling of a name with a selection."""
    if written in section:
        return written
    wanted = split_selection(written, place)
    return next((k for k in section if split_selection(k, place) == wanted), str(End(*wanted)))


def _intervention_keys(parent: Section, name: str, address: str, place: Place | None) -> list[str]:
    key, _, target = address[len(name) + 1 :].partition(".")
    if key in keys.CHANGES and target:
        return [key, _key(parent.section(name).section(key), target, place)]
    known = [f"{name}.{k}" for k in keys.INTERVENTION if k not in keys.CHANGES]
    changed = _changed_by(parent, name)
    # `lockdown.beta` is nearer to `lockdown.scale.beta` than its spelling shows.
    meant = [each for each in changed if each.endswith(f".{key}")] if address not in known else []
    check_known(address, meant or [*changed, *known], "an address", place)
    return [key]


def _changed_by(parent: Section, name: str) -> list[str]:
    section = parent.section(name)
    return [f"{name}.{kind}.{key}" for kind in keys.CHANGES for key in section.section(kind)]


def _named_value(document: Section, address: str, place: Place | None) -> tuple[str, ...] | None:
    parameters, model = document.section("parameters"), document.section("model")
    head, *rest = address.split(".", 2)
    if len(rest) == 2 and rest[0] in keys.TIMETABLE and head in parameters:
        table = parameters[head]
        if not isinstance(table, Section) or rest[0] not in table:
            fix = f"Replace all of it, like {head}: {{{rest[0]}: {{0: 0.5, 30: 0.2}}}}."
            raise InputError(f"'{head}' has no '{rest[0]}'.", place, fix)
        return "parameters", head, *rest
    name, groups = split_selection(address, place)
    if address in parameters or any(split_selection(key, place)[0] == name for key in parameters):
        return "parameters", _key(parameters, address, place)
    if groups or name in read_compartments(model):
        return None
    defined = {plain_signs(key): key for key in model.section("define")}
    if name in defined or name == "N":
        return "model", "define", defined.get(name, name)
    return None


def _hint(document: Section, address: str) -> str:
    model, interventions = document.section("model"), document.section("interventions")
    if address.partition("[")[0] in read_compartments(model):
        return f"Its value at the start is 'initial.{address}'."
    if address in interventions:
        return f"Name one of its keys, like '{address}.enabled' or '{address}.start'."
    if address == "stages":
        return "Name the compartment too, like 'stages.I'."
    if address in ("solver", "time"):
        return "Name one of its keys, like 'solver.method' or 'time.end'."
    head, _, rest = address.partition(".")
    if rest.partition(".")[0] in keys.INTERVENTION and not did_you_mean(head, interventions):
        return "Write the intervention under 'interventions' first, with enabled: false."
    known = [*document.section("parameters"), *model.section("define"), "time.end"]
    known += [f"initial.{name}" for name in read_compartments(model)]
    known += [f"stages.{name}" for name in model.section("stages")]
    for name in interventions:
        own = ["start", *interventions.section(name).without(*keys.CHANGES), "enabled"]
        known += [*_changed_by(interventions, name), *(f"{name}.{key}" for key in own)]
    return suggest(address, known)


def takes_numbers(scenario: Scenario, address: str, place: Place | None = None) -> bool:
    """Whether one batch can give this address another number in each lane."""
    path = locate(scenario.document, address, place)
    is_rule = path[0] == "interventions" and path[2] in ("when", "until", "move")
    return path not in _NOT_NUMBERS and not is_rule and not is_count(scenario, address)


def is_count(scenario: Scenario, address: str, place: Place | None = None) -> bool:
    """Whether it is a number of stages: each value makes a model of another size."""
    return locate(scenario.document, address, place)[:2] == ("model", "stages")


def refuse_count(scenario: Scenario, address: str, place: Place | None) -> None:
    """For a study that varies a value continuously. It refuses an unknown address too."""
    if is_count(scenario, address, place):
        fix = f"To compare some counts, use what-ifs, or seir sweep --param {address}=1,2,5,20."
        raise InputError(f"'{address}' is a whole number, so it cannot vary freely.", place, fix)


def edit(document: Section, changes: Iterable[tuple[str, Entry]]) -> tuple[Section, list[str]]:
    """The document with the changes made, and notices of what they displaced."""
    flat = edits.flattened(document, changes)
    if len(flat) > limits.NAMED_ITEMS:
        cause = f"a run may change {limits.NAMED_ITEMS:,} values at most."
        raise InputError(cause, flat[-1][1].place, "Give values by group as one table.")
    # A file's own tables have been read, so any that are left were named on the command line.
    tables = TableReader(document, Path())
    by_path: dict[tuple[str, ...], Entry] = {}
    for address, value in flat:
        path = locate(document, address, value.place)
        if path in by_path:
            raise InputError(f"'{address}' is given twice.", value.place, "Keep one of them.")
        _refuse_relative(path, value)
        by_path[path] = tables.read(value, address)
    document, notices = edits.apply(document, by_path)
    return document, [*tables.notices, *notices]


def _refuse_relative(path: tuple[str, ...], value: Entry) -> None:
    """`+7` and `beta * 2` look like changes to the old value, which is gone."""
    if not isinstance(value, Text) or not value.text:
        return
    is_named = path[0] in ("parameters", "initial") or path[:2] == ("model", "define")
    if value.text.startswith("+") or (is_named and _mentions(value, path[-1])):
        fix = "Write the new value in full. To reuse the old one, make it a parameter of its own."
        cause = f"'{shorten(value.text)}' builds on the value it replaces."
        raise InputError(cause, value.place, fix)


def _mentions(value: Text, name: str) -> bool:
    return name in value.text and name in names_in(parse(value.text, value.place))


def read_value(value: object, place: Place) -> Entry:
    """A value from the command line or from Python; text in braces is a table or a timetable."""
    if isinstance(value, str) and value.lstrip().startswith("{"):
        return from_plain(to_plain(read_yaml(value, place.source)), place)
    return from_plain(value.strip() if isinstance(value, str) else value, place)


def with_entries(scenario: Scenario, changes: Mapping[str, Entry]) -> Scenario:
    document, notices = edit(scenario.document, changes.items())
    return build.build(document, scenario.stem, [*scenario.notices, *notices])


def with_values(scenario: Scenario, values: Mapping[str, object], origin: str = "") -> Scenario:
    """The scenario with other values at some addresses. `origin` names their source in errors."""
    entries = {
        address: read_value(value, Place.of_option(f"{origin} {address}={value}".strip()))
        for address, value in values.items()
    }
    return with_entries(scenario, entries)


def with_varied(scenario: Scenario, addresses: Iterable[str]) -> Scenario:
    """The scenario with these addresses marked as varied, for a batch to fill lane by lane."""
    entries: dict[str, Entry] = {}
    for address in addresses:
        place = Place(f"the varied {shorten(address)}")
        if address in entries:
            raise InputError(f"'{address}' is varied twice.", None, "Keep one of them.")
        refuse_count(scenario, address, None)
        if not takes_numbers(scenario, address):
            fix = "Vary a parameter, an initial value, a time or a strength."
            raise InputError(f"'{address}' is not a number of the model.", None, fix)
        entries[address] = Text("1", place, varied=address)
    # To mark an address again would undo the exceptions for groups that a what-if has added.
    entries = {a: entry for a, entry in entries.items() if not is_varied(scenario, a)}
    return with_entries(scenario, entries) if entries else scenario


def is_varied(scenario: Scenario, address: str) -> bool:
    entry = entry_at(scenario, address)
    return isinstance(entry, Text) and entry.varied == address


def entry_at(scenario: Scenario, address: str) -> Entry | None:
    """What is written at an address; None for an optional key that the file leaves out."""
    entry: Entry | None = scenario.document
    for key in locate(scenario.document, address, None):
        entry = entry.entries.get(key) if isinstance(entry, Section) else None
    return entry


def with_metrics(
    scenario: Scenario, metrics: Mapping[str, str], origin: str = "", *, only: bool = False
) -> Scenario:
    """The scenario with more metrics, or with `only` these."""
    document = scenario.document.without("metrics") if only else scenario.document
    for name, text in metrics.items():
        place = Place.of_option(f"{origin} {name}={text}".strip())
        document = document.put(["metrics", name], Text(text.strip(), place))
        old = scenario.metrics.get(name)
        # The old label would misname another formula.
        if old and old.text != text.strip() and name in scenario.labels:
            document = document.put([labels.KEY], document.section(labels.KEY).without(name))
    return build.build(document, scenario.stem, scenario.notices)


def runs_of(scenario: Scenario) -> dict[str, Scenario]:
    """The baseline, and each what-if on top of it."""
    alone = replace(scenario, document=scenario.document.without("what_if"))
    what_ifs = {name: with_entries(alone, changes) for name, changes in scenario.what_ifs.items()}
    return {BASELINE: scenario} | what_ifs
