"""A serial interval as a table: a column of days, and a column of their probabilities."""

from __future__ import annotations

import math
import re
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from seir_cli import limits
from seir_cli.data.cells import Row, Sheet
from seir_cli.data.headings import DAYS_IN
from seir_cli.data.names import fold, is_total
from seir_cli.data.numbers import Cell, is_number, read_numbers
from seir_cli.errors import InputError, listing, shorten

_MOST_ROWS = 2_000
_ROUNDING = 0.02
_DAY = re.compile(r"days?|tage?|jours?|d[ií]as?|giorn[oi]|lag|delay|time|[tkx]")
_PROBABILITY = re.compile(r"prob|pmf|weight|share|percent|freq|densit|distr|^[pw%]$")
_FORM = "Give two columns, day and probability, with a row for each day."


def read_serial_interval(sheet: Sheet, notes: list[str]) -> NDArray[np.float64]:
    """The probability of each day from day 0. They add up to 1."""
    notes += sheet.warnings
    header, rows = _header_and_rows(sheet)
    day_at, probability_at = _columns(sheet, header, rows)
    days, values = (_numbers(sheet, rows, at) for at in (day_at, probability_at))
    by_day: dict[int, float] = {}
    for row, day, value in zip(rows, days, values, strict=True):
        place = sheet.place(row.line)
        if value < 0:
            raise InputError(f"the probability {value:g} is negative.", place, "Correct it.")
        if day % 1 or day > limits.SERIAL_INTERVAL_DAYS:
            last = limits.SERIAL_INTERVAL_DAYS
            cause = f"the day is {day:g}, but must be a whole number up to {last}."
            raise InputError(cause, place, _FORM)
        if day < 1 and value > 0:
            cause = f"day {day:g} has a probability of {value:g}, but Rt needs day 1 or later."
            fix = "Add it to day 1; or, if the days are counted from 0 for the next day, add 1."
            raise InputError(cause, place, fix)
        if day in by_day:
            raise InputError(f"day {day:g} is listed twice.", place, "Keep one row for each day.")
        by_day[int(day)] = value
    last = max(0, *by_day)
    if skipped := [str(day) for day in range(max(1, min(by_day)), last) if day not in by_day]:
        notes.append(f"{sheet.source} has no row for day {listing(skipped, 6)}: taken as 0.")
    weights: NDArray[np.float64] = np.array([by_day.get(day, 0.0) for day in range(last + 1)])
    return weights / _total(sheet, weights, notes)


def _header_and_rows(sheet: Sheet) -> tuple[Row | None, list[Row]]:
    """Titles above the table are skipped, and so are totals and notes below it."""
    rows = list(islice(sheet.rows(), _MOST_ROWS + 1))
    if len(rows) > _MOST_ROWS:
        raise InputError("the table is too long for a serial interval.", sheet.place(), _FORM)
    rows = [row for row in rows if not row.is_comment]
    numeric = [i for i, row in enumerate(rows) if _is_data(row)]
    if not numeric:
        cause = "no row holds both a day and a probability."
        raise InputError(cause, sheet.place(), f"{_FORM} Or give MEAN,SD in days.")
    first, last = numeric[0], numeric[-1]
    # A row with a spoilt cell at either end belongs to the table, and is reported there.
    while first and _is_part(rows[first - 1]):
        first -= 1
    while last + 1 < len(rows) and _is_part(rows[last + 1]):
        last += 1
    above = [row for row in rows[:first] if row.filled > 1]
    if len(above) > 1 and above[-1].is_units:
        above.pop()
    header = above[-1] if above else None
    body = [row for row in rows[first : last + 1] if not header or row.cells != header.cells]
    return header, body


def _is_data(row: Row) -> bool:
    return sum(map(is_number, row.cells)) > 1 and not any(map(is_total, row.cells))


def _is_part(row: Row) -> bool:
    filled = [text for text in row.cells if text]
    is_spoilt = len(filled) > 1 and filled[0][0] in "0123456789<>≥≤#" and is_number(filled[-1])
    return (filled[0].isdecimal() or is_spoilt) and not any(map(is_total, filled))


def _columns(sheet: Sheet, header: Row | None, rows: list[Row]) -> tuple[int, int]:
    width = max(len(row.cells) for row in rows)
    numeric = [at for at in range(width) if any(is_number(row.at(at)) for row in rows)]
    titles = header.cells if header else []
    is_wider = all(len(row.cells) == len(titles) + 1 and row.cells[-1] for row in rows)
    if header and is_wider and sheet.delimiter != ",":
        titles = ["", *titles]  # R leaves the row names without a heading.
    names = {at: titles[at].casefold() if at < len(titles) else "" for at in numeric}
    place = sheet.place(header.line if header else rows[0].line)
    if header and numeric[-1] >= len(titles):
        fix = "Look for a decimal comma or a stray separator."
        raise InputError("some rows have more cells than the header.", place, fix)
    words = {at: re.findall(r"[^\W\d_]+", name) for at, name in names.items()}
    for at in numeric:
        if any(word.removesuffix("s") in DAYS_IN.keys() - {"day"} for word in words[at]):
            cause = f"the column '{shorten(titles[at])}' is not in days."
            raise InputError(cause, place, "Give the serial interval by day, or as MEAN,SD.")
    shares = [at for at in numeric if _PROBABILITY.search(fold(names[at]))]
    days = [at for at in numeric if at not in shares and any(map(_DAY.fullmatch, words[at]))]
    if len(numeric) == 2:
        is_swapped = days == numeric[1:] or shares == numeric[:1]
        return (numeric[1], numeric[0]) if is_swapped else (numeric[0], numeric[1])
    if len(days) == len(shares) == 1:
        return days[0], shares[0]
    cause = (
        f"there are {len(numeric)} columns of numbers, and their names do not tell which to use."
    )
    raise InputError(cause, place, _FORM)


def _numbers(sheet: Sheet, rows: list[Row], column: int) -> list[float]:
    cells = [Cell(row.line, row.at(column)) for row in rows]
    nearby = (text for row in rows for text in row.cells)
    values = read_numbers(cells, sheet.source, sheet.delimiter, nearby)
    for cell, value in zip(cells, values, strict=True):
        if math.isnan(value):
            fix = "Fill it in, with 0 where there is no chance."
            raise InputError("a day or a probability is missing.", sheet.place(cell.line), fix)
    return values


def _total(sheet: Sheet, weights: NDArray[np.float64], notes: list[str]) -> float:
    total = float(weights.sum())
    if abs(total - 1) <= _ROUNDING + 1e-9:
        reading = "" if abs(total - 1) < 1e-6 else "scaled to add up to 1"
    elif abs(total / 100 - 1) <= _ROUNDING:
        reading = "read as percentages"
    elif total and not (weights % 1).any():
        reading = "read as numbers of pairs of cases"
    else:
        cause = f"the probabilities add up to {total:.4g}, not to 1."
        fix = "Give each day's own probability, not a running total, and leave no days out."
        raise InputError(cause, sheet.place(), fix)
    if reading:
        notes.append(f"The values in {sheet.source} add up to {total:.6g}, and are {reading}.")
    return total
