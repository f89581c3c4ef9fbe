"""Matching of column names and labels, however they were typed."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from seir_cli.errors import InputError, Place, listing, shorten, suggest

_DASHES = re.compile(r"[\u2010-\u2015\u2212]|(?<=\d)[ _]*to[ _]*(?=\d)")
_IGNORED = re.compile(r"[\s_]+|(?<![\d.])0+(?=\d)|(?<=\d)\.0+$")
_TOTALS = re.compile(
    r"grandtotal|sum(me|ma)?|overall|ensemble|samtliga"
    r"|alle|alla|tous|tod[oa]s|tutti|both(sexes)?|all(ages?|agegroups|sexes|regions|persons)?"
)

_TOTAL_WORD = re.compile(
    r"(?<![^\W_])((sub)?tota(ls?|le|lt|al|ux)|(ins)?gesamt)(?![^\W_])", re.IGNORECASE
)


def fold(name: str) -> str:
    """A key that ignores case, spaces, underscores, the kind of dash, and padding zeros."""
    plain = unicodedata.normalize("NFKC", name).casefold().replace("’", "'")
    return _IGNORED.sub("", _DASHES.sub("-", plain))


def is_total(label: str) -> bool:
    return bool(_TOTALS.fullmatch(fold(label)) or _TOTAL_WORD.search(label))


def find_column(name: str, header: Sequence[str], place: Place) -> int:
    found = [i for i, title in enumerate(header) if title == name.strip()]
    found = found or [i for i, title in enumerate(header) if fold(title) == fold(name)]
    if len(found) > 1:
        cause = f"{len(found)} columns are named '{shorten(name)}'."
        raise InputError(cause, place, "Give each a name of its own.")
    if not found:
        known = [title for title in header if title]
        fix = suggest(name, known)
        if fix.startswith("Did"):
            fix += f" The columns are: {listing(known)}."
        raise InputError(f"there is no column '{shorten(name)}'.", place, fix)
    return found[0]
