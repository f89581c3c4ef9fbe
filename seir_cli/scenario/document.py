"""A scenario as a tree of text that remembers where each piece was written.

Every scalar stays text, so YAML's guesses (`NO` as false, `010` as eight) never apply.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import yaml
from numpy.typing import NDArray

from seir_cli import limits
from seir_cli.errors import InputError, Place, shorten, suggest


@dataclass(frozen=True, slots=True)
class Text:
    """`varied` is the address under which a batch supplies this value, lane by lane."""

    text: str
    place: Place
    varied: str = ""


@dataclass(frozen=True, eq=False)
class Numbers:
    """A table of numbers, read from a file."""

    values: NDArray[np.float64]
    place: Place


@dataclass(frozen=True)
class Items:
    items: tuple[Entry, ...]
    place: Place


@dataclass(frozen=True)
class Section:
    entries: dict[str, Entry]
    place: Place
    key_places: dict[str, Place] = field(default_factory=dict)

    def __iter__(self) -> Iterator[str]:
        return iter(self.entries)

    def __contains__(self, key: str) -> bool:
        return key in self.entries

    def __getitem__(self, key: str) -> Entry:
        return self.entries[key]

    def place_of(self, key: str) -> Place:
        return self.key_places.get(key) or self.entries[key].place

    def section(self, key: str) -> Section:
        """The mapping under a key; an absent or blank one is empty."""
        return as_section(self.entries[key], key) if key in self else Section({}, self.place)

    def text(self, key: str, default: str = "") -> str:
        return as_text(self.entries[key], key).text if key in self else default

    def section_at(self, path: Iterable[str]) -> Section:
        section = self
        for key in path:
            section = section.section(key)
        return section

    def bounded(self, key: str, most: int = limits.NAMED_ITEMS) -> Section:
        section = self.section(key)
        if len(section.entries) > most:
            cause = f"'{shorten(key)}' has {len(section.entries):,} entries; the limit is {most:,}."
            raise InputError(cause, section.place, "Use groups or a sweep for what repeats.")
        return section

    def allow(self, keys: Iterable[str], what: str, fixes: Mapping[str, str] | None = None) -> None:
        """`fixes` has advice for wrong keys that are no misspellings."""
        known = dict.fromkeys(keys)
        for key in self:
            if key not in known:
                fix = (fixes or {}).get(key) or suggest(key, known)
                cause = f"'{shorten(key)}' is not a key of {what}."
                raise InputError(cause, self.place_of(key), fix)

    def require(self, key: str, what: str, example: str) -> Entry:
        if key not in self:
            raise InputError(f"{what} needs '{key}'.", self.place, f"Add it, like {example}")
        return self.entries[key]

    def put(self, path: Iterable[str], value: Entry) -> Section:
        key, *rest = path
        if rest:
            return replace(self, entries=self.entries | {key: self.section(key).put(rest, value)})
        places = self.key_places | {key: value.place}
        return Section(self.entries | {key: value}, self.place, places)

    def without(self, *keys: str) -> Section:
        gone = set(keys)
        return replace(self, entries={k: v for k, v in self.entries.items() if k not in gone})


Entry: TypeAlias = Text | Numbers | Items | Section


def is_blank(entry: Entry) -> bool:
    """Null or empty, in any of YAML's spellings."""
    if isinstance(entry, Items):
        return not entry.items
    return isinstance(entry, Text) and entry.text in ("", "null", "~")


def as_section(entry: Entry, what: str) -> Section:
    if isinstance(entry, Section):
        return entry
    if is_blank(entry):
        return Section({}, entry.place)
    fix = "Write one 'name: value' on each indented line, with a space after the colon."
    if isinstance(entry, Items):
        fix += " Leave out list dashes and square brackets."
    raise InputError(f"'{shorten(what)}' must hold names with their values.", entry.place, fix)


def as_text(entry: Entry, what: str) -> Text:
    if isinstance(entry, Text):
        return entry
    fix = "Write one value. Put quotes around text that has [ ], { } or a colon in it."
    raise InputError(f"'{shorten(what)}' must be a single value.", entry.place, fix)


