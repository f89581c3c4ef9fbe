import csv
import datetime
import io
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seir_cli.report.output import csv_text

both_writers = pytest.mark.parametrize("write", [csv_text.rows, csv_text.exact_rows])


def parse(raw):
    return list(csv.reader(io.StringIO(raw.decode(), newline="")))


def fast(values):
    return csv_text.rows([np.array(values, float)]).decode().splitlines()


def test_fast_numbers_are_tidy():
    texts = [
        "0.1",
        "30",
        "0",
        "-2.5",
        "10000",
        "100000001",
        "0.0001",
        "1e-5",
        "-1.5e-7",
        "1e15",
        "1e300",
        "inf",
        "-inf",
        "0.10002",
    ]
    assert fast(list(map(float, texts))) == texts
    assert fast([0.1 + 0.2, -0.0, math.nan, 1 - 1e-16, 1 / 3]) == [
        "0.3",
        "0",
        "",
        "1",
        "0.333333333333333",
    ]


@given(st.lists(st.floats(allow_nan=False), min_size=1))
def test_numbers_read_back(values):
    assert list(map(float, fast(values))) == pytest.approx(values, rel=6e-15, abs=0)
    assert list(map(float, csv_text.exact_rows([values]).split())) == values


def test_decimals_of_up_to_15_digits_come_back_unchanged():
    random = np.random.default_rng(1)
    mantissas = random.integers(0, 10 ** random.integers(1, 16, 30_000))
    powers = random.integers(-30, 20, 30_000)
    values = [float(f"{m}e{p}") for m, p in zip(mantissas, powers, strict=True)]
    values += [float(f"{m}e{p}") for m in (1, 10**15 - 1, 10**14 + 1) for p in range(-280, 280)]
    assert list(map(float, fast(values))) == values


@both_writers
def test_text_stays_text_and_numbers_stay_numbers(write):
    texts = ["=1+1", "+a", "-a", "@a", " \t=a", 'a,"b"\nβ', "", "a;=1"]
    rows = parse(csv_text.header(["=x", "y"]) + write([texts, np.full(8, -1)]))
    assert rows[0] == ["'=x", "y"]
    assert rows[1:] == [[text, "-1"] for text in [*(f"'{t}" for t in texts[:5]), *texts[5:]]]


@both_writers
def test_missing_values_are_blank(write):
    columns = [[datetime.date(2020, 4, 2), None], np.array([math.nan, 2]), ["", ""], [None, 0.5]]
    assert write(columns) == b"2020-04-02,,,\n,2,,0.5\n"


def test_a_rare_note_lands_on_its_row_across_blocks():
    notes = np.full(20_000, "", object)
    notes[12_345] = "blew up, on day 4"
    rows = parse(csv_text.rows([np.arange(20_000), notes]))
    assert rows == [[str(index), note] for index, note in enumerate(notes)]
