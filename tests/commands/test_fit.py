import csv
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from tests.studies.fit.outbreaks import START, infections, save, sir, values, warned

DAYS, NEW = infections(days=28)
OBSERVE = {"new(infection)": "cases"}
QUICKLY = "--no-intervals --no-plot --json"
TRUE = {"beta": 0.5, "gamma": 0.2}


def edit(old, new):
    text = Path("s.yaml").read_text()
    assert old in text
    Path("s.yaml").write_text(text.replace(old, new))


def save_wide(name, rows):
    dates = np.datetime64(START) + DAYS
    lines = [["place", "kind", *dates], *([*labels, *row] for labels, row in rows.items())]
    Path(name).write_text("".join(",".join(map(str, line)) + "\n" for line in lines))


def test_tables_and_files(seir):
    shown = seir("fit boarding_school --holdout 4 --out o --format svg")
    assert shown.code == 0
    *lines, saved = shown.stdout.splitlines()
    assert max(map(len, lines)) <= 80
    assert "In bed (I) fitted to in_bed: 10 rows, 1978-01-22 to 1978-01-31." in lines
    assert "fitted.yaml, fit.csv, projection.csv, fit.svg, projection.svg" in saved
    assert "held out" in Path("o/fit.svg").read_text()
    rows = list(csv.DictReader(Path("o/fit.csv").read_text().splitlines()))
    assert [row["held_out"] for row in rows] == ["0"] * 10 + ["1"] * 4
    assert (rows[5]["date"], float(rows[5]["data"])) == ("1978-01-27", 298)


def test_the_fitted_scenario_runs_and_fits_from_any_folder(seir, tmp_path, monkeypatch):
    save(DAYS, OBSERVE, scenario={"metrics": {"ever": "10000 - final(S)"}}, cases=NEW)
    first = seir(f"fit s.yaml --out o {QUICKLY}").json
    expected = infections(days=120)[1]
    assert first["metrics"] == approx({"ever": 10 + expected.sum()})
    rows = csv.DictReader(Path("o/projection.csv").read_text().splitlines())
    assert [float(row["model"]) for row in rows] == approx(expected, rel=1e-4)
    (tmp_path / "elsewhere").mkdir()
    Path("o/fitted.yaml").rename("elsewhere/moved.yaml")
    monkeypatch.chdir("elsewhere")
    assert seir("run moved.yaml --json --no-plot").json["runs"][0]["metrics"] == first["metrics"]
    assert values(seir(f"fit moved.yaml {QUICKLY}").json) == approx(values(first))
    assert seir(f"fit ../o/summary.json {QUICKLY}").json["estimates"] == first["estimates"]


def test_flags_choose_the_file_and_its_rows(seir):
    save(DAYS, OBSERVE, cases=NEW)
    edit("data: cases.csv", "data: absent.csv\n  where: {location: Italy}")
    save_wide("wide.csv", {("France", ""): NEW, ("France", "isles"): NEW, ("Peru", ""): 2 * NEW})
    flags = "--data wide.csv --where place=france --where kind= --from 2021-01-06 --to 2021-01-30"
    found = seir(f"fit s.yaml {flags} {QUICKLY} --out o").json
    assert values(found) == approx(TRUE)
    assert warned(found, "has no column 'location', so 'location: Italy' does not apply")
    assert len(Path("o/fit.csv").read_text().splitlines()) == 1 + 25
    assert found["scenario"]["fit"]["where"] == {"place": "france", "kind": ""}


def test_two_series_need_their_own_rows_of_a_wide_file(seir):
    save(DAYS, OBSERVE | {"I": "ill"}, cases=NEW)
    save_wide("cases.csv", {("France", "confirmed"): NEW})
    refused = seir("fit s.yaml")
    assert refused.code == 2
    assert "'cases' and 'ill' would be the same numbers" in refused.stderr
    save_wide("cases.csv", {("France", "cases"): NEW, ("France", "ill"): sir(days=28)[1, 1:]})
    assert values(seir(f"fit s.yaml {QUICKLY}").json) == approx(TRUE)


def test_rows_that_cannot_be_used_are_named(seir):
    cases = np.append(500, NEW.round())
    cases[9] = -4
    save(range(29), OBSERVE, loss="poisson", cases=cases)
    found = seir(f"fit s.yaml --set time.end=25 {QUICKLY}").json
    assert warned(found, "'cases' has 1 row for a time before day 0")
    assert warned(found, "'cases' has 3 rows for a time after day 25")
    assert warned(found, "'cases' is left out on 2021-01-12")
    assert values(found) == approx(TRUE, rel=0.02)


def test_week_numbers_are_not_silently_taken_for_days(seir):
    save(DAYS, {"I": "ill"}, cases=NEW)
    Path("cases.csv").write_text("week,ill\n1,14\n2,18\n3,25\n4,33\n")
    assert warned(seir(f"fit s.yaml {QUICKLY}").json, "the numbers in 'week' are taken as days")


def test_counts_that_the_model_cannot_give(seir):
    save(DAYS, OBSERVE, loss="poisson", cases=NEW.round())
    failed = seir("fit s.yaml --set initial.I=0")
    assert failed.code == 1
    assert "new(infection) is 0 on 2021-01-04, which cannot give the 6 reported" in failed.stderr


@pytest.mark.parametrize(
    ("old", "new", "flags", "message"),
    [
        ("loss: squares", "los: squares", "", "Did you mean 'loss'?"),
        ("loss: squares", "loss: poison", "", "Did you mean 'poisson'?"),
        ("new(infection)", "new(infecton)", "", "Did you mean 'infection'?"),
        ("new(infection)", "new(I)", "", "write new(infection)"),
        ("): cases", "): {column: cases, weight: 0}", "", "a weight must be a number above 0"),
        ("): cases", "): deaths", "", "there is no column 'deaths'"),
        ("    beta:\n", "    bta:\n", "", "Did you mean 'beta'?"),
        ("    beta:\n", "    time.end:\n", "", "not a quantity of the model"),
        ("    - 3\n", "", "", "'beta' needs two bounds"),
        ("    - 3\n", "    - 0\n", "", "the bounds of 'beta' leave no room"),
        ("beta: 0.3", "beta: 0.3 + t / 100", "", "'beta' changes with time"),
        (f"  start: '{START}'\n", "", "", "--set time.start=2021-01-03"),
        ("  data: cases.csv\n", "", "", "pass --data FILE"),
        ("", "", "--set time.start=2022-01-01", "lies in the run"),
        ("", "", "--to 2021-01-05", "more rows than unknowns"),
        ("", "", "--holdout 28", "leaves nothing of 'cases' to fit"),
        ("", "", "--holdout 0", "must be above 0"),
        ("", "", "--where place=Peru", "there is no column 'place'"),
    ],
)
def test_bad_input(seir, old, new, flags, message):
    save(DAYS, OBSERVE, cases=NEW)
    edit(old, new)
    refused = seir(f"fit s.yaml {flags}")
    assert refused.code == 2
    assert message in refused.stderr
    assert not list(Path().rglob("fitted.yaml"))
