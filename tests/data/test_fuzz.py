"""Any file gives its own values or an InputError, and nothing else."""

import csv
import datetime as dt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seir_cli.data.groups.reader import read_labels, read_table
from seir_cli.errors import InputError
from tests.kit import read_series

AXIS = ("age", ["a", "b"])
SAMPLES = [
    "date,age,n\n2020-03-12,a,1\n2020-03-13,a,2.5\n2020-03-13,b,3\n",
    "age;3/12/20;3/13/20\na;1;2\nb;3;4\n",
    "day\tn\n1\t2\n2\t3\n",
    ",a,b\na,1,2\nb,3,4\n",
    "a,a,1\na,b,2\nb,a,3\nb,b,4\n",
    "1,2\n3,4\n",
]
PIECES = [*',;\t\n\r" -.0%#\0é²٣', "", "NA", "1e99", "2020-W53", "0000-00-00", "Total", "date", "a"]
EDITS = st.tuples(st.integers(0, 70), st.integers(0, 12), st.sampled_from(PIECES))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "table.csv"


def read_every_way(path):
    for read in (
        lambda: read_series(path),
        lambda: read_series(path, "n", where={"age": "a"}),
        lambda: read_table(path, [AXIS], None, None),
        lambda: read_table(path, [AXIS, AXIS], None, None),
        lambda: read_table(path, [AXIS, ("other", ["1", "2", "3"])], None, None),
        lambda: read_labels(path, None),
    ):
        try:
            result = read()
        except InputError as error:
            assert path.name in str(error)
            continue
        if isinstance(result, np.ndarray):
            assert len(result) == 2 and np.isfinite(result).all() and (result >= 0).all()
        elif isinstance(result, list):
            assert len(set(result)) == len(result) > 0
        else:
            assert (np.diff(result.times) > 0).all() and not np.isinf(result.values).any()
            assert all(result.warnings)


@settings(max_examples=300)
@given(st.sampled_from(SAMPLES), st.lists(EDITS, max_size=4))
def test_damaged_tables(path, text, edits):
    for at, length, piece in edits:
        text = text[:at] + piece + text[at + length :]
    path.write_bytes(text.encode())
    read_every_way(path)


@settings(max_examples=60)
@given(st.sampled_from([b"", b"\xff\xfe", b"\xef\xbb\xbf", b"PK\x03\x04"]), st.binary())
def test_any_bytes(path, start, rest):
    path.write_bytes(start + rest)
    read_every_way(path)


@settings(max_examples=150)
@given(
    start=st.dates(dt.date(1990, 1, 1), dt.date(2040, 1, 1)),
    values=st.lists(st.integers(-5000, 10**8) | st.none(), min_size=2, max_size=30),
    form=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d %b %Y", "%Y%m%d"]),
    marks=st.sampled_from([("", "."), (",", "."), (".", ","), (" ", ","), ("", ",")]),
    delimiter=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
    wide=st.booleans(),
    title=st.booleans(),
)
def test_a_saved_series_reads_back(
    path, start, values, form, marks, delimiter, encoding, wide, title
):
    values = [7, *values]
    dates = [start + dt.timedelta(day) for day in range(len(values))]
    spelling = str.maketrans(dict(zip(",.", marks, strict=True)))
    rows = [("Jour", "décès")] + [
        (date.strftime(form), "" if value is None else f"{value:,.1f}".translate(spelling))
        for date, value in zip(dates, values, strict=True)
    ]
    with path.open("w", encoding=encoding, newline="") as file:
        table = list(zip(*rows, strict=True)) if wide else rows
        csv.writer(file, delimiter=delimiter).writerows([["Décès; 2020, France"]] * title + table)
    try:
        series = read_series(path, "décès")
    except InputError as error:
        assert "date_format" in str(error) and max(date.day for date in dates) <= 12
        series = read_series(path, "décès", date_format=form)
    assert series.dates == dates
    np.testing.assert_equal(series.values, np.array(values, float))
