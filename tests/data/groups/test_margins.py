"""Years, totals and running numbers at the edges of a table by group."""

from pathlib import Path

import numpy as np
import pytest

from seir_cli.data.groups.reader import read_labels, read_table
from seir_cli.errors import InputError
from seir_cli.scenario.loader import load

FILES = Path(__file__).parents[1] / "files"
AGE = ("age", ["young", "adult", "old"])
SIDE = ("side", ["N", "S"])
MATRIX = [[8, 1.5, 2], [9, 3, 0], [4, 5, 6.25]]


def groups_of(path, axis="region", column=None):
    """As a scenario reads a file that gives both its groups and their people."""
    notes = []
    labels = read_labels(path, None, axis, notes)
    people = read_table(path, [(axis, labels)], column, None, notes).tolist()
    return dict(zip(labels, people, strict=True)), list(dict.fromkeys(notes))


def table_of(path, *axes, column=None):
    notes = []
    return read_table(path, axes, column, None, notes).tolist(), " ".join(notes)


@pytest.mark.parametrize("command", ["check", "run"])
def test_a_year_in_the_header_and_a_country_above_its_states(seir, command):
    path = FILES / "pop_year_header.yaml"
    scenario = load(path)
    assert scenario.groups == {"state": ("North", "South", "West")}
    assert scenario.parameters["population"].expr.numbers.tolist() == [1000, 2000, 3000]
    result = seir(command, path, *["--no-plot"] * (command == "run"))
    said = " ".join((result.stdout + result.stderr).split())
    assert result.code == 0
    assert said.count("'Country'") == said.count("left out as the sum of the other rows") == 1


def test_an_index_column_in_a_scenario():
    scenario = load(FILES / "pop_index.yaml")
    assert scenario.parameters["population"].expr.numbers.tolist() == [1200, 3400, 900]
    assert "left out as row numbers" in scenario.notices[0]


@pytest.mark.parametrize(
    "text",
    [
        "state,2024|N,120|S,345",
        "County name,1991|N,120|S,345",
        "Kreis,2000|N,120|S,345",
        "state,2024|,-|N,120|S,345",
        "Census||state,2024|N,120|S,345",
        ",People|state,2024|N,120|S,345",
        "Land,Fläche,2024|N,7,120|S,8,345",
        "state,2023,2024|N,110,120|S,300,345",
        ",state,2024|0,N,120|1,S,345",
    ],
)
def test_a_header_that_ends_in_a_year(saved, text):
    column = "2024" if "2024" in text else None
    assert groups_of(saved(text), "kreis", column) == ({"N": 120, "S": 345}, [])


def test_a_first_row_that_may_be_a_header_or_a_group(saved):
    path = saved("Bundesland,2024|N,120|S,345")
    with pytest.raises(InputError, match="line 1: 'Bundesland, 2024' can be a header"):
        groups_of(path)
    values, notes = table_of(path, SIDE)
    assert values == [120, 345] and "is read as the header" in notes
    for first, second in [(2000, 3500), (1987, 2011)]:
        people, notes = groups_of(saved(f"N,{first}|S,{second}"))
        assert people == {"N": first, "S": second} and "is read as a group" in notes[0]
    assert groups_of(saved("name,n|N,2024|S,345")) == ({"N": 2024, "S": 345}, [])
    assert table_of(saved("N,2024|S,345"), SIDE) == ([2024, 345], "")


def test_a_year_in_a_second_header(saved):
    people, notes = groups_of(saved("Details,Values|state,2024|N,120|S,345"))
    assert people == {"N": 120, "S": 345} and "is read as the header" in notes[0]
    assert groups_of(saved("place,n|Country,2000|Town,345"))[0] == {"Country": 2000, "Town": 345}
    with pytest.raises(InputError, match="a header, but no rows"):
        groups_of(saved("state,2024"))


