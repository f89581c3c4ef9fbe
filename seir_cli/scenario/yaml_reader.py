"""YAML text to a document of text and places, within the limits on its size."""

from __future__ import annotations

import re
import unicodedata
from typing import Any

import yaml

from seir_cli import limits
from seir_cli.errors import InputError, Place, shorten
from seir_cli.scenario.document import (
    Entry,
    Items,
    Section,
    Text,
    as_section,
    is_blank,
    too_deep,
    too_many_values,
)
from seir_cli.scenario.yaml_mistakes import refuse_split_values, syntax_error
from seir_cli.text import plain_lines

# Only the parser is used, never a constructor, so no tag can build an object.
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
# Values in straight quotes match too, so that curly quotes inside them are passed over.
_QUOTED_VALUE = re.compile(
    r"(?P<before>^ *|: +|- +|[\[{,] *)"
    r"""(?:"[^"\n]*"|'[^'\n]*'|[“„”](?P<double>[^“„”"\\\n]*)[”“]|[‘’](?P<single>[^‘’'\n]*)’)"""
    r"(?= *(?:$|[:,\]}#]))",
    re.M,
)
_TAB_INDENT = re.compile(r"^ *\t[ \t]*[^\s#]", re.M)
_TAB_ONLY = re.compile(r"^[ \t]+(?=#|$)", re.M)
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff\ud800-\udfff]")


def read_yaml(text: str, source: str) -> Entry:
    # macOS may save é as e and an accent, which looks the same but would be another name.
    text = unicodedata.normalize("NFC", plain_lines(text))
    text = _TAB_ONLY.sub("", text.replace("\u00a0", " ").replace("\u200b", ""))
    straightened = _QUOTED_VALUE.sub(_straighten, text)
    if straightened != text:
        try:
            return _Composer(straightened, source).document()
        except InputError as error:
            if not isinstance(error.__cause__, yaml.YAMLError):
                raise  # otherwise the curly quotes may have been inside straight ones
    return _Composer(text, source).document()


def _straighten(match: re.Match[str]) -> str:
    for kind, quote in ("double", '"'), ("single", "'"):
        if match[kind] is not None:
            return match["before"] + quote + match[kind] + quote
    return match[0]


class _Composer:
    def __init__(self, text: str, source: str) -> None:
        self.text, self.source, self.lines = text, source, text.split("\n")
        self.anchors: dict[str, tuple[Entry, int, int]] = {}
        self.places: dict[int, Place] = {}
        self.nodes = self.deepest = 0
        self.events: Any = yaml.parse(text, Loader=_LOADER)

    def place(self, line: int) -> Place:
        if line not in self.places:
            shown = min(line, len(self.lines) - 1)
            self.places[line] = Place(self.source, shown + 1, self.lines[shown])
        return self.places[line]

    def refuse(self, pattern: re.Pattern[str], cause: str, fix: str) -> None:
        if match := pattern.search(self.text):
            raise InputError(cause, self.place(self.text.count("\n", 0, match.start())), fix)

    def document(self) -> Entry:
        self.refuse(_TAB_INDENT, "this line is indented with a tab.", "Indent with spaces only.")
        self.refuse(_CONTROL, "this line has an invisible control character.", "Type it again.")
        found: list[Entry] = []
        try:
            if len(self.text) > limits.YAML_NODES:
                self.refuse_too_many_values()
            for event in self.events:
                if isinstance(event, yaml.NodeEvent):
                    found.append(self.entry(event, 0))
                    if len(found) > 1 and not is_blank(found[-1]):
                        fix = "Remove the --- above it, or save it as a file of its own."
                        raise InputError("a second document starts here.", found[-1].place, fix)
        except yaml.YAMLError as error:
            raise syntax_error(error, self.place) from error
        return found[0] if found else Text("", Place(self.source))

    def refuse_too_many_values(self) -> None:
        """Counting is much faster than composing, so a huge file is refused at once."""
        nodes = depth = 0
        events: Any = yaml.parse(self.text, Loader=_LOADER)
        for event in events:
            nodes += isinstance(event, yaml.NodeEvent)
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if nodes > limits.YAML_NODES or depth > limits.YAML_DEPTH + 1:
                self.count(nodes, depth - 1, self.place(event.start_mark.line))

    def count(self, nodes: int, depth: int, place: Place) -> None:
        self.nodes += nodes
        self.deepest = max(self.deepest, depth)
        if depth > limits.YAML_DEPTH:
            raise too_deep(place)
        if self.nodes > limits.YAML_NODES:
            raise too_many_values(place)

    def entry(self, event: Any, depth: int) -> Entry:
        place = self.place(event.start_mark.line)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                fix = "Put quotes around a value that starts with *."
                raise InputError(f"'*{event.anchor}' refers to no finished anchor.", place, fix)
            entry, nodes, height = self.anchors[event.anchor]
            self.count(nodes, depth + height, place)
            return entry
        if event.tag:
            fix = "Remove it, or put quotes around text that starts with !."
            cause = f"the YAML tag '{shorten(event.tag)}' has no meaning here."
            raise InputError(cause, place, fix)
        before, deepest, self.deepest = self.nodes, self.deepest, 0
        if isinstance(event, yaml.ScalarEvent):
            # Long text counts for more, or aliases could multiply it without limit.
            self.count(1 + len(event.value) // 100, depth, place)
            entry = Text(event.value.strip(), place)
            if event.style == '"' and re.search("[\0\ud800-\udfff]", event.value):
                raise InputError("an escape here is not a character.", place, "Remove it.")
        else:
            self.count(1, depth, place)
            entry = self.collection(event, depth, place)
        if event.anchor:
            self.anchors[event.anchor] = entry, self.nodes - before, self.deepest - depth
        self.deepest = max(self.deepest, deepest)
        return entry

    def collection(self, start: Any, depth: int, place: Place) -> Entry:
        unquoted, children = [], []
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            children.append(self.entry(event, depth + 1))
            if start.flow_style and getattr(event, "value", "") and not event.style:
                columns = event.start_mark.column, event.end_mark.column
                unquoted.append((event.value, children[-1].place, *columns))
        is_list = isinstance(start, yaml.SequenceStartEvent)
        refuse_split_values(unquoted, is_list)
        return Items(tuple(children), place) if is_list else _section(children, place)


def _section(children: list[Entry], place: Place) -> Section:
    entries: dict[str, Entry] = {}
    places: dict[str, Place] = {}
    merged: dict[str, Entry] = {}
    for key, value in zip(children[::2], children[1::2], strict=True):
        if not isinstance(key, Text) or not key.text:
            fix = 'Put quotes around a name with brackets, like "[red]".'
            raise InputError("a name must be plain text.", key.place, fix)
        if key.text in entries:
            cause = f"'{shorten(key.text)}' is given twice, first on line {places[key.text].line}."
            raise InputError(cause, key.place, "Keep one of them.")
        if is_blank(value) and re.search(r"\w(:|\s*=)\s*\w", key.text):
            fix = "Write 'name: value', with a colon and a space."
            raise InputError(f"'{shorten(key.text)}' has no value.", key.place, fix)
        sources = value.items if isinstance(value, Items) else (value,)
        if key.text == "<<" and all(isinstance(source, Section) for source in sources):
            for source in sources:  # the first to give a key wins
                for name, entry in as_section(source, "<<").entries.items():
                    merged.setdefault(name, entry)
        else:
            entries[key.text], places[key.text] = value, key.place
    return Section(merged | entries, place, places)
