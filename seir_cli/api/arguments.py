"""Arguments from Python, checked and turned into what a flag or a scenario file would give."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from numbers import Integral, Real
from os import PathLike, fspath
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from seir_cli import limits
from seir_cli.data.options import Calendar, Dated, ReadOptions
from seir_cli.errors import InputError, Place, listing, shorten, suggest

if TYPE_CHECKING:
    from seir_cli.data.cells import Sheet
    from seir_cli.kernel.graph import Array
    from seir_cli.scenario.records import Scenario

Moment = datetime.date | np.datetime64 | float | str | None
Length = float | datetime.timedelta | np.timedelta64
Step = Length | str | None
T = TypeVar("T")

_DAY = datetime.timedelta(days=1)
_UNITS = {"hour": _DAY / 24, "day": _DAY, "week": 7 * _DAY}
_UNITS |= dict.fromkeys(("biweek", "fortnight"), 14 * _DAY)


def choice(keyword: str, value: object, known: Iterable[str]) -> str:
    names = list(map(str, known))
    if (text := str(value).lower()) not in names:
        raise InputError(
            f"{keyword} cannot be '{shorten(str(value))}'.", None, suggest(text, names)
        )
    return text


def whole_number(keyword: str, value: object, least: int, most: float = np.inf) -> int:
    if not isinstance(value, Real) or not least <= float(value) <= most or float(value) % 1:
        span = f"{least} to {most:,}" if most < np.inf else f"{least} or more"
        raise InputError(f"{keyword} must be {span}, and a whole number.")
    return int(value) if isinstance(value, Integral) else int(float(value))


def workers(count: int | None) -> int | None:
    """0 and -1 stand for all cores, as in other libraries."""
    if count is None or count in (0, -1):
        return None
    return whole_number("workers", count, 1, limits.WORKERS)


def length(keyword: str, value: object, unit: str) -> float:
    """A length of time as a number of that unit, which a plain number already is."""
    value = _from_numpy(keyword, value)
    if isinstance(value, datetime.timedelta):
        if unit not in _UNITS:
            cause = f"{keyword} is given as {value}, but time.unit is {unit}."
            raise InputError(cause, None, "Give a number in that unit.")
        return value / _UNITS[unit]
    if not isinstance(value, Real):
        raise InputError(f"{keyword} must be a number.")
    return float(value)


def by_name(what: str, given: Mapping[str, T] | None) -> dict[str, T]:
    if given is not None and not hasattr(given, "items"):
        raise InputError(f"{what} must be a dictionary.", None, 'Write it like {"name": value}.')
    return {} if given is None else dict(given.items())


def cell(value: object, column: object = "", unit: str | None = None) -> str:
    """A column's name or a cell, as it stands in a table that was made from a DataFrame."""
    from seir_cli.data.formats.frames import as_text, unit_of

    return str(as_text(value, unit_of(column, unit)))


def one_or_more(texts: str | Sequence[str] | None) -> Sequence[str]:
    return [texts] if isinstance(texts, str) else texts or ()


def comma_list(values: object, write: Callable[[object], object] = str) -> str:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return str(write(values))
    return ", ".join(str(write(value)) for value in values)


def bound(moment: Moment) -> datetime.date | float | str | None:
    """The first or the last time of some data. A time of day is dropped, as it is in the data."""
    if moment != moment:
        raise InputError(f"the first or last date is {moment}.", None, "Give a date, or None.")
    if isinstance(moment, np.datetime64):
        return str(moment.astype("datetime64[D]"))
    return moment.date() if isinstance(moment, datetime.datetime) else moment


def data_source(data: Any, unit: str | None = None) -> str | Sheet:
    if isinstance(data, str | PathLike):
        return str(fspath(data))
    from seir_cli.data.formats.frames import frame_sheet

    return frame_sheet(data, unit)


def read_options(
    where: Mapping[str, object] | None,
    date_column: str | None,
    date_format: str | None,
    weeks: str | None,
    dated: str | None,
    count: bool,
    sum: bool,
    unit: str | None = None,
) -> ReadOptions:
    return ReadOptions(
        {cell(key): cell(value, key, unit) for key, value in by_name("where", where).items()},
        date_column,
        date_format,
        None if weeks is None else Calendar(choice("weeks", weeks, Calendar)),
        None if dated is None else Dated(choice("dated", dated, Dated)),
        count,
        sum,
    )


