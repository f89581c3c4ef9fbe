"""What an SBML model says about itself: its name, its paper, its notes and its unit of time."""

from __future__ import annotations

import html
import math
import re
from urllib.parse import unquote

from seir_cli.errors import shorten
from seir_cli.sbml.importing.document import Document
from seir_cli.sbml.library import libsbml
from seir_cli.sbml.words import SECONDS_IN, printable_words

_MIRIAM = re.compile(r"(?i)(?:https?://identifiers\.org/|urn:miriam:)([\w.]+)[/:](.+)")
_REGISTRIES = {"doi": "doi:", "pubmed": "PubMed ", "biomodels.db": "BioModels "}
_BREAK = re.compile(r"</(?:\w+:)?(?:p|div|pre|li|tr|h\d)>|<(?:\w+:)?br\b[^<>]*>|\n[ \t]*\n")
_LONGEST_NOTES, _LONGEST_NAME, _MOST_REFERENCES = 20_000, 200, 6
_SHORTER_YEAR = 0.002  # 365 days pass for a year


def name(document: Document, default: str) -> str:
    model = document.model
    return shorten(printable_words(model.getName()) or model.getId() or default, _LONGEST_NAME)


def source(document: Document) -> str:
    """Only its identifiers, since no address is ever opened."""
    papers, entries = [], []
    for relation, address in document.references:
        match = _MIRIAM.fullmatch(address.strip())
        prefix = _REGISTRIES.get(match[1].lower()) if match else None
        text = prefix + unquote(match[2]) if match and prefix else address
        if relation == "isDescribedBy":
            papers.append(text)
        elif relation == "is" and text.startswith("BioModels BIOMD"):
            entries.append(text)
    found = dict.fromkeys(shorten(printable_words(x), _LONGEST_NAME) for x in papers + entries)
    return "; ".join(list(found)[:_MOST_REFERENCES])


def notes(document: Document) -> list[str]:
    """By paragraph, without markup."""
    parts = _BREAK.split(document.model.getNotesString()[:_LONGEST_NOTES])
    texts = (html.unescape(re.sub(r"<[^<>]*(?:>|$)", "", part)) for part in parts)
    return list(filter(None, map(printable_words, texts)))


def time_unit(document: Document) -> str:
    """`time`, where a scenario has no word for it."""
    model = document.model
    unit = model.getUnitDefinition(model.getTimeUnits() if model.getLevel() > 2 else "time")
    if unit is None or unit.getNumUnits() != 1:
        return "time"
    part = unit.getUnit(0)
    if part.getKind() != libsbml.UNIT_KIND_SECOND or abs(part.getScale()) > 30:
        return "time"
    seconds = part.getMultiplier() * 10.0 ** part.getScale()
    alike = (x for x, n in SECONDS_IN.items() if math.isclose(n, seconds, rel_tol=_SHORTER_YEAR))
    return next(alike, "time")
