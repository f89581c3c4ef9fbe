"""Values from Python, with the dates and lengths of time of its own library, NumPy and pandas."""

from __future__ import annotations

import datetime
from numbers import Real

import numpy as np

from seir_cli.errors import InputError, Place, shorten
from seir_cli.kernel.graph import Array
from seir_cli.scenario.records import Scenario
from seir_cli.studies.values import read_numbers

_DAY = datetime.timedelta(days=1)
_UNITS = {"hour": _DAY / 24, "day": _DAY, "week": 7 * _DAY}


def as_written(scenario: Scenario, address: str, value: object) -> object:
    """A date or a length of time as a scenario file would have it; anything else as it is."""
    if isinstance(value, np.datetime64 | np.timedelta64):
        is_vague = isinstance(value, np.timedelta64) and np.datetime_data(value.dtype)[0] in "YM"
        if np.isnat(value) or is_vague:
            raise _unreadable(address, value)
        value = value.astype(f"{value.dtype.kind}8[us]").item()
        if isinstance(value, int):  # beyond the calendar
            raise _unreadable(address, value)
    if isinstance(value, datetime.date) and value != value:  # pandas' NaT
        raise _unreadable(address, value)
    if isinstance(value, datetime.datetime):
        part = (value - value.replace(hour=0, minute=0, second=0, microsecond=0)) / _DAY
        return f"{value.date()} + {part!r}" if part else str(value.date())
    if isinstance(value, datetime.timedelta):
        if scenario.time.unit not in _UNITS:
            cause = f"{address} is given as {value}, but time.unit is {scenario.time.unit}."
            raise InputError(cause, None, "Give a number in that unit.")
        return value / _UNITS[scenario.time.unit]
    return value


def as_numbers(scenario: Scenario, address: str, values: object) -> Array:
    """An array for a sweep. A date becomes its time in the run."""
    place = Place(f"the swept {shorten(address)}")
    try:
        given = np.asarray(values)
    except ValueError:
        raise InputError("its rows differ in length.", place, "Give an array.") from None
    if given.dtype.kind in "biuf":
        return given.astype(float)
    written = [as_written(scenario, address, value) for value in given.flat]
    texts = list(dict.fromkeys(str(x) for x in written if not isinstance(x, Real)))
    if odd := [x for x in written if not isinstance(x, Real | str | datetime.date)]:
        raise _unreadable(address, odd[0])
    read = dict(zip(texts, read_numbers(scenario, texts, place, address), strict=True))
    numbers = [float(x) if isinstance(x, Real) else read[str(x)] for x in written]
    return np.array(numbers).reshape(given.shape)


def _unreadable(address: str, value: object) -> InputError:
    cause = f"{shorten(address)} cannot take the value {shorten(str(value))}."
    return InputError(cause, None, "Give numbers, dates, or lengths of time in days.")
