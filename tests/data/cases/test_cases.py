import datetime as dt
import tracemalloc

import numpy as np
import pytest

from seir_cli import limits
from seir_cli.errors import InputError
from tests.kit import read_series

DATES = [dt.date(2020, 3, day) for day in (12, 13, 14)]
PLAIN = "date,cases|2020-03-12,5|2020-03-13,950|2020-03-14,1234"


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        " Cases , DATE |1234,14/03/2020| 950 ,13/03/2020|5,12/03/2020",
        "sep=;|Datum;cases|12.03.2020;5,0|13.03.2020;950,0|14.03.2020;1.234,0",
        'date\tcases\t|"Mar 12, 2020"\t5\t|"Mar 13, 2020"\t950\t|"Mar 14, 2020"\t1 234\t',
        f"Cases by day, England|Updated,2020-04-01|,|{PLAIN}||Total,2189|Source: a, b, c",
        PLAIN.replace("cases", "cases|(day),(people)"),
        PLAIN.replace("cases", "cases|#date,#affected"),
        PLAIN.replace("950", "950||date,cases"),
        "year,month,day,cases|2020,3,12,5|2020,3,13,950|2020,3,14,1234",
        "date,cases|43902,5|43903,950|43904,1234",
        "date,cases|1583971200000,5|1584057600000,950|1584144000000,1234",
        "date,cases|1583971200,5|1584100000,950|1584144000,1234",
        "date,0,cases|2020-03-12,1,5|2020-03-13,1,950|2020-03-14,1,1234",
        'date,note,cases|2020-03-12,"a; b|c",5|2020-03-13,"d; e",950|2020-03-14,"f; g",1234',
        "date,until,cases|2020-03-12,2020-03-13,5|2020-03-13,2020-03-14,950|2020-03-14,,1234",
        "Title|what,3/14/20,3/13/20,3/12/20,Total|deaths,2,1,0,3|Cases,1234,950,5,2189|A note",
        "what,43902,43903,43904|cases,5,950,1234",
    ],
)
def test_forms_of_one_table(saved, text):
    series = read_series(saved(text), "cases")
    assert (series.dates, series.values.tolist()) == (DATES, [5, 950, 1234])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings(saved, encoding, newline):
    text = "date,Région,décès|2020-03-12,Côte,1|2020-03-12,Île,2|2020-03-13,Côte,3"
    series = read_series(saved(text, encoding, newline), "DÉCÈS", where={"région": "côte"})
    assert series.values.tolist() == [1, 3]
    assert any("Windows-1252" in text for text in series.warnings) == (encoding == "cp1252")


def test_a_stray_byte_does_not_change_the_encoding(saved):
    path = saved("date,décès,note|2020-03-12,1,?|2020-03-13,3,")
    path.write_bytes(path.read_bytes().replace(b"?", b"\xff"))
    assert read_series(path, "décès").values.tolist() == [1, 3]


@pytest.mark.parametrize(
    "text",
    [
        "day,n|1,3|2,8|3,26",
        "Boys,763|n,t|26,3|8,2|3,1",
        "x,n|1,3|2,8|3,26",
        "cases to date,day,n|3,1,3|11,2,8|37,3,26",
        "day,1,2,3|n,3,8,26",
    ],
)
def test_plain_times(saved, text):
    series = read_series(saved(text), "n")
    assert series.dates is None
    assert (series.times.tolist(), series.values.tolist()) == ([1, 2, 3], [3, 8, 26])


@pytest.mark.parametrize(
    "text",
    ["year_week,n|2020-52,1|2020-53,2|2021-02,3", "year,week,n|2020,52,1|2020,53,2|2021,2,3"],
)
def test_weeks(saved, text):
    series = read_series(saved(text))
    assert list(map(str, series.dates)) == ["2020-12-27", "2021-01-03", "2021-01-17"]
    assert series.period == 7
    assert "no rows for 2021-01-10." in series.warnings[-1]


def test_rows_left_out_still_settle_the_date_order(saved):
    path = saved("date,place,n|01/02/2020,a,1|02/02/2020,a,2|13/02/2020,b,3")
    assert read_series(path, "n", where={"place": "a"}).dates[0] == dt.date(2020, 2, 1)


def test_a_choice_among_date_columns_is_announced_and_can_be_changed(saved):
    path = saved("onset,report,n|2020-03-12,2020-03-20,1|2020-03-13,2020-03-21,2")
    assert "from 'onset', and not from report" in read_series(path, "n").warnings[0]
    assert read_series(path, "n", date_column="Report").dates[0] == dt.date(2020, 3, 20)


def test_codes_match_however_they_are_padded(saved):
    path = saved("date,fips,n|2020-03-12,01001.0,1|2020-03-12,10010,2")
    assert read_series(path, "n", where={"FIPS": "1001"}).values.tolist() == [1]


def test_a_blank_in_a_summed_row_leaves_the_sum_blank(saved):
    path = saved("part,land,3/12/20,3/13/20|a,X,1,|b,X,2,3|c,X,,|d,Y,4,5")
    series = read_series(path, where={"land": "x"})
    np.testing.assert_equal(series.values, [3, np.nan])
    assert "1 of the selected rows" in series.warnings[0]


WIDE = "part,land,3/12/20,3/13/20|a,X,1,2|b,X,2,5|"


