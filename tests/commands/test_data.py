from pathlib import Path

import pytest

CASES = """date;place;total;new
03/03/2020;A;12;2
02/03/2020;A;NA;-1
01/03/2020;A;10;4
01/03/2020;B;1;1
"""
READ = "data cases.csv --date-format DD/MM/YYYY"


@pytest.fixture(autouse=True)
def cases(tmp_path):
    (tmp_path / "cases.csv").write_text(CASES)


def test_one_column(seir):
    summary = seir(f"{READ} --where PLACE=a --column total --json").json
    assert summary["dates"] == ["2020-03-01", "2020-03-02", "2020-03-03"]
    assert summary["values"] == [10, None, 12]
    assert summary["warnings"] == ["'total' is blank (missing, not 0) on 2020-03-02."]
    folder = Path("outputs/cases/data")
    written = "date,total\n2020-03-01,10\n2020-03-02,\n2020-03-03,12\n"
    assert (folder / "data.csv").read_text() == written
    assert (folder / "data.png").read_bytes().startswith(b"\x89PNG")


def test_from_and_to(seir):
    flags = "--where place=A --column new --from 2020-03-02 --to 2020-03-02 --no-plot --json"
    assert seir(f"{READ} {flags}").json["values"] == [-1]


def test_overview_of_all_columns(seir):
    outcome = seir(f"{READ} --where place=A")
    lines = [" ".join(line.split()) for line in outcome.stdout.splitlines()]
    assert "File: semicolon-separated text, UTF-8; header on line 1" in lines
    assert "Span: 2020-03-01 to 2020-03-03; 3 rows, daily; gaps: none" in lines
    assert "total running total 12 12 1 0 0" in lines
    assert "new per period 2 4 0 1 -" in lines


def test_what_is_unclear_names_the_flag_that_settles_it(seir):
    for command, flag in [("data cases.csv", "--date-format"), (READ, "--where place=A")]:
        outcome = seir(command)
        assert (outcome.code, flag in outcome.stderr) == (2, True)


def test_plain_times(seir):
    Path("days.csv").write_text("day,n\n1,3\n2,8\n")
    summary = seir("data days.csv --no-plot --json").json
    assert (summary["dates"], summary["times"], summary["values"]) == (None, [1, 2], [3, 8])


def test_the_kind_of_column_is_shown_both_ways_and_can_be_set(seir):
    Path("days.csv").write_text("day,n\n1,3\n2,8\n")
    summary = seir("data days.csv --no-plot --json").json
    assert "8 in all. As new cases (--daily): 11 in all." in summary["warnings"][0]
    summary = seir("data days.csv --daily --no-plot --json").json
    assert (summary["cumulative"], summary["warnings"]) == (False, [])


@pytest.mark.parametrize(
    ("text", "flags", "dates", "values"),
    [
        ("year,week,n\n2019,10,4", "--weeks MMWR", ["2019-03-09"], [4]),
        (
            "date,n\n2019-03-03,4\n2019-03-10,1",
            "--dated start",
            ["2019-03-09", "2019-03-16"],
            [4, 1],
        ),
        ("date,n\n2019-03-03,4\n2019-03-03,1", "--sum", ["2019-03-03"], [5]),
        ("date,n\n2019-03-03,4\n2019-03-03,1", "--count", ["2019-03-03"], [2]),
    ],
)
def test_flags_for_reading(seir, text, flags, dates, values):
    Path("file.csv").write_text(text)
    summary = seir(f"data file.csv {flags} --no-plot --json").json
    assert (summary["dates"], summary["values"]) == (dates, values)
