import datetime as dt
import zipfile
from pathlib import Path

import openpyxl
import pytest

from seir_cli import limits
from seir_cli.data.formats.opening import open_sheet
from seir_cli.errors import InputError
from tests.kit import read_series

FILES = Path(__file__).parents[1] / "files"


@pytest.fixture
def workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Edition", 2020])
    for title, scale in [("Cases", 1), ("Deaths", 2)]:
        sheet = book.create_sheet(title)
        for row in [["A title"], [], [None, "date", "n"]]:
            sheet.append(row)
        for day, value in [(1, 950), (2, 1.125)]:
            sheet.append([None, dt.datetime(2020, 2, day), scale * value])
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new))


def test_stored_numbers_and_dates_have_one_reading(workbook):
    series = read_series(workbook, date_format="%m/%d/%Y")
    assert series.dates == [dt.date(2020, 2, 1), dt.date(2020, 2, 2)]
    assert series.values.tolist() == [950, 1.125]


def test_the_choice_of_sheet_is_announced_and_can_be_changed(workbook):
    assert "Sheet 'Cases' is read, and not Deaths" in read_series(workbook).warnings[0]
    assert read_series(f"{workbook}#deaths").values.tolist() == [1900, 2.25]
    with pytest.raises(InputError, match="Did you mean 'Deaths'"):
        read_series(f"{workbook}#death")


def test_a_wrong_recorded_size_loses_no_rows(workbook):
    rewrite(workbook, b'ref="A1:C5"', b'ref="A1:A1"')
    assert len(read_series(workbook).values) == 2


def test_a_row_far_past_the_end_of_any_sheet(workbook):
    rewrite(workbook, b'r="C5"', b'r="Z1000000"')
    with pytest.raises(InputError, match="too large"):
        read_series(workbook)
    rewrite(workbook, b'<row r="5"', b'<row r="999999999999"')
    with pytest.raises(InputError, match="not a sound xlsx"):
        read_series(workbook)


def test_unpacked_size(workbook, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_WORKBOOK_BYTES", workbook.stat().st_size)
    with pytest.raises(InputError, match="unpacks to"):
        read_series(workbook)


def test_damage(workbook):
    rewrite(workbook, b"<v>950</v>", b"<v>950")
    with pytest.raises(InputError, match="not a sound xlsx"):
        read_series(workbook)
    workbook.write_bytes(workbook.read_bytes()[:500])
    with pytest.raises(InputError, match="not a sound xlsx"):
        read_series(workbook)


def test_a_sheet_that_ends_between_its_rows(workbook):
    with zipfile.ZipFile(workbook) as archive:
        sheet = archive.read("xl/worksheets/sheet2.xml")
    rewrite(workbook, sheet, sheet[: sheet.index(b'<row r="5"')])
    with pytest.raises(InputError, match="not a sound xlsx"):
        read_series(workbook)


def test_lines_and_columns_are_those_of_the_sheet(tmp_path):
    book = openpyxl.Workbook()
    for at, value in {"C4": "day", "D4": "n", "C5": 1, "D5": 7, "C8": 2, "D8": 1e16}.items():
        book.active[at] = value
    book.save(tmp_path / "a.xlsx")
    assert list(open_sheet(tmp_path / "a.xlsx", 10**6, None).rows()) == [
        (4, ["", "", "day", "n"]),
        (5, ["", "", "1", "7"]),
        (8, ["", "", "2", "1e+16"]),
    ]


def test_a_hidden_sheet_is_read_only_by_name(workbook):
    book = openpyxl.load_workbook(workbook)
    book["Cases"].sheet_state = "hidden"
    book.create_sheet("Empty")
    book.save(workbook)
    series = read_series(workbook)
    assert series.values.tolist() == [1900, 2.25] and "Cases" not in " ".join(series.warnings)
    assert read_series(f"{workbook}#Cases").values.tolist() == [950, 1.125]


def test_dates_that_drift_to_just_before_midnight():
    series = read_series(FILES / "drift.xlsx")
    assert series.dates == [dt.date(2020, 3, day) for day in range(1, 21)]


def test_the_last_second_of_a_day_is_no_drift(workbook):
    book = openpyxl.load_workbook(workbook)
    book["Cases"]["B5"] = dt.datetime(2020, 2, 2, 23, 59, 59)
    book.save(workbook)
    assert read_series(workbook).dates[-1] == dt.date(2020, 2, 2)


def test_formulas_that_were_never_calculated():
    with pytest.raises(InputError, match=r"line 12: '=B12\+C12 \(a formula never calculated\)'"):
        read_series(FILES / "formula.xlsx", "cases")
    series = read_series(FILES / "formula.xlsx", "local")
    assert series.values.tolist() == list(range(1, 21))
    assert "never calculated have no values (10 of them, from line 12)" in series.warnings[0]


@pytest.mark.parametrize(
    ("cell", "outcome"),
    [
        (b'<c r="C4"><f>1+1</f><v>2</v></c>', "[2.0, 1.125]"),
        (b'<c r="C4" t="str"><f>""</f><v></v></c>', "[nan, 1.125]"),
        (b'<c r="C4" t="e"><f>NA()</f><v>#N/A</v></c>', "[nan, 1.125]"),
        (b'<c r="C4" t="e"><v>#REF!</v></c>', "line 4: '#REF!' is not a number"),
        (b'<c r="C4"><f>1+1</f><v>0</v></c>', "line 4: '=1+1 (a formula never calculated)'"),
        (b"<c><f>1+1</f></c>", "line 4: '=1+1 (a formula never calculated)'"),
    ],
)
def test_what_a_formula_gave(workbook, cell, outcome):
    rewrite(workbook, b'<c r="C4" t="n"><v>950</v></c>', cell)
    try:
        found = read_series(f"{workbook}#Cases", "n").values.tolist()
    except InputError as error:
        found = error
    assert outcome in str(found)


def test_a_calculated_zero(workbook):
    rewrite(workbook, b"<v>950</v>", b"<f>1-1</f><v>0</v>")
    rewrite(workbook, b'fullCalcOnLoad="1"', b"")
    assert read_series(workbook).values.tolist() == [0, 1.125]


def test_extensions_print_no_warnings_of_a_library(capfd, recwarn):
    assert read_series(FILES / "ext.xlsx").values.tolist() == list(range(1, 21))
    assert (capfd.readouterr().err, recwarn.list) == ("", [])


def test_an_agencys_xls(public_data):
    path = public_data / "agency/ecdc_2020-03-16.xls"
    series = read_series(path, "NewConfCases", where={"GeoId": "IT"})
    # As xlrd reads them.
    assert (len(series.values), series.values[-1], series.values.sum()) == (77, 6230, 23980)
    assert series.dates[-1] == dt.date(2020, 3, 16)
