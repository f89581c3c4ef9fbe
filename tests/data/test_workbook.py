import datetime as dt
import zipfile

import openpyxl
import pytest

from seir_cli import limits
from seir_cli.data.cases import read_series
from seir_cli.errors import InputError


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
    rewrite(workbook, b'<row r="5"', b'<row r="999999999999"')
    with pytest.raises(InputError, match="too large"):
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
