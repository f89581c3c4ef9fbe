"""The `model` and `groups` sections."""

from __future__ import annotations

import re

from seir_cli import limits
from seir_cli.errors import InputError, shorten
from seir_cli.expressions import typed
from seir_cli.scenario import keys, values
from seir_cli.scenario.document import Entry, Items, Section, Text, as_texts, is_blank
from seir_cli.scenario.records import Model, Setting, Transfer
from seir_cli.scenario.values import check_known, check_name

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
        written = _listed(entry, axis, limits.STATES)
        labels = [Text(typed.plain_spaces(label.text), label.place) for label in written]
        groups[check_name(axis, section.place_of(axis))] = _distinct(labels, axis)
    return groups


def read_model(section: Section) -> Model:
    section.allow(keys.MODEL, "'model'", keys.MISPLACED)
    compartments = read_compartments(section)
    equations = _expressions(section, "equations", "the equation of ")
    flows: dict[str, Transfer] = {}
    if equations:
        either = "Give 'equations', or else 'compartments' and 'flows'."
        fixes = dict.fromkeys(("compartments", "flows"), either)
        section.allow(set(keys.MODEL) - set(fixes), "a model with 'equations'", fixes)
    else:
        flows = _flows(section, compartments)
    exact = _expressions(section, "exact", "the exact ")
    for name, setting in exact.items():
        check_known(name, compartments, "a compartment", setting.place)
    infected = _names(section["infected"], "infected") if "infected" in section else ()
    for name in infected:
        check_known(name, compartments, "a compartment", section.place_of("infected"))
    definitions = _expressions(section, "define")
    protected = _protected(section, compartments)
    return Model(
        compartments, definitions, flows, equations, exact, infected, protected, section.place
    )


def _protected(model: Section, compartments: tuple[str, ...]) -> tuple[str, ...] | None:
    if "protected" not in model:
        return None
    entry, place = model["protected"], model.place_of("protected")
    if "equations" in model:
        cause = "'protected' settles R0, which a model with 'equations' does not have."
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
    if equations.entries:
        return _keys(equations, "equations")
    listed = model.require("compartments", "'model'", "compartments: [S, I, R]")
    return _names(listed, "compartments")


def _listed(entry: Entry, what: str, most: int) -> list[Text]:
    items = as_texts(entry, what)
    if isinstance(entry, Text) and items:  # `S, I, R` without its brackets
        items = [Text(part.strip(), entry.place) for part in entry.text.split(",", most)]
    if not 0 < len(items) <= most:
        cause = f"'{shorten(what)}' needs 1 to {most:,} names."
        raise InputError(cause, entry.place, "Write it like [a, b, c].")
    return items


def _distinct(items: list[Text], what: str) -> tuple[str, ...]:
    seen: dict[str, None] = {}
    for item in items:
        if not item.text:
            raise InputError(f"a name in '{what}' is blank.", item.place, "Check the commas.")
        if item.text in seen:
            cause = f"'{shorten(item.text)}' is given twice in '{what}'."
            raise InputError(cause, item.place, "Give each its own name.")
        seen[item.text] = None
    return tuple(seen)


def _names(entry: Entry, what: str) -> tuple[str, ...]:
    items = _listed(entry, what, limits.NAMED_ITEMS)
    is_list = what in ("compartments", "infected", "protected")
    if is_list and any(re.search("[ ;(]", i.text) for i in items):
        cause = f"'{what}' needs single words, with commas between them."
        raise InputError(cause, entry.place, "Write it like [S, I_mild, R].")
    return _distinct([Text(check_name(i.text, i.place), i.place) for i in items], what)


def _keys(section: Section, what: str) -> tuple[str, ...]:
    written = tuple(Text(key, section.place_of(key)) for key in section)
    return _names(Items(written, section.place), what) if written else ()


def _expressions(model: Section, key: str, prefix: str = "") -> dict[str, Setting]:
    section = model.bounded(key)
    entries = zip(_keys(section, key), section.entries.values(), strict=True)
    return {name: values.expression(entry, prefix + name) for name, entry in entries}


def _flows(model: Section, compartments: tuple[str, ...]) -> dict[str, Transfer]:
    written = model.require("flows", "'model'", "flows: {recovery: I -> R at gamma * I}")
    if isinstance(written, Items) and all(isinstance(item, Text) for item in written.items):
        named = {f"flow{number}": item for number, item in enumerate(written.items, 1)}
        model = model.put(["flows"], Section(named, written.place))
    section = model.bounded("flows")
    return {name: values.transfer(section[name], name, "at", compartments) for name in section}
