"""Writes the labels and tables that a scenario keeps in files into the scenario itself."""

from __future__ import annotations

import math
import os
from pathlib import Path

from seir_cli import limits
from seir_cli.errors import InputError
from seir_cli.scenario import values
from seir_cli.scenario.document import Entry, Items, Numbers, Section, Text, as_text
from seir_cli.scenario.sections.model import read_groups


def path_of(written: Text, folder: Path) -> Path:
    if not written.text:
        raise InputError("the name of a file is missing.", written.place, "Give it one.")
    return folder / os.path.expanduser(written.text.replace("\\", "/"))


def with_absolute_path(section: Section, key: str, folder: Path) -> Section:
    """With the path under `key` made absolute, so that it holds wherever the document goes."""
    written = section.entries.get(key)
    if not isinstance(written, Text) or not written.text or "://" in written.text:
        return section
    return section.put([key], Text(path_of(written, folder.absolute()).as_posix(), written.place))


def with_labels(groups: Section, folder: Path, notices: list[str]) -> Section:
    for axis, entry in list(groups.entries.items())[: limits.AXES]:
        if isinstance(entry, Section):
            from seir_cli.data.groups.reader import read_labels

            fixes = dict.fromkeys(entry, f"Write {axis}: [young, old], or {axis}: {{file: a.csv}}.")
            entry.allow(["file"], f"the axis '{axis}'", fixes)
            file = as_text(entry.require("file", f"'{axis}'", "file: population.csv"), "file")
            labels = read_labels(path_of(file, folder), file.place, axis, notices)
            listed = Items(tuple(Text(label, file.place) for label in labels), file.place)
            groups = groups.put([axis], listed)
    return groups


class TableReader:
    """Reads tables for one scenario, whose limit they share."""

    def __init__(self, document: Section, folder: Path, notices: list[str] | None = None) -> None:
        self._groups = read_groups(document.section("groups"))
        self._folder = folder
        self.notices = [] if notices is None else notices
        self._entries = self._files = 0

    def within(self, section: Section) -> Section:
        entries = {key: self.read(section[key], key) for key in section}
        return Section(entries, section.place, section.key_places)

    def read(self, entry: Entry, name: str) -> Entry:
        if isinstance(entry, Items) and any(isinstance(item, Section) for item in entry.items):
            return Items(tuple(self.read(item, name) for item in entry.items), entry.place)
        if not isinstance(entry, Section):
            return entry
        if "file" not in entry or "by" not in entry:
            return self.within(entry)
        from seir_cli.data.groups.reader import read_table

        fixes = {"values": "Give 'values' or 'file', not both."}
        entry.allow(["by", "file", "column"], f"the table '{name}', which has a file", fixes)
        axes = [(axis, self._groups[axis]) for axis in values.table_axes(entry, name, self._groups)]
        file = as_text(entry["file"], "file")
        self._count(math.prod(len(labels) for _, labels in axes), file)
        column = entry.text("column") or None
        table = read_table(path_of(file, self._folder), axes, column, file.place, self.notices)
        return entry.without("file", "column").put(["values"], Numbers(table, file.place))

    def _count(self, entries: int, file: Text) -> None:
        self._entries += entries
        self._files += 1
        if self._entries > limits.TABLE_ENTRIES or self._files > limits.NAMED_ITEMS:
            cause = (
                f"a scenario may read {limits.NAMED_ITEMS:,} tables at most, "
                f"with {limits.TABLE_ENTRIES:,} entries in all."
            )
            raise InputError(cause, file.place, "Read each file once, as a parameter.")