def as_ranges(
    scenario: Scenario, what: str, ranges: Mapping[str, str | Sequence[object]]
) -> dict[str, str]:
    """By address, as `--vary` and `--slider` take them: LOW:HIGH."""
    return {a: _as_range(scenario, a, ends) for a, ends in by_name(what, ranges).items()}


def _as_range(scenario: Scenario, address: str, ends: str | Sequence[object]) -> str:
    if isinstance(ends, str):
        return ends
    if np.shape(np.array(ends, object)) != (2,):
        raise InputError(f"'{shorten(address)}' needs two ends.", None, "Give (low, high).")
    return ":".join(str(as_written(scenario, address, end)) for end in ends)


def swept_table(
    scenario: Scenario, values: Mapping[str, ArrayLike]
) -> tuple[tuple[int, ...], Array]:
    """The shape that the arrays broadcast to, and a row of values for each address."""
    from seir_cli.studies.sweep.axes import too_many

    arrays = [_as_numbers(scenario, address, given) for address, given in values.items()]
    try:
        columns = np.broadcast_arrays(*arrays)
    except ValueError:
        shapes = listing(f"{a} {x.shape}" for a, x in zip(values, arrays, strict=True))
        fix = "Give them one length; for a grid, make one a column with x[:, None]."
        raise InputError(f"these shapes do not broadcast: {shapes}.", None, fix) from None
    if not columns or not columns[0].size:
        raise InputError("there is nothing to sweep.", None, 'Give {"beta": [0.1, 0.2]}.')
    if columns[0].size > limits.RUNS:
        raise too_many(columns[0].size, None)
    return columns[0].shape, np.array([column.ravel() for column in columns])


def as_written(scenario: Scenario, address: str, value: object) -> object:
    """A date or a length of time as a scenario file would have it; anything else as it is."""
    value = _from_numpy(address, value)
    if isinstance(value, datetime.date) and value != value:  # pandas' NaT
        raise _unreadable(address, value)
    if isinstance(value, datetime.datetime):
        part = (value - value.replace(hour=0, minute=0, second=0, microsecond=0)) / _DAY
        return f"{value.date()} + {part!r}" if part else str(value.date())
    if isinstance(value, datetime.timedelta):
        return length(address, value, scenario.time.unit)
    return value


def _from_numpy(address: str, value: object) -> object:
    """NumPy's dates and lengths of time as Python's, since its lengths pass for whole numbers."""
    if not isinstance(value, np.datetime64 | np.timedelta64):
        return value
    is_vague = isinstance(value, np.timedelta64) and np.datetime_data(value.dtype)[0] in "YM"
    if np.isnat(value) or is_vague:
        raise _unreadable(address, value)
    plain = value.astype(f"{value.dtype.kind}8[us]").item()
    if isinstance(plain, int):  # beyond the calendar
        raise _unreadable(address, plain)
    return plain


def _as_numbers(scenario: Scenario, address: str, values: object) -> Array:
    """An array for a sweep. A date becomes its time in the run."""
    from seir_cli.studies.values import read_numbers

    place = Place(f"the swept {shorten(address)}")
    try:
        given = np.asarray(values)
    except ValueError:
        raise InputError("its rows differ in length.", place, "Give an array.") from None
    if given.dtype.kind in "biuf":
        return given.astype(float)
    # In one array, the 3 of [3, timedelta64(2, "h")] would be three hours.
    items = _flattened(values) if given.dtype.kind == "m" else given.flat
    plain = (np.nan if x is None else float(x) if isinstance(x, Decimal) else x for x in items)
    written = [as_written(scenario, address, value) for value in plain]
    texts = list(dict.fromkeys(str(x) for x in written if not isinstance(x, Real)))
    if odd := [x for x in written if not isinstance(x, Real | str | datetime.date)]:
        raise _unreadable(address, odd[0])
    read = dict(zip(texts, read_numbers(scenario, texts, place, address), strict=True))
    numbers = [float(x) if isinstance(x, Real) else read[str(x)] for x in written]
    return np.array(numbers).reshape(given.shape)


def _flattened(values: object) -> Iterator[object]:
    if isinstance(values, list | tuple):
        for each in values:
            yield from _flattened(each)
    else:
        yield from np.asarray(values).flat


def _unreadable(address: str, value: object) -> InputError:
    cause = f"{shorten(address)} cannot take the value {shorten(str(value))}."
    return InputError(cause, None, "Give numbers, dates, or lengths of time in days.")