def test_years_head_long_and_turned_tables(saved):
    assert table_of(saved("state,N,S|2024,120,345"), SIDE)[0] == [120, 345]
    rows = "|".join(f"{a},{s},{i}{j}" for i, a in enumerate(AGE[1], 1) for j, s in enumerate("NS"))
    assert table_of(saved(f"age,side,2024|{rows}"), AGE, SIDE)[0] == [[10, 11], [20, 21], [30, 31]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("r,n|UK,6912|a,1234|b,5678", [1234, 5678]),
        ("r,n|a,1234|UK,6912|b,5678", [1234, 5678]),
        ("r,n|a,1000|b,2000|c,3000|UK,6000", [1000, 2000, 3000]),
        ("r,n|a,1234500|b,5678900|UK,6913500", [1234500, 5678900]),
        ("r;n|a;56,5|b;5,4|c;3,1|d;1,9|UK;66,9", [56.5, 5.4, 3.1, 1.9]),
        ('r,n|a,"1,234"|b,"5,678"|UK,"6,912"', [1234, 5678]),
        ("r,n,density|UK,6912,5|a,1234,2|b,5678,9", [1234, 5678]),
        (",r,n|0,a,1234|1,b,5678|2,UK,6912", [1234, 5678]),
    ],
)
def test_a_sum_under_any_name_is_left_out(saved, text, expected):
    people, notes = groups_of(saved(text), column="n")
    assert list(people.values()) == expected
    assert len(notes) == 1 and notes[0].startswith("'UK'") and "left out" in notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "r,n|a,1000|b,2000|c,3000",
        "r,n|a,100|c,600|b,200|d,300",
        "age,n|0-4,100|5-19,200|20-39,300|40+,600",
        "r,n|a,0.5|b,0.3|c,0.2",
        "r,n|UK,7070|a,1001|b,1002|c,1003|d,1004|e,1005|f,1006|g,1007",
    ],
)
def test_what_may_add_up_by_chance_is_kept_with_a_note(saved, text):
    people, notes = groups_of(saved(text))
    assert list(people) == [row.split(",")[0] for row in text.split("|")[1:]]
    assert len(notes) == 1 and "is kept as a group" in notes[0]


@pytest.mark.parametrize(
    "text", ["r,n|a,500|b,500", "r,n|a,500|b,500|c,0", ",r,n|1,a,5|2,b,7|3,c,4"]
)
def test_equal_groups_and_an_index_are_no_sums(saved, text):
    people, notes = groups_of(saved(text))
    assert (len(people), notes) == (text.count("|"), [])


def test_the_groups_that_a_scenario_names_decide(saved):
    path = saved("N,1000|S,2000|W,3000")
    assert table_of(path, ("side", ["N", "S", "W"])) == ([1000, 2000, 3000], "")
    values, notes = table_of(path, SIDE)
    assert values == [1000, 2000] and notes.startswith("'W'") and "left out" in notes
    values, notes = table_of(saved("N,1234|S,5678|UK,6912"), ("side", ["N", "S", "UK"]))
    assert values == [1234, 5678, 6912] and "line 3) is kept as a group" in notes
    with pytest.raises(InputError, match="'UK' is not a group"):
        table_of(saved("N,1234|S,5678|UK,7000"), SIDE)
    with pytest.raises(InputError, match="'olf' is not a group"):
        table_of(saved("young,1|adult,2|olf,3"), AGE)


def test_a_sum_in_one_column_marks_the_row_for_all(saved):
    path = saved("r,n,share|UK,6912,0.17|N,1234,0.05|S,5678,0.2")
    assert table_of(path, SIDE, column="share")[0] == [0.05, 0.2]


@pytest.mark.parametrize(
    "text",
    [
        ",N,S,Both|young,1,2,3|adult,3,4,7|old,5,6,11|Persons,9,12,21",
        ",Both,N,S|Persons,21,9,12|young,3,1,2|adult,7,3,4|old,11,5,6",
        "a,s,n|young,N,1|young,S,2|adult,N,3|adult,S,4|old,N,5|old,S,6|young,Both,3|adult,Both,7"
        "|old,Both,11|Persons,N,9|Persons,S,12|Persons,Both,21",
    ],
)
def test_sums_along_two_axes(saved, text):
    values, notes = table_of(saved(text), AGE, SIDE)
    assert values == [[1, 2], [3, 4], [5, 6]]
    assert "'Persons'" in notes and "'Both'" in notes


def test_a_sum_in_a_row_of_values(saved):
    values, notes = table_of(saved("UK,N,S|465,120,345"), SIDE)
    assert values == [120, 345] and "'UK'" in notes


