"""The `model` and `groups` sections."""

from __future__ import annotations

import re
from collections.abc import Container
from itertools import count

from seir_cli import limits
from seir_cli.errors import InputError, shorten
from seir_cli.expressions import typed
from seir_cli.scenario import keys, values
from seir_cli.scenario.document import Entry, Items, Section, Text, is_blank
from seir_cli.scenario.records import Flow, Model, Setting
from seir_cli.scenario.sections.flows import FlowReader
from seir_cli.scenario.sections.stages import read_stages
from seir_cli.scenario.values import Groups, check_known, check_name

_DERIVATIVE = re.compile(r"d ?(\w+) ?/ ?dt|(\w+) ?['’′]")


def read_groups(section: Section) -> dict[str, tuple[str, ...]]:
    if len(section.entries) > limits.AXES:
        raise InputError(f"there may be {limits.AXES} axes at most.", section.place, "Join some.")
    groups = {}
    for axis in section:
        entry = section[axis]
        text = entry.text if isinstance(entry, Text) else ""
        if text.isdigit() or values.FILE_NAME.search(text):
            fix = f"Write {axis}: [young, old], or {axis}: {{file: people.csv}}."
            raise InputError(f"'{shorten(axis)}' needs the labels of its groups.", entry.place, fix)
        written = values.listed(entry, axis, limits.STATES)
        labels = [Text(typed.plain_spaces(label.text), label.place) for label in written]
        groups[check_name(axis, section.place_of(axis))] = values.distinct(labels, axis)
    return groups


def read_model(section: Section, groups: Groups) -> Model:
    section.allow(keys.MODEL, "'model'", keys.MISPLACED)
    compartments = read_compartments(section)
    equations = _expressions(section, "equations", "the equation of ")
    flows: dict[str, Flow] = {}
    if "compartments" in section:
        written, reader = named_flows(section), FlowReader(compartments, equations, groups)
        flows = {name: reader.flow(written[name], name) for name in written}
    exact = _expressions(section, "exact", "the exact ")
    for name, setting in exact.items():
        check_known(name, compartments, "a compartment", setting.place)
    infected = _names(section["infected"], "infected") if "infected" in section else ()
    for name in infected:
        check_known(name, compartments, "a compartment", section.place_of("infected"))
    definitions = _expressions(section, "define")
    return Model(
        compartments=compartments,
        definitions=definitions,
        flows=flows,
        equations=equations,
        stages=read_stages(section.bounded("stages"), compartments, equations, flows),
        split=_split(section.bounded("split"), compartments, groups),
        exact=exact,
        infected=infected,
        protected=_protected(section, compartments),
        place=section.place,
    )


def _split(
    section: Section, compartments: tuple[str, ...], groups: Groups
) -> dict[str, tuple[str, ...]]:
    split = {}
    for key, entry in section.entries.items():
        place = section.place_of(key)
        name = check_known(check_name(key, place), compartments, "a compartment", place)
        if isinstance(entry, Text) and is_blank(entry):
            fix = f"List its axes, or write {name}: [] for one that all groups share."
            raise InputError(f"'{name}' under 'split' is blank.", place, fix)
        split[name] = values.known_names(entry, name, list(groups), "an axis")
    return split


def _protected(model: Section, compartments: tuple[str, ...]) -> tuple[str, ...] | None:
    if "protected" not in model:
        return None
    entry, place = model["protected"], model.place_of("protected")
    if "flows" not in model:
        cause = "'protected' settles R0, which a model of 'equations' alone does not have."
        raise InputError(cause, place, "Leave it out, or write the model with flows.")
    if isinstance(entry, Text) and is_blank(entry):
        fix = "Write protected: [V], or protected: [] to keep everyone where they are."
        raise InputError("'protected' is blank.", place, fix)
    names = () if isinstance(entry, Items) and not entry.items else _names(entry, "protected")
    return tuple(check_known(name, compartments, "a compartment", place) for name in names)


def read_compartments(model: Section) -> tuple[str, ...]:
    equations = model.bounded("equations")
    for key in equations:
        if match := _DERIVATIVE.fullmatch(key):
            fix = f"Write just '{match[1] or match[2]}': what follows it is its derivative."
            raise InputError(f"'{shorten(key)}' cannot be a name.", equations.place_of(key), fix)
    variables = _keys(equations, "equations")
    if variables and not {"compartments", "flows"} & set(model):
        return variables
    listed = model.require("compartments", "'model'", "compartments: [S, I, R]")
    compartments = _names(listed, "compartments")
    for name, key in zip(variables, equations, strict=True):
        if name in compartments:
            cause = f"'{name}' is under both 'compartments' and 'equations'."
            fix = "Flows change a compartment, and an equation a further variable. Keep one."
            raise InputError(cause, equations.place_of(key), fix)
    return compartments + variables


def _names(entry: Entry, what: str) -> tuple[str, ...]:
    items = values.listed(entry, what)
    is_list = what in ("compartments", "infected", "protected")
    if is_list and any(re.search("[ ;(]", i.text) for i in items):
        cause = f"'{what}' needs single words, with commas between them."
        raise InputError(cause, entry.place, "Write it like [S, I_mild, R].")
    return values.distinct([Text(check_name(i.text, i.place), i.place) for i in items], what)


def _keys(section: Section, what: str) -> tuple[str, ...]:
    written = tuple(Text(key, section.place_of(key)) for key in section)
    return _names(Items(written, section.place), what) if written else ()


def _expressions(model: Section, key: str, prefix: str = "") -> dict[str, Setting]:
    section = model.bounded(key)
    entries = zip(_keys(section, key), section.entries.values(), strict=True)
    return {name: values.expression(entry, prefix + name) for name, entry in entries}


def named_flows(model: Section, taken: Container[str] = ()) -> Section:
    """Those in a list are numbered, passing over the names that are taken."""
    written = model.require("flows", "'model'", "flows: {recovery: I -> R at gamma * I}")
    if isinstance(written, Items) and all(map(_is_flow, written.items)):
        names = (name for number in count(1) if (name := f"flow{number}") not in taken)
        named = dict(zip(names, written.items, strict=False))
        model = model.put(["flows"], Section(named, written.place))
    return model.bounded("flows")


def _is_flow(entry: Entry) -> bool:
    return isinstance(entry, Text) or (isinstance(entry, Section) and "along" in entry)
