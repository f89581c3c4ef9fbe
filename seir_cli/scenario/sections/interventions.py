"""The `interventions` section."""

from __future__ import annotations

from seir_cli import limits
from seir_cli.errors import InputError, shorten, suggest
from seir_cli.expressions.syntax import Date, Name, Number, names_in
from seir_cli.scenario import keys, values
from seir_cli.scenario.document import Entry, Items, Section, Text, as_items, as_text, is_blank
from seir_cli.scenario.records import Change, Intervention, Model, Setting
from seir_cli.scenario.sections.flows import FlowReader
from seir_cli.scenario.values import Groups

TRUTHS = {"true": 1, "yes": 1, "on": 1, "false": 0, "no": 0, "off": 0}
_DEFAULTS = {"start": 0, "enabled": 1}
_READERS = {
    **dict.fromkeys(("start", "end"), values.instant),
    **dict.fromkeys(("duration", "ramp", "repeat"), values.length),
    **dict.fromkeys(("when", "until", "enabled"), values.expression),
}


def read_intervention(
    name: str, parent: Section, model: Model, parameters: dict[str, Setting], groups: Groups
) -> Intervention:
    place = parent.place_of(name)
    if name in keys.INTERVENTION and not is_blank(parent[name]) and not _has_keys(parent[name]):
        fix = f"Indent '{name}' and the like under a name, such as 'lockdown:'."
        raise InputError("an intervention needs a name.", place, fix)
    section = parent.section(name)
    if name in keys.IN_ADDRESSES:
        raise InputError(f"'{name}' already starts other addresses.", place, "Rename it.")
    fixes = {key: f"Write set: {{{key}: ...}}, or scale: {{{key}: ...}}." for key in parameters}
    fixes |= dict.fromkeys(("stop", "to", "finish"), "Did you mean 'end'?")
    section.allow(keys.INTERVENTION, f"the intervention '{shorten(name)}'", fixes)
    options = {key: values.default(x, f"{name}.{key}", place) for key, x in _DEFAULTS.items()}
    for key in section.without(*keys.CHANGES, "move"):
        written = as_text(section[key], key)
        if key == "enabled" and written.text.lower() in TRUTHS:
            written = Text(str(TRUTHS[written.text.lower()]), written.place)
        options[key] = _READERS[key](written, f"{name}.{key}")
        if key in ("when", "until"):
            _require_condition(options[key], parameters)
    sets, scales, assigns = (_changes(section, key, name, groups) for key in keys.CHANGES)
    for change in sets + scales + tuple(c for c in assigns if c.name not in model.compartments):
        if change.name not in parameters:
            kind, known = "a parameter", list(parameters)
            if change in assigns:
                kind, known = "a parameter or a compartment", [*known, *model.compartments]
            fix = suggest(change.name, known)
            if change.name in model.definitions or change.name in model.flows:
                fix = "Multiply it by a parameter in the model, and change that parameter."
            if change.name in model.compartments:
                fix = (
                    "To shift people, write a move, like move: S -> R by 0.3 * S, or use 'assign'."
                )
            raise InputError(f"'{change.name}' is not {kind}.", change.value.place, fix)
    reader = FlowReader(model.compartments, model.equations if model.counted else (), groups)
    moves = tuple(reader.move(item, name, index) for index, item in enumerate(_moves(section)))
    _refuse_contradictions(name, options, bool(sets or scales))
    return Intervention(name, place, options, sets, scales, moves, assigns)


def _has_keys(entry: Entry) -> bool:
    return isinstance(entry, Section) and any(key in keys.INTERVENTION for key in entry)


def _require_condition(setting: Setting, parameters: dict[str, Setting]) -> None:
    """A bare number would count as true, where a time or a threshold was meant."""
    is_number = not names_in(setting)
    if isinstance(setting.expr, Name) and setting.expr.name in parameters:
        value = parameters[setting.expr.name].expr
        is_flag = isinstance(value, Number) and value.value in (0, 1)
        is_number = isinstance(value, Number | Date) and not is_flag
    if is_number:
        fix = "Compare two values, like I > 100. For a day or a date, use 'start' or 'end'."
        raise InputError(f"'{setting.address}' must be a condition.", setting.place, fix)


def _changes(section: Section, key: str, name: str, groups: Groups) -> tuple[Change, ...]:
    written = section.entries.get(key)
    if isinstance(written, Text) and not is_blank(written):
        fix = f"Write it like {key}: {{beta: 0.4}}."
        raise InputError(f"'{key}' must say which parameter it changes.", written.place, fix)
    return values.changes(section.bounded(key), f"{name}.{key}.", groups)


def _moves(section: Section) -> tuple[Entry, ...]:
    """One move, or a list of them."""
    written = section.entries.get("move", Items((), section.place))
    moves = (written,) if isinstance(written, Section) else as_items(written, "move")
    if len(moves) > limits.NAMED_ITEMS:
        cause = f"an intervention may have {limits.NAMED_ITEMS:,} moves at most."
        raise InputError(cause, written.place, "One move can act on every group.")
    return moves


def _refuse_contradictions(name: str, options: dict[str, Setting], changes_values: bool) -> None:
    given = options.keys()
    if {"end", "duration"} <= given and not {"when", "repeat"} & given:
        cause = f"'{name}' has both 'end' and 'duration'."
        raise InputError(cause, options["duration"].place, "Keep one of them.")
    if {"when", "repeat"} <= given:
        fix = "Leave out 'repeat': a trigger starts again whenever its condition holds."
        raise InputError(f"'{name}' has both 'when' and 'repeat'.", options["repeat"].place, fix)
    if "ramp" in given and not changes_values:
        fix = "A move or an 'assign' is instant; for a gradual one, write a flow and set its rate."
        raise InputError(f"'{name}' has no 'set' or 'scale' to ramp.", options["ramp"].place, fix)
