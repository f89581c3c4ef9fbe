import datetime as dt

import numpy as np
import pytest

from seir_cli.data.cases.cumulative import Basis, judge
from seir_cli.errors import InputError
from tests.kit import read_series

ODD = "date,total|2020-03-01,10|2020-03-02,NA|2020-03-03,12|2020-03-06,11|2020-03-07,30"


def test_findings(saved):
    assert read_series(saved(ODD)).warnings == [
        "There are gaps, with no rows for 2020-03-04 to 2020-03-05.",
        "'total' is blank (missing, not 0) on 2020-03-02.",
        "'total' is a running total, but falls on 2020-03-06 (by 1).",
    ]


def test_uneven_steps(saved):
    series = read_series(saved("day,n|0,1|7,1|14,1|21,1|28,1|35,1|38,1"))
    assert (series.period, series.uneven_steps()) == (7, [38])


def test_bounds_are_included_and_findings_stay_inside_them(saved):
    series = read_series(saved(ODD), first=dt.date(2020, 3, 6), last="7 March 2020")
    assert (series.values.tolist(), series.warnings) == ([11, 30], [])


@pytest.mark.parametrize(
    ("first", "message"),
    [("2021-01-01", "run from 2020-03-01"), ("5", "must be a date"), ("01/03/2020", "must be a")],
)
def test_bad_bounds(saved, first, message):
    with pytest.raises(InputError, match=message):
        read_series(saved(ODD), first=first)


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("cases", [1, 3, 8, 7, 20, 45], True),
        ("cases", [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68], False),
        ("cases", [5, 5, 5], False),
        ("new_cases", [1, 2, 4, 8], False),
        ("Neue Fälle", [1, 2, 4, 8], False),
        ("cases", np.cumsum([90, 80, 100, 70, -2] * 30), True),
        ("New York", [1, 2, 4, 8], True),
        ("Newcastle", [1, 2, 4, 8], True),
        ("total_in_hospital", [1, 20, 40, 10, 2], False),
        ("cumCases", [9, 8, 9], True),
    ],
)
def test_looks_cumulative(name, values, expected):
    assert judge(name, np.array(values, float)).cumulative is expected


ADMISSIONS = [2, 2, 8, 12, 30, 44, 117, 95, 251, 259, 333, 425]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (ADMISSIONS, (False, Basis.LEANING)),
        (sorted(ADMISSIONS), (True, Basis.LEANING)),
        ([*range(100, 3000, 100), 0, 3100], (True, Basis.LEANING)),
        ([*range(100, 9000, 100), 20_000, 9100], (True, Basis.SHAPE)),
        ([0] * 200 + [1, 0, 0, 2, 0, 0, 0, 1] * 5, (False, Basis.SHAPE)),
    ],
)
def test_no_one_fall_decides(values, expected):
    assert judge("n", np.array(values, float)) == expected
