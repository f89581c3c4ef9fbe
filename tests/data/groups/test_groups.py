import datetime as dt

import numpy as np
import openpyxl
import pytest

from seir_cli import limits
from seir_cli.data.groups.reader import read_labels, read_table
from seir_cli.errors import InputError

AGE = ("age", ["0-4", "5-9", "10+"])
REGION = ("region", ["north", "south"])
MATRIX = [[8, 1.5, 2], [9, 3, 0], [4, 5, 6.25]]


@pytest.mark.parametrize(
    "text",
    [
        "900|1500|70",
        "people|900|1500|70",
        "900,1500,70",
        "10+,0-4,5-9|70,900,1500",
        "age,10+,0-4,5-9|people,70,900,1500",
        "5 – 9,1500|00-04,900|10 +,70",
        "age,2020|0-4,900|5 to 9,1500|10+,70",
        'Census, mid year||age,people|0-4,900|5-9,"1,500"|10+,70|Total,"2,470"||Source: ONS, 2021',
        "people,age|(n),(years)|900,0-4|1500,5-9|70,10+",
        "age;people|0-4;900|5-9;1 500|10+;70,0",
        ",age,people|0,0-4,900|1,5-9,1500|2,10+,70",
        ",,|,age,people|,0-4,900|,5-9,1500|,10+,70",
    ],
)
def test_one_axis(saved, text):
    assert read_table(saved(text), [AGE], None, None).tolist() == [900, 1500, 70]


def test_column_picks_among_several(saved):
    path = saved("age,people,ICU share|10+,70,5%|0-4,900,0.1%|5-9,1500,0.002")
    assert read_table(path, [AGE], "icu_share", None).tolist() == [0.001, 0.002, 0.05]
    with pytest.raises(InputError, match="`column`: people, ICU share"):
        read_table(path, [AGE], None, None)


@pytest.mark.parametrize(
    "text",
    [
        "8,1.5,2|9,3,0|4,5,6.25",
        "8;1,5;2|9;3;0|4;5;6,25",
        "8.0e+00  1.5 2| 9 3 0|4 5 6.25",
        "Daily contacts|8\t1.5\t2|9\t3\t0|4\t5\t6.25||From a survey of 2008.",
        "V1,V2,V3|8,1.5,2|9,3,0|4,5,6.25",
        ",0,1,2|0,8,1.5,2|1,9,3,0|2,4,5,6.25",
        ",10+,0-4,5-9|5-9,0,9,3|0-4,2,8,1.5|10+,6.25,4,5",
        "10+,0-4,5-9|5-9,0,9,3|0-4,2,8,1.5|10+,6.25,4,5",
        "10+,0-4,5-9|6.25,4,5|2,8,1.5|0,9,3",
        "10+,6.25,4,5|0-4,2,8,1.5|5-9,0,9,3",
        "0-4,age,5-9,10+,remark|8,0-4,1.5,2,ok|9,5-9,3,0,ok|4,10+,5,6.25,ok",
        "age,0-4,5-9,10+,Total|0-4,8,1.5,2,11.5|5-9,9,3,0,12|10+,4,5,6.25,15.25",
    ],
)
def test_matrix(saved, text):
    assert read_table(saved(text), [AGE, AGE], None, None).tolist() == MATRIX


@pytest.mark.parametrize(
    ("header", "swap"),
    [("", False), ("a,b,n|", False), ("age,contact,n|", False), ("contact,participant,n|", True)],
)
def test_long_matrix_has_the_person_with_the_contacts_in_its_rows(saved, header, swap):
    rows = [f"{AGE[1][i]},{AGE[1][j]},{MATRIX[i][j]}" for j in range(3) for i in (2, 0, 1)]
    table = read_table(saved(header + "|".join(rows)), [AGE, AGE], None, None)
    assert (table.T if swap else table).tolist() == MATRIX


@pytest.mark.parametrize(
    "text",
    [
        "1,2|3,4|5,6",
        ",South,North|0-4,2,1|5-9,4,3|10+,6,5",
        "region,0-4,5-9,10+|south,2,4,6|north,1,3,5",
        "n,region,age|1,north,0-4|2,south,0-4|3,north,5-9|4,south,5-9|5,north,10+|6,south,10+",
    ],
)
def test_two_different_axes(saved, text):
    assert read_table(saved(text), [AGE, REGION], None, None).tolist() == [[1, 2], [3, 4], [5, 6]]


def test_three_axes(saved):
    sexes = ("sex", ["f", "m"])
    expected = np.arange(12.0).reshape(3, 2, 2)
    rows = [
        f"{sexes[1][k]},{AGE[1][i]},{REGION[1][j]},{value}"
        for (i, j, k), value in np.ndenumerate(expected)
    ]
    table = read_table(saved("|".join(rows[::-1])), [AGE, REGION, sexes], None, None)
    assert table.tolist() == expected.tolist()


