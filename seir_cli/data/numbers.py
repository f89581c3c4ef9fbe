"""Numbers as different countries write them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from seir_cli.errors import InputError, Place, shorten

NEVER_CALCULATED = "(a formula never calculated)"
_MISSING = re.compile(
    r"|#?n[./]?a\.?|<na>|nan|nat|null|none|missing|unknown|no data|[-–—.…:?*]+|[<≤] ?\d+"
    r"|x|\[[xcz]\]|[ns][./]d\.?|suppressed",
    re.IGNORECASE,
)
_SPACERS = re.compile(r"(?<=\d)[ \u00a0\u2009\u202f'’_](?=\d{3}(?!\d))")
# A short cut for the commonest cells, which could not hold a thousands separator.
_PLAIN_DECIMAL = re.compile(r"0\.\d+|\d+\.(\d\d?|\d{4,})")
_OTHER_MARK = {".": ",", ",": "."}
# By decimal mark. Groups of two digits are the Indian lakh and crore.
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d{{1,3}})?%?"
    )
    for mark, other in _OTHER_MARK.items()
}


class Stored(str):
    """The text of a workbook cell that holds a true number or date, so has one reading."""

    __slots__ = ()


class Cell(NamedTuple):
    line: int
    text: str


def is_missing(text: str) -> bool:
    return _MISSING.fullmatch(text) is not None


def is_number(text: str) -> bool:
    return bool(_readings(text))


def read_numbers(
    cells: Sequence[Cell],
    source: str,
    delimiter: str | None,
    nearby: Iterable[str] = (),
    warnings: list[str] | None = None,
) -> list[float]:
    """The cells' values, NaN where missing, under one decimal mark for them all.

    `nearby` cells of the same file settle the mark where these do not. A caller that passes
    `warnings` allows a reading that is only likely, and is told of it there.
    """
    readings = [_readings(cell.text) for cell in cells]
    telling: dict[str, Cell] = {}
    doubtful = None
    for cell, options in zip(cells, readings, strict=True):
        if not options and not is_missing(cell.text):
            cause = f"'{shorten(cell.text)}' is not a number."
            fix = "Correct the cell."
            if cell.text.endswith(NEVER_CALCULATED):
                fix = "Open the workbook in a spreadsheet program, and save it."
            raise InputError(cause, Place(source, cell.line), fix)
        if len(options) == 1:
            telling.setdefault(next(iter(options)), cell)
        elif doubtful is None and len(set(options.values())) > 1:
            doubtful = cell
    if len(telling) > 1:
        point, comma = telling["."], telling[","]
        raise InputError(
            f"'{comma.text}' needs a decimal comma, but '{point.text}' on line {point.line} "
            "needs a decimal point.",
            Place(source, comma.line),
            "Write all numbers the same way.",
        )
    mark = next(iter(telling), ".")
    if doubtful and not telling:
        mark = _mark_shown_by(nearby) or _likely_mark(doubtful, cells, source, delimiter, warnings)
    return [options.get(mark, math.nan) for options in readings]


def _readings(text: str) -> dict[str, float]:
    """The value under each decimal mark that the text allows."""
    if len(text) > 60:
        return {}
    if isinstance(text, Stored) or text.isdecimal():
        return dict.fromkeys(".,", float(text)) if _FORMS["."].fullmatch(text) else {}
    if _PLAIN_DECIMAL.fullmatch(text):
        return {".": float(text)}
    plain = _SPACERS.sub("", text).replace("−", "-").replace("–", "-")
    plain = re.sub(r"\s%$", "%", plain)
    found = {}
    for mark, form in _FORMS.items():
        if form.fullmatch(plain) and plain.count(mark) <= 1:
            value = float(plain.rstrip("%").replace(_OTHER_MARK[mark], "").replace(mark, "."))
            if abs(value) < 1e100:
                found[mark] = value / 100 if plain.endswith("%") else value
    return found


def _mark_shown_by(texts: Iterable[str]) -> str | None:
    marks = {next(iter(options)) for options in map(_readings, texts) if len(options) == 1}
    return marks.pop() if len(marks) == 1 else None


def _likely_mark(
    doubtful: Cell,
    cells: Sequence[Cell],
    source: str,
    delimiter: str | None,
    warnings: list[str] | None,
) -> str:
    """The decimal mark where each separator stands before exactly three digits, as in 1,234."""
    seen = "," if "," in doubtful.text else "."
    options = _readings(doubtful.text)
    # Counts that run 870, 950, 1.040 have passed a thousand; they have not dropped to one.
    hundreds = any(len(cell.text) == 3 and cell.text.isdecimal() for cell in cells)
    usual = delimiter == "," or (seen == "." and delimiter != ";")
    if hundreds and warnings is not None and (seen == "," or delimiter != ","):
        mark = _OTHER_MARK[seen]
    elif usual and not (hundreds and seen == "."):
        mark = "."
    else:
        small, large = sorted(options.values(), key=abs)
        raise InputError(
            f"'{doubtful.text}' can mean {small:g} or {large:.0f}: the "
            f"{'comma' if seen == ',' else 'point'} may mark decimals or thousands.",
            Place(source, doubtful.line),
            f"Save the numbers without thousands separators, or write {doubtful.text}0 for "
            "decimals.",
        )
    if warnings is not None:
        role = "decimals" if mark == seen else "thousands"
        warnings.append(
            f"'{seen}' is taken to mark {role}, so '{doubtful.text}' on line {doubtful.line} "
            f"is read as {options[mark]:g}."
        )
    return mark
