"""Opens an SBML file. libsbml sees only text that is sound, of bounded size, and core SBML."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from xml.parsers import expat

from seir_cli import limits
from seir_cli.errors import InputError, Place, shorten
from seir_cli.sbml.library import ONLY_FOR_DISPLAY, Element, first_error, libsbml
from seir_cli.text import decode, require_file, unreadable

_DECLARATION = re.compile(r"\A(\s*)(<\?xml\s[^>]{0,200}>)?")
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+")
_COUNTED = {"species": "species", "reaction": "reactions", "event": "events"}
_DECIMAL = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_WHOLE = r"[-+]?\d+"
_NUMBERS = {  # by MathML's type
    "real": f"{_DECIMAL}|-?INF|NaN",
    "integer": _WHOLE,
    "rational": rf"{_WHOLE}\s+{_WHOLE}",
    "e-notation": rf"{_DECIMAL}\s+{_WHOLE}",
}
_ARCHIVES = (b"PK\x03\x04", b"\x1f\x8b", b"BZh")
_EXPORT_IT = "Name the model's .xml or .sbml file. In COPASI, choose File > Export SBML."


@dataclass(frozen=True)
class Document:
    """`references` has the addresses in the model's annotation, by their relation to it."""

    source: str
    root: Element
    references: list[tuple[str, str]]

    @property
    def model(self) -> Element:
        return self.root.getModel()

    def place(self, element: Element) -> Place:
        return Place(self.source, element.getLine() or None)


def open_document(path: Path, notices: list[str]) -> Document:
    require_file(path, limits.SBML_BYTES)
    source = str(path)
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None
    if raw.startswith(_ARCHIVES):
        raise InputError("this is an archive.", Place(source), "Unpack it, and name the SBML file.")
    text, encoding = decode(raw, source)
    if encoding == "cp1252":
        notices.append(f"{source} is not UTF-8, and was read as Windows-1252.")
    # libsbml insists on a declaration that says UTF-8. The lines keep their numbers.
    declaration = '<?xml version="1.0" encoding="UTF-8"?>'
    text = _DECLARATION.sub(lambda match: declaration + "\n" * match[0].count("\n"), text, count=1)
    outline = _Outline(source)
    outline.read(text)
    root = libsbml.readSBMLFromString(text)
    if fault := first_error(root):
        fix = "Mend it, or save it again from the tool that made it."
        raise InputError(f"this is not valid SBML: {fault[0]}", Place(source, fault[1]), fix)
    if root.getModel() is None:
        raise InputError("this SBML file holds no model.", Place(source), _EXPORT_IT)
    return Document(source, root, outline.references)


class _Outline:
    """A first pass. libsbml would crash on deep nesting, and could follow a package's links."""

    def __init__(self, source: str) -> None:
        self.references: list[tuple[str, str]] = []
        self._source, self._open = source, list[str]()
        self._counts, self._elements = Counter[str](), 0
        self._children, self._required, self._text = [0], set[str](), list[str]()
        self._type = ""
        self._parser = expat.ParserCreate(namespace_separator=" ")
        self._parser.StartDoctypeDeclHandler = self._doctype
        self._parser.StartElementHandler = self._start
        self._parser.CharacterDataHandler = self._text.append
        self._parser.EndElementHandler = self._end

    def read(self, text: str) -> None:
        try:
            self._parser.Parse(text, True)
        except expat.ExpatError as error:
            cause, fix = "this is not an SBML file, nor any XML.", _EXPORT_IT
            if self._elements:
                cause = f"the XML is broken: {expat.ErrorString(error.code)}."
                fix = "If the file was cut short, download or save it again."
            raise InputError(cause, Place(self._source, error.lineno), fix) from None

    def _error(self, cause: str, fix: str) -> InputError:
        return InputError(cause, Place(self._source, self._parser.CurrentLineNumber), fix)

    def _doctype(self, name: str, system: str | None, public: str | None, has_subset: int) -> None:
        if name.lower() == "html":
            raise self._error("this is a web page, not SBML.", "Download the model's file itself.")
        if system or public or has_subset:
            cause = "a DOCTYPE can name other files, and has no place in SBML."
            raise self._error(cause, "Take it out, and write out any entities that it defines.")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(" ")[2]
        if not self._open:
            self._check_root(name, attributes)
        self._elements += 1
        if self._elements > limits.SBML_ELEMENTS:
            cause = f"the file has over {limits.SBML_ELEMENTS:,} elements."
            raise self._error(cause, "Check that it is the right file.")
        if len(self._open) >= limits.SBML_DEPTH:
            cause = f"the XML nests deeper than {limits.SBML_DEPTH} levels."
            raise self._error(cause, "Give parts of this formula rules of their own.")
        if self._open[:3] == ["sbml", "model", "annotation"]:
            relation = next((x for x in (name, *self._open[::-1]) if x not in ("li", "Bag")), "")
            found = (x for key, x in attributes.items() if key.endswith(" resource"))
            self.references += ((relation, address) for address in found)
        elif self._is_in_model():
            self._check_scope(name, [tag, *attributes])
        if name == "cn" and attributes.get("base", "10") != "10":
            raise self._error("a number has a base other than 10.", "Write it in decimals.")
        if name == "cn":
            self._type = attributes.get("type", "real").strip()
        self._text[:] = [*self._text, " "] if name == "sep" else []
        self._open.append(name)
        self._children.append(0)

    def _end(self, _: str) -> None:
        self._children.pop()
        # libsbml would read 0,5 as 0, and the integer 1e3 as 1.
        if self._open.pop() == "cn":
            text, pattern = "".join(self._text).strip(), _NUMBERS.get(self._type, ".*")
            if not re.fullmatch(pattern, text, re.ASCII):
                cause = f"'{shorten(text)}' is not a number of the type {shorten(self._type)}."
                raise self._error(cause, "Write it like <cn> 0.5 </cn>.")

    def _is_in_model(self) -> bool:
        return bool(self._open) and "annotation" not in self._open and "notes" not in self._open

    def _check_root(self, name: str, attributes: dict[str, str]) -> None:
        if name != "sbml":
            raise self._error(f"this is XML of <{shorten(name)}>, not SBML.", _EXPORT_IT)
        if (level := attributes.get("level", "2").strip()) not in ("2", "3"):
            cause = f"SBML Level {shorten(level)} is not supported."
            raise self._error(cause, "Save the model as Level 2 or 3; COPASI can convert it.")
        for key, value in attributes.items():
            if key.endswith(" required") and value.strip() in ("true", "1"):
                self._required.add(key.rpartition(" ")[0])

    def _check_scope(self, name: str, qualified: list[str]) -> None:
        for space in (each.rpartition(" ")[0] for each in qualified):
            package = match[1] if (match := _PACKAGE.match(space)) else space
            if (match or space in self._required) and package not in ONLY_FOR_DISPLAY:
                cause = f"the SBML package '{shorten(package)}' is not supported."
                raise self._error(cause, "Save the model as core SBML, flattened if it has parts.")
        self._children[-1] += 1
        if self._children[-1] > limits.SBML_CHILDREN:
            cause = f"<{shorten(self._open[-1])}> holds over {limits.SBML_CHILDREN:,} items."
            raise self._error(cause, "Check that it is the right file.")
        self._counts[name] += 1
        most = limits.INTERVENTIONS if name == "event" else limits.NAMED_ITEMS
        if name in _COUNTED and self._counts[name] > most:
            cause = f"the model has over {most:,} {_COUNTED[name]}, more than a scenario may."
            raise self._error(cause, "Check that it is the right file.")