def test_labels_that_are_numbers(saved):
    zone = ("zone", ["1", "2"])
    assert read_table(saved("zone,n|2,1|1,2"), [zone], None, None).tolist() == [2, 1]
    for text in ["1,2|2,1", ",2,1|2,1,2|1,2,1", "1,1,1|1,2,2|2,1,2|2,2,1"]:
        assert read_table(saved(text), [zone, zone], None, None).tolist() == [[1, 2], [2, 1]]


@pytest.mark.parametrize(
    ("text", "axes", "message"),
    [
        ("1,2|3,4", [AGE, AGE], "line 1: .*2 × 2 values.*3 × 3"),
        ("1,2|3,4|5,6", [REGION, REGION], "3 × 2 values"),
        ("1,2,3|4,5,6", [AGE, REGION], "2 × 3 values"),
        ("1,2|3", [REGION, REGION], "line 2: the value for 'south', 'south' is blank"),
        (",1.5|3,4", [REGION, REGION], "line 1: the value for 'north', 'north' is blank"),
        ("#REF!,1|3,4", [REGION, REGION], "line 1: '#REF!' is not a number"),
        ("1,-2|3,4", [REGION, REGION], "line 1: the value for 'north', 'south' is negative"),
        ("1,2|3,4o", [REGION, REGION], "line 2: '4o' is not a number"),
        (",a,b|a,1,2|b,3,4", [REGION, REGION], "line 2: 'a' is not a group of 'region'"),
        ("north,1|suoth,2", [REGION], "(?s)line 2: 'suoth'.*Did you mean 'south'"),
        ("east,1|west,2", [REGION], "line 1: 'east' is not a group"),
        ("north,1|south,2|North,3", [REGION], "line 3: 'north' is given twice, first on line 1"),
        ("age,n|0-4,1|10+,2", [AGE], "no value for '5-9'"),
        ("north,1|south,", [REGION], "line 2: the value for 'south' is blank"),
        ("north,NA|south,1", [REGION], "line 1: the value for 'north' is blank"),
        ("0-4,1|05-Sep,2|10+,3", [AGE], "line 2: the label '05-Sep' is a date"),
        ("1|2", [AGE], "2 values, but 'age' has 3 groups"),
        ("0,5|0,25", [REGION], "commas mark decimals"),
        ("north;1,234|south;2,345", [REGION], "can mean 1.234 or 1234"),
        ("north,1,234|south,2,345", [REGION], "commas mark decimals or thousands"),
        ("", [AGE], "no numbers"),
    ],
)
def test_faults_are_named(saved, text, axes, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(text), axes, None, None)


def test_read_labels(saved):
    assert read_labels(saved("Census|age,n|0-4,1|5-9,2|10+,3|Total,6"), None) == AGE[1]
    assert read_labels(saved("UK census, 2021|zone,n|N: coast,1|S,2"), None) == ["N: coast", "S"]
    assert read_labels(saved(",NO,NA|NO,1,2|NA,3,4"), None) == ["NO", "NA"]
    assert read_labels(saved("region,n|north,1|south,"), None) == REGION[1]
    assert read_labels(saved("region,n|north,|south,1"), None) == REGION[1]
    with pytest.raises(InputError, match="no labels"):
        read_labels(saved("1,2|3,4"), None)


def test_workbook_sheets_and_labels_turned_into_dates(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    for title, middle in [("good", "5-9"), ("spoilt", dt.datetime(2024, 9, 5))]:
        sheet = book.create_sheet(title)
        for row in [["age", "n"], ["0-4", 1.125], [middle, 2.375], ["10+", 300]]:
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert read_table(tmp_path / "a.xlsx#Good", [AGE], None, None).tolist() == [1.125, 2.375, 300]
    with pytest.raises(InputError, match="more than one sheet"):
        read_table(tmp_path / "a.xlsx", [AGE], None, None)
    with pytest.raises(InputError, match="line 3: the label '2024-09-05' is a date"):
        read_labels(tmp_path / "a.xlsx#spoilt", None)


def test_published_matrix_and_population(public_data):
    people = public_data / "contacts/population_GBR.csv"
    matrix = public_data / "contacts/prem2021_GBR_all.csv"
    age = ("age", read_labels(people, None))
    assert (len(age[1]), age[1][-1]) == (16, "75+")
    expected = np.loadtxt(people, delimiter=",", skiprows=1, usecols=1)
    assert read_table(people, [age], None, None).tolist() == expected.tolist()
    expected = np.loadtxt(matrix, delimiter=",")
    assert read_table(matrix, [age, age], None, None).tolist() == expected.tolist()


@pytest.mark.parametrize("limit", ["TABLE_BYTES", "TABLE_ROWS", "DATA_CELLS"])
def test_limits(saved, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match="limit"):
        read_table(saved("1|2|3"), [AGE], None, None)