def as_items(entry: Entry, what: str) -> tuple[Entry, ...]:
    """A list; a lone value counts as a list of one."""
    if isinstance(entry, Items):
        return entry.items
    if isinstance(entry, Text):
        return (entry,) if entry.text else ()
    raise InputError(f"'{shorten(what)}' must be a list.", entry.place, "Write it like [a, b, c].")


def as_texts(entry: Entry, what: str) -> list[Text]:
    items = as_items(entry, what)
    for item in items:
        if not isinstance(item, Text):
            cause = f"each item of '{shorten(what)}' must be a single value."
            raise InputError(cause, item.place, "Write it like [a, b, c].")
    return [as_text(item, what) for item in items]


def walk(section: Section) -> Iterator[tuple[str, Entry]]:
    """Every entry inside, in the file's order, with the nearest key above it."""
    pending = list(reversed(section.entries.items()))
    while pending:
        key, entry = pending.pop()
        yield key, entry
        if isinstance(entry, Section):
            pending += reversed(entry.entries.items())
        elif isinstance(entry, Items):
            pending += ((key, item) for item in reversed(entry.items))


def to_plain(entry: Entry) -> Any:
    """Lists, dictionaries, text and numbers that `from_plain` reads back to the same scenario."""
    if isinstance(entry, Section):
        return {key: to_plain(value) for key, value in entry.entries.items()}
    if isinstance(entry, Items):
        return [to_plain(item) for item in entry.items]
    if isinstance(entry, Numbers):
        return entry.values.tolist()
    for kind in (int, float):
        try:
            if str(number := kind(entry.text)) == entry.text and math.isfinite(number):
                return number
        except (ValueError, OverflowError):
            continue
    return {"true": True, "false": False}.get(entry.text, entry.text)


def from_plain(plain: Any, place: Place) -> Entry:
    counter = itertools.count(1)

    def convert(value: Any, depth: int, key: str = "") -> Entry:
        if depth > limits.YAML_DEPTH:
            raise too_deep(place)
        if next(counter) > limits.YAML_NODES:
            raise too_many_values(place)
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if key == "values" and (table := _large_table(value)) is not None:
            return Numbers(table, place)
        if isinstance(value, dict):
            return Section({str(k): convert(v, depth + 1, k) for k, v in value.items()}, place)
        if isinstance(value, list | tuple):
            return Items(tuple(convert(item, depth + 1) for item in value), place)
        if isinstance(value, bool):
            return Text(str(value).lower(), place)
        return Text("" if value is None else str(value), place)

    return convert(plain, 0)


def _large_table(value: Any) -> NDArray[np.float64] | None:
    """Nested lists of floats as one array, which spares a Text for each."""
    cells, shape = [value], []
    while set(map(type, cells)) == {list} and len(set(map(len, cells))) == 1:
        shape.append(len(cells[0]))
        cells = list(itertools.chain.from_iterable(cells))
    is_table = len(shape) <= limits.AXES + 1 and set(map(type, cells)) <= {int, float}
    if not is_table or len(cells) <= limits.NAMED_ITEMS or max(map(abs, cells)) > 1e300:
        return None
    return np.array(cells, dtype=float).reshape(shape)


def too_deep(place: Place) -> InputError:
    cause = f"the nesting is deeper than {limits.YAML_DEPTH} levels."
    return InputError(cause, place, "Check the brackets and the indentation.")


def too_many_values(place: Place) -> InputError:
    cause = f"the file holds more than {limits.YAML_NODES:,} values, aliases included."
    return InputError(cause, place, "Put large tables in CSV files.")


class _Dumper(yaml.SafeDumper):
    def represent_list(self, data: Any) -> yaml.SequenceNode:
        flat = all(not isinstance(item, list | dict) and len(str(item)) < 30 for item in data)
        return self.represent_sequence("tag:yaml.org,2002:seq", data, flow_style=flat)


_Dumper.add_representer(list, _Dumper.represent_list)


def to_yaml(entry: Entry) -> str:
    return yaml.dump(to_plain(entry), Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=96)
