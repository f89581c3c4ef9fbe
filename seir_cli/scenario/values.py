"""The values of a scenario: expressions, timetables, tables by group, and transfers."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from seir_cli import limits
from seir_cli.errors import InputError, Place, listing, shorten, suggest
from seir_cli.expressions import dates
from seir_cli.expressions.parser import IDENTIFIER, KEYWORDS, parse, plain_text, split_selection
from seir_cli.expressions.syntax import Date, Expr, Number
from seir_cli.scenario import keys
from seir_cli.scenario.document import (
    Entry,
    Items,
    Numbers,
    Section,
    Text,
    as_text,
    as_texts,
    is_blank,
)
from seir_cli.scenario.records import Change, End, Grid, Overlay, Setting, Timetable

Groups: TypeAlias = Mapping[str, Sequence[str]]
FILE_NAME = re.compile(r"\.(csv|tsv|txt|xls[xmb]?|ods|jsonl?|parquet|gz|zip)$", re.IGNORECASE)
PLAIN_NUMBER = re.compile(r"-?[0-9]{1,20}(\.[0-9]*)?([eE][-+]?[0-9]{1,2})?")


def check_name(name: str, place: Place) -> str:
    """A name that expressions can use."""
    name = plain_text(name, place)
    if not re.fullmatch(IDENTIFIER, name):
        fix = "Use letters, digits and _, and start with a letter."
        if before := re.match(rf"({IDENTIFIER})\(", name):
            fix = f"Write just '{before[1]}'."
        raise InputError(f"'{shorten(name)}' cannot be a name.", place, fix)
    if name in KEYWORDS or name == "t":
        meaning = "the time" if name == "t" else "a word of the expression language"
        raise InputError(f"'{name}' is {meaning}.", place, "Choose another name.")
    return name


def listed(entry: Entry, what: str, most: int = limits.NAMED_ITEMS) -> list[Text]:
    items = as_texts(entry, what)
    if isinstance(entry, Text) and items:  # `S, I, R` without its brackets
        items = [Text(part.strip(), entry.place) for part in entry.text.split(",", most)]
    if not 0 < len(items) <= most:
        cause = f"'{shorten(what)}' needs 1 to {most:,} names."
        raise InputError(cause, entry.place, "Write it like [a, b, c].")
    return items


def distinct(items: list[Text], what: str) -> tuple[str, ...]:
    seen: dict[str, None] = {}
    for item in items:
        if not item.text:
            raise InputError(f"a name in '{what}' is blank.", item.place, "Check the commas.")
        if item.text in seen:
            cause = f"'{shorten(item.text)}' is given twice in '{what}'."
            raise InputError(cause, item.place, "Give each its own name.")
        seen[item.text] = None
    return tuple(seen)


def known_names(entry: Entry, what: str, known: Sequence[str], kind: str) -> tuple[str, ...]:
    """A list of some of the known names, which may be empty."""
    if isinstance(entry, Items) and not entry.items:
        return ()
    items = [Text(plain_text(item.text, item.place), item.place) for item in listed(entry, what)]
    for item in items:
        check_known(item.text, known, kind, item.place)
    return distinct(items, what)


def check_known(name: str, known: Sequence[str], kind: str, place: Place | None) -> str:
    if name not in known:
        raise InputError(f"'{shorten(name)}' is not {kind}.", place, suggest(name, known))
    return name


def expression(entry: Entry, address: str) -> Setting:
    text = as_text(entry, address)
    if is_blank(text):
        raise InputError(f"'{shorten(address)}' has no value.", text.place, "Give it one.")
    return Setting(address, text.text, text.place, parse(text.text, text.place), text.varied)


def moment(entry: Entry, address: str) -> Setting:
    """A value that may or may not be a time."""
    dates.refuse_short_year(as_text(entry, address).text, entry.place)
    return expression(entry, address)


def instant(entry: Entry, address: str) -> Setting:
    """A time in the run."""
    dates.refuse_partial(as_text(entry, address).text, entry.place)
    return expression(entry, address)


def length(entry: Entry, address: str) -> Setting:
    setting = moment(entry, address)
    if isinstance(setting.expr, Date):
        fix = "Give a number; a date goes with 'start' or 'end'."
        raise InputError(f"'{address}' is a length of time, not a date.", setting.place, fix)
    return setting


def quantity(entry: Entry, address: str, groups: Groups) -> Setting:
    """An expression, a timetable or a table by group."""
    if isinstance(entry, Text) and entry.text.lower() in ("true", "false"):
        truth = Number(float(entry.text.lower() == "true"))
        return Setting(address, entry.text, entry.place, truth)
    axis = next(iter(groups), "age")
    matrix = f"[{axis}, {axis}]"
    if isinstance(entry, Text) and FILE_NAME.search(entry.text):
        fix = f"Write it like {{by: {axis}, file: {entry.text}}}; for a matrix, by: {matrix}."
        raise InputError(f"'{address}' needs the axes of its file.", entry.place, fix)
    if isinstance(entry, Items):
        by = matrix if entry.items and isinstance(entry.items[0], Items) else axis
        fix = f"Give one value. Several go under 'sweep', or by group: {{by: {by}, values: [...]}}."
        raise InputError(f"'{address}' is a list.", entry.place, fix)
    if not isinstance(entry, Section):
        return expression(entry, address)
    entry.allow(keys.TIMETABLE + keys.TABLE, f"'{address}'", _form_hints(entry, groups))
    kind = next((kind for kind in keys.TIMETABLE if kind in entry), None)
    if kind:
        entry.allow([kind], f"the timetable '{address}'")
        return _timetable(entry.section(kind), kind, address, groups)
    axes = table_axes(entry, address, groups)
    entry.allow(["by", "values"], f"the table '{address}'")
    values = entry.require("values", f"'{address}'", "values: [900, 100] or file: table.csv")
    grid = _grid(values, address, axes, groups)
    return Setting(address, f"by {', '.join(axes)}", entry.place, grid)


def _form_hints(entry: Section, groups: Groups) -> dict[str, str]:
    """Advice for the bare contents of a timetable or a table."""
    fixes = {key: "Write it like {steps: {0: 0.5, 30: 0.2}}." for key in entry if key[:1].isdigit()}
    for axis, labels in groups.items():
        fix = f"Write it like {{by: {axis}, values: {{...}}}}."
        fixes |= dict.fromkeys(entry.entries.keys() & labels, fix)
    return fixes


def _timetable(rows: Section, kind: str, address: str, groups: Groups) -> Setting:
    if not rows.entries:
        cause = f"'{address}' has no entries."
        raise InputError(cause, rows.place, f"Write it like {{{kind}: {{0: 0.5, 30: 0.2}}}}.")
    times = tuple(instant(Text(key, rows.place_of(key)), f"a time of {address}") for key in rows)
    values = tuple(quantity(rows[key], f"{address}.{kind}.{key}", groups) for key in rows)
    shown = listing((f"{t.text}: {v.text}" for t, v in zip(times, values, strict=True)), 4)
    return Setting(address, f"{kind} {shown}", rows.place, Timetable(kind, times, values))


def table_axes(table: Section, address: str, groups: Groups) -> tuple[str, ...]:
    by = as_texts(table.require("by", f"'{address}'", "by: age"), "by")
    if not groups or not by:
        fix = "Name the axis under 'groups' and 'by', like groups: {age: [young, old]}."
        raise InputError(f"'{address}' is split by an axis that is not there.", table.place, fix)
    axes = tuple(check_known(axis.text, list(groups), "an axis", axis.place) for axis in by)
    if len(axes) > len(set(axes)) + 1:
        fix = "Give each axis a matrix of its own, and nest them: mix(A, mix(B, x))."
        raise InputError(f"'{address}' repeats axes more than once.", table.place, fix)
    if np.prod([len(groups[axis]) for axis in axes], dtype=float) > limits.TABLE_ENTRIES:
        cause = f"'{address}' would have more than {limits.TABLE_ENTRIES:,} entries."
        raise InputError(cause, table.place, "Use fewer groups.")
    return axes


def _grid(values: Entry, address: str, axes: tuple[str, ...], groups: Groups) -> Grid:
    shape = tuple(len(groups[axis]) for axis in axes)
    if isinstance(values, Numbers):
        if values.values.shape != shape:
            cause = f"'{address}' must have {' × '.join(map(str, shape))} values."
            raise InputError(cause, values.place, "Give one for each group.")
        return Grid(axes, values.values, {})
    grid = Grid(axes, np.zeros(shape), {})

    def fill(entry: Entry, index: tuple[int, ...]) -> None:
        if len(index) < len(axes):
            axis = axes[len(index)]
            for position, item in enumerate(_in_label_order(entry, address, axis, groups[axis])):
                fill(item, (*index, position))
        elif isinstance(entry, Text) and PLAIN_NUMBER.fullmatch(entry.text):
            grid.numbers[index] = float(entry.text)
        elif isinstance(entry, Items):
            fix = f"For a matrix, write by: [{axes[-1]}, {axes[-1]}]."
            raise InputError(f"'{address}' has more levels than 'by' has axes.", entry.place, fix)
        else:
            labels = ", ".join(groups[axis][i] for axis, i in zip(axes, index, strict=True))
            grid.formulas[index] = expression(entry, f"{address}[{labels}]")
            if len(grid.formulas) > limits.NAMED_ITEMS:
                cause = f"'{address}' has over {limits.NAMED_ITEMS:,} entries that are no numbers."
                raise InputError(cause, entry.place, "Write them as plain numbers, or read a file.")

    fill(values, ())
    return grid


def _in_label_order(entry: Entry, address: str, axis: str, labels: Sequence[str]) -> list[Entry]:
    if isinstance(entry, Section):
        entry.allow(labels, f"the axis '{axis}'")
        return [entry.require(label, f"'{address}'", f"{label}: 1") for label in labels]
    items: list[Entry] = list(entry.items) if isinstance(entry, Items) else [entry]
    if len(items) != len(labels):
        cause = f"'{address}' has {len(items)} here, but '{axis}' has {len(labels)} groups."
        raise InputError(cause, entry.place, f"Give one entry for each of: {listing(labels)}.")
    return items


def changes(section: Section, prefix: str, groups: Groups) -> tuple[Change, ...]:
    """The entries of a section whose keys may select groups."""
    found: dict[tuple[str, tuple[str, ...]], Change] = {}
    for key in section:
        name, labels = split_selection(key, section.place_of(key))
        check_name(name, section.place_of(key))
        if (name, labels) in found:
            raise InputError(f"'{key}' is given twice.", section.place_of(key), "Keep one.")
        value = quantity(section[key], prefix + str(End(name, labels)), groups)
        found[name, labels] = Change(name, labels, value)
    return tuple(found.values())


def by_name(
    section: Section, prefix: str, groups: Groups, default: Expr | None
) -> dict[str, Setting]:
    """One setting for each name, with its exceptions for single groups laid over it."""
    parts: dict[str, list[Change]] = {}
    for change in changes(section, prefix, groups):
        parts.setdefault(change.name, []).append(change)
    settings = {}
    for name, entries in parts.items():
        first, *rest = entries = sorted(entries, key=lambda change: len(change.labels))
        if not rest and not first.labels:
            settings[name] = first.value
            continue
        base, exceptions = (default, entries) if first.labels else (first.value, rest)
        if base is None:
            cause = f"'{name}' has a value for some groups only."
            raise InputError(cause, first.value.place, f"Add one for the rest, like {name}: 1.")
        text = "; ".join(f"{', '.join(c.labels) or 'all'}: {c.value.text}" for c in entries)
        overlay = Overlay(base, tuple(exceptions))
        settings[name] = Setting(prefix + name, text, first.value.place, overlay)
    return settings


def default(value: float, address: str, place: Place) -> Setting:
    return Setting(address, f"{value:g}", place, Number(value))