@pytest.mark.parametrize(
    "text",
    [
        "0,1200|1,3400|2,900",
        "1\t1200|2\t3400|3\t900",
        "0.000e+00 1.200e+03|1.000e+00 3.400e+03|2.000e+00 9.000e+02",
        ",0|0,1200|1,3400|2,900",
        "0|1200|3400|900",
        '"","x"|"1",1200|"2",3400|"3",900',
        '"x"|"1" 1200|"2" 3400|"3" 900',
        "id,people|1,1200|2,3400|3,900",
        "age,people|0,1200|1,3400|2,900",
        ",Unnamed: 0,people|0,0,1200|1,1,3400|2,2,900",
        ",age,people|7,old,900|0,young,1200|3,adult,3400",
        "people,age,|900,old,0|1200,young,1|3400,adult,2",
        ",age,people|0.0,old,900|1E+00,young,1200|2.0,adult,3400",
        "1,old,900|2,young,1200|3,adult,3400",
        '"age" "people"|"1" "old" 900|"2" "young" 1200|"3" "adult" 3400',
        ",age,people|0,young,1200|1,adult,3400|2,old,900|3,Total,5500",
    ],
)
def test_an_index_beside_values(saved, text):
    assert table_of(saved(text), AGE)[0] == [1200, 3400, 900]


@pytest.mark.parametrize(
    "text",
    [
        "0,8,1.5,2|1,9,3,0|2,4,5,6.25",
        ",0.0,1.0,2.0|0.0,8,1.5,2|1.0,9,3,0|2.0,4,5,6.25",
        "0,1,2|8,1.5,2|9,3,0|4,5,6.25",
        '"","V1","V2","V3"|"1",8,1.5,2|"2",9,3,0|"3",4,5,6.25',
        '"V1" "V2" "V3"|"1" 8 1.5 2|"2" 9 3 0|"3" 4 5 6.25',
        "index,old,young,adult|0,6.25,4,5|1,2,8,1.5|2,0,9,3",
        ",age,young,adult,old|0,old,4,5,6.25|1,young,8,1.5,2|2,adult,9,3,0",
    ],
)
def test_an_index_beside_a_matrix(saved, text):
    assert table_of(saved(text), AGE, AGE)[0] == MATRIX


def test_values_and_labels_that_count_up_are_no_index(saved):
    assert table_of(saved("1|2|3"), AGE) == ([1, 2, 3], "")
    assert table_of(saved("1,young|2,adult|3,old"), AGE) == ([1, 2, 3], "")
    assert table_of(saved("0,1,2|1,0,1|2,1,0"), AGE, AGE) == ([[0, 1, 2], [1, 0, 1], [2, 1, 0]], "")
    assert table_of(saved("id,n|1,7|2,8|3,9"), AGE, column="id") == ([1, 2, 3], "")
    assert table_of(saved(",n|1,70|2,80"), ("zone", ["2", "1"])) == ([80, 70], "")
    assert table_of(saved(",n|0,70|1,80"), ("zone", ["1", "2"])) == ([70, 80], "")
    assert groups_of(saved(",zone,n|0,101,70|1,205,80"), "zone")[0] == {"101": 70, "205": 80}


@pytest.mark.parametrize(
    "text",
    ["1,200|2,500|3,100", "0,5|1,25|2,5", '"1,000",7|"2,000",8|"3,000",9', "doses,n|1,7|2,8|3,9"],
)
def test_a_first_column_that_may_be_more_than_an_index(saved, text):
    with pytest.raises(InputError, match="has 2 columns"):
        table_of(saved(text), AGE)


def test_random_populations_with_and_without_their_total(saved):
    random = np.random.default_rng(1)
    for _ in range(100):
        people = {f"r{chr(97 + i)}": int(random.integers(3000, 10**7)) for i in range(5)}
        rows = [f"{name},{count}" for name, count in people.items()]
        assert groups_of(saved("|".join(rows))) == (people, [])
        rows.insert(random.integers(6), f"Nation,{sum(people.values())}")
        assert groups_of(saved("|".join(rows)))[0] == people


def test_a_table_given_on_the_command_line_has_its_note_too(seir, tmp_path):
    (tmp_path / "people.csv").write_text("age,n\nCountry,6170\nyoung,1210\nadult,3420\nold,1540\n")
    (tmp_path / "s.yaml").write_text(
        "groups: {age: [young, adult, old]}\nmodel: sir\ninitial: {S: population}\n"
        "parameters: {beta: 1, gamma: 1, population: 1}\ntime: {end: 1}\n"
    )
    outcome = seir("run", "s.yaml", "--no-plot", "--set", "population={by: age, file: people.csv}")
    assert (outcome.code, "Country" in outcome.stderr) == (0, True)
