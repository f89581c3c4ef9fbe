"""Puts new values into a document, and takes out what they replace."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

from seir_cli.errors import listing
from seir_cli.expressions.parser import parse
from seir_cli.expressions.syntax import Date, Number
from seir_cli.scenario import build, keys
from seir_cli.scenario.document import Entry, Section, Text, as_text


def flattened(document: Section, changes: Iterable[tuple[str, Entry]]) -> list[tuple[str, Entry]]:
    """`lockdown: {start: 5}` means `lockdown.start: 5`."""
    interventions = list(document.section("interventions"))
    sections = {*keys.IN_ADDRESSES, *interventions}
    sections |= {f"{name}.{kind}" for name in interventions for kind in keys.CHANGES}
    if "stages" not in (*document.section("parameters"), *document.section_at(["model", "define"])):
        sections.add("stages")
    flat = []
    for address, value in changes:
        if isinstance(value, Section) and address.removeprefix("interventions.") in sections:
            flat += flattened(document, ((f"{address}.{k}", value[k]) for k in value))
        else:
            flat.append((address, value))
    return flat


def apply(document: Section, edits: Mapping[tuple[str, ...], Entry]) -> tuple[Section, list[str]]:
    """The document with a value at each path of keys, and notices of what they displaced."""
    notices: list[str] = []
    if any(path[0] == "solver" for path in edits):
        document = document.put(["solver"], build.solver_section(document))
    if method := edits.get(("solver", "method")):
        document, notices = _drop_other_options(document, as_text(method, "solver.method"))
    for path in edits:
        parent = document.section_at(path[:-1])
        if displaced := _displaced(parent, path):
            document = document.put(path[:-1], parent.without(*displaced))
        if exceptions := listing(key for key in displaced if "[" in key):
            notices.append(f"the new {path[-1]} holds in every group, and replaces {exceptions}.")
    for path, value in edits.items():
        document = document.put(path, value)
    for table in {path[:-1] for path in edits if path[0] == "parameters" and len(path) == 4}:
        document = document.put(table, _in_time_order(document.section_at(table)))
    return document, notices


def _displaced(parent: Section, path: tuple[str, ...]) -> list[str]:
    """What a new value replaces: exceptions for groups, or the other way to give an end."""
    if len(path) == 3 and path[0] == "interventions" and path[2] in ("end", "duration"):
        recurs = "when" in parent or "repeat" in parent
        return [] if recurs else [key for key in ("end", "duration") if key != path[2]]
    return [key for key in parent if key.startswith((f"{path[-1]}[", f"{path[-1]} ["))]


def _in_time_order(rows: Section) -> Section:
    """A timetable with a new entry in its place, where the times are all numbers or all dates."""
    times = {key: parse(key, rows.place_of(key)) for key in rows}
    numbers = {key: time.value for key, time in times.items() if isinstance(time, Number)}
    days = {key: time.value.toordinal() for key, time in times.items() if isinstance(time, Date)}
    for order in numbers, days:
        if len(order) == len(times):
            ordered = sorted(order, key=order.__getitem__)
            return replace(rows, entries={key: rows[key] for key in ordered})
    return rows


def _drop_other_options(document: Section, written: Text) -> tuple[Section, list[str]]:
    method = build.method_name(written)
    unused = [key for key in keys.SOLVER[1:] if key not in build.options_of(method)]
    solver = document.section("solver")
    dropped = [f"solver.{key}" for key in unused if key in solver]
    document = document.put(["solver"], solver.without(*unused))
    what_ifs = document.section("what_if")
    for name in what_ifs:
        changes = dict(flattened(document, what_ifs.section(name).entries.items()))
        stale = [f"solver.{key}" for key in unused if f"solver.{key}" in changes]
        if stale and "solver.method" not in changes:
            dropped += [f"{address} of the what-if '{name}'" for address in stale]
            kept = Section(changes, what_ifs[name].place).without(*stale)
            document = document.put(["what_if", name], kept)
    return document, [f"{what} does not apply to {method}, and is left out." for what in dropped]