@pytest.mark.parametrize(
    ("text", "where", "message"),
    [
        (PLAIN.replace("1234", "1,234"), {}, "line 4: this row has 3 cells"),
        (PLAIN.replace("2020-03-13", "soon"), {}, "line 3: 'soon' is not a date"),
        (PLAIN.replace("2020-03-13", ""), {}, "line 3: this row has numbers but no date"),
        (PLAIN.replace("2020-03-14", "2020-03"), {}, "line 4: '2020-03' is not a date"),
        (PLAIN.replace("2020-03-12", "2020-03"), {}, "line 2: '2020-03' is not a date"),
        (PLAIN.replace("03-14", "03-13"), {}, "more than one row for 2020-03-13 .lines 3 and 4"),
        (PLAIN.replace(",5", ',"5'), {}, "line 2: a quotation mark"),
        (PLAIN.replace("cases", "casse"), {}, "(?s)no column 'cases'.*Did you mean 'casse'"),
        (PLAIN.replace("cases", "Cases,CASES"), {}, "2 columns are named"),
        (PLAIN.removeprefix("date,cases|"), {}, "no header"),
        ("date,cases|12 Mar,1|13 Mar,2", {}, "Dates need a year"),
        ("a,cases|5,1|9,2|20,3", {}, "date_column"),
        ("date,land,cases|2020-03-12,Korea (South),1", {"land": "korea"}, "mean 'Korea .South.'"),
        (WIDE, {}, "separate series"),
        (WIDE + "whole,X,3,7", {"land": "X"}, "line 4 .whole. is the total"),
        (WIDE + "b,X,2,5", {"land": "X"}, "line 4: this row has the same labels"),
        ("a,3/12/20,3/13/20,3/13/20|x,1,2,3", {}, "'3/13/20' in the header is there twice"),
        (PLAIN + "||date,deaths|2020-03-15,1", {}, "line 6: a second table"),
        ("<!DOCTYPE html>", {}, "web page"),
        ("", {}, "no table"),
    ],
)
def test_faults_are_named(saved, text, where, message):
    with pytest.raises(InputError, match=message):
        read_series(saved(text), "cases", where=where)


@pytest.mark.parametrize(
    ("limit", "size"), [("DATA_BYTES", 20), ("DATA_LINE_LENGTH", 12), ("DATA_CELLS", 4)]
)
def test_limits(saved, monkeypatch, limit, size):
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(InputError, match=f"limit.* {size}"):
        read_series(saved(PLAIN))


def test_too_many_rows_still_name_the_column_to_select_on(saved, monkeypatch):
    monkeypatch.setattr(limits, "DATA_CELLS", 9)
    with pytest.raises(InputError, match="--where land=a"):
        read_series(saved("date,land,n|" + "|".join(f"2020-03-12,{x},1" for x in "abcdefg")))


def test_rows_left_out_take_no_memory(saved):
    rows = (f"{day},place {i},{'x' * 400},{i}" for i in range(200) for day in range(100))
    path = saved("day,place,padding,n|" + "|".join(rows))
    tracemalloc.start()
    series = read_series(path, "n", where={"place": "place 7"})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert series.values.tolist() == [7] * 100
    assert peak < path.stat().st_size / 2


def test_a_flood_of_empty_rows(saved, monkeypatch):
    monkeypatch.setattr(limits, "EMPTY_ROWS", 5)
    assert len(read_series(saved(PLAIN.replace("|", "|,|||"))).values) == 3
    with pytest.raises(InputError, match="line 5: more than the limit of 5 empty rows"):
        read_series(saved(PLAIN + "|" * 9))


def test_places_that_do_not_overlap_in_time_are_not_joined_unnoticed(saved):
    series = read_series(saved("day,land,n|1,a,1|2,a,2|3,b,400|4,b,500"))
    assert series.warnings == ["Rows with different 'land' are read as one series: 'a', 'b'."]


@pytest.mark.parametrize(("cell", "is_named"), [("Itly", True), ("", True), ("Peru", False)])
@pytest.mark.parametrize("day", [11, 15])
def test_a_slip_in_the_selected_cell_at_either_end_is_named(saved, cell, is_named, day):
    rows = [f"2020-03-{d},{place},{d}" for d in (12, 13, 14) for place in ("Italy", "Spain")]
    path = saved("|".join(["date,place,cases", *rows, f"2020-03-{day},{cell},9", "Provisional"]))
    series = read_series(path, where={"place": "Italy"})
    assert series.dates == DATES
    start = f"Line 8 (2020-03-{day}) is left out, as its 'place' is '{cell}' and not 'Italy'."
    assert [warning.startswith(start) for warning in series.warnings] == [True] * is_named


@pytest.mark.parametrize("between", ["|;;|;;|", "|", "||Table 2|"])
@pytest.mark.parametrize("rows", [2, 70])
def test_a_second_table_is_left_out_with_a_note(saved, between, rows):
    first = "estado;data;casos|AA;13/03/2020;1|AA;14/03/2020;3|AA;15/03/2020;4"
    second = "SE;virus A;virus B|" + "|".join(f"{n};{n};34" for n in range(rows))
    series = read_series(saved(first + between + second))
    assert series.values.tolist() == [1, 3, 4]
    line = 4 + between.count("|")
    assert series.warnings == [
        f"A second table starts on line {line} (SE, virus A, virus B), and is left out."
    ]
