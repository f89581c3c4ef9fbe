"""Tables of draws: how they are read, and that an ensemble takes whole rows of them."""

import csv
from pathlib import Path

import pytest
from pytest import approx

import seir_cli
from seir_cli import InputError
from tests.kit import meter, sir

ROWS = "a,b\n1,9\n2,8\n3,7\n4,6\n"
STAN = "# model = m\nlp__,a,b\n-9,50,50\n# Adaptation terminated\n# Step size = 1\n-1,1,9\n-2,2,8\n"


def written(table=ROWS, **sections):
    Path("d.csv").write_text(table, "utf-8", newline="")
    plain = {"parameters": {"p": "a + b", "a": 5, "b": 5}, "metrics": {"x": "final(x)", "m": "a"}}
    Path("s.yaml").write_text(meter(end=1, draws="d.csv", **plain | sections))


def ensemble(seir, flags="", scenario="s.yaml"):
    return seir(f"ensemble {scenario} --runs 256 --json --no-plot --out o {flags}").json


def test_whole_rows_are_taken_evenly_beside_uncertain_inputs(seir):
    written(uncertain={"initial.x": "uniform(0, 1)"})
    ensemble(seir)
    runs = list(csv.DictReader(Path("o/runs.csv").read_text("utf-8-sig").splitlines()))
    assert sorted((r["a"], r["b"]) for r in runs)[::64] == [*zip("1234", "9876", strict=True)]
    assert [float(r["x"]) - float(r["initial.x"]) for r in runs] == approx([10] * 256)


def test_a_spreadsheet_s_error_is_no_comment(seir):
    written(ROWS + "#DIV/0!,5\n")
    outcome = seir("ensemble s.yaml --no-plot")
    assert (outcome.code, "line 6" in outcome.stderr) == (2, True)


def test_what_is_given_a_value_is_not_drawn(seir):
    written(what_if={"no b": {"b": 0}})
    _, what_if = ensemble(seir)["runs"]
    assert what_if["changes"]["x"]["mean"] == approx(-7.5)
    assert ensemble(seir, "--set a=0")["runs"][0]["metrics"]["x"]["mean"] == approx(7.5)


def test_a_value_that_displaces_a_drawn_one_is_kept(seir):
    pause = {"pause": {"start": 0, "end": 0.5, "set": {"p": 0}}}
    written("pause.end,a,b\n0.1,1,9\n0.2,2,8\n", interventions=pause)
    found = ensemble(seir, "--set pause.duration=0.9")
    assert found["runs"][0]["metrics"]["x"]["mean"] == approx(1)


def test_an_optimized_scenario_keeps_the_other_draws(seir):
    written()
    seir("optimize s.yaml --vary a=0:3 --minimize x --no-plot --out best")
    found = ensemble(seir, scenario="best/optimized.yaml")["runs"][0]["metrics"]["x"]
    assert found["mean"] == approx(7.5)
    assert "draws: draws.csv" in Path("best/optimized.yaml").read_text()


def test_the_summary_holds_the_table_and_a_run_needs_none(seir):
    written()
    first = ensemble(seir)["runs"]
    Path("d.csv").unlink()
    Path("kept.json").write_bytes(Path("o/summary.json").read_bytes())
    assert ensemble(seir, scenario="kept.json")["runs"] == first
    assert seir("run s.yaml --json --no-plot").json["runs"][0]["metrics"]["m"] == 5
    assert "d.csv" in seir("ensemble s.yaml").stderr


@pytest.mark.parametrize(
    "table",
    [
        "a,b\n1.0,9\n2,8e0\n",
        "\ufeffa;b\r\n1,0;9\r\n\r\n2,0;8\r\n",
        '"","a","b"\n"1",1,9\n"2",2,8\n',
        '"a","b"\n"1",1,9\n"2",2,8\n"3",1,9\n"4",2,8\n',
        "Draws of Monday\n\na, b \n1,9\na, b \n2,8\n",
        STAN,
    ],
    ids=["plain", "excel", "write.csv", "write.table", "title and two chains", "stan"],
)
def test_files_as_they_are_written(seir, table):
    written(table)
    metrics = ensemble(seir)["runs"][0]["metrics"]
    assert (metrics["m"]["mean"], metrics["x"]["mean"]) == approx((1.5, 10))


def test_other_columns_are_named(seir):
    written(STAN)
    notes = " ".join(ensemble(seir)["warnings"])
    assert "lp__ is no value of the scenario" in notes and "warm-up rows" in notes


@pytest.mark.parametrize(
    ("table", "sections", "words"),
    [
        ("A,B\n1,2\n", {}, "no column is named like a value of the scenario: there are A, B"),
        ("a,b\n", {}, "no draws under the header"),
        ("a,b\n1,2\n3,\n", {}, "line 3: this draw has no value of b"),
        ("a,b\n1,2\n3,many\n", {}, "line 3: 'many' is not a number"),
        ("a,b\n1,2\n3,5,4\n", {}, "line 3: this row has more cells"),
        ("a\n0,37\n0,38\n0,39\n", {}, "line 2: this row has more cells"),
        ("a,a\n1,2\n", {}, "two columns are named 'a'"),
        ("a,parameters.a\n1,2\n", {}, "are the same value"),
        ("a,weight\n1,2\n", {}, "not equally likely"),
        ("a,solver.method\n1,2\n", {}, "cannot be drawn"),
        (ROWS, {"uncertain": {"a": "uniform(0, 1)"}}, "and under 'uncertain' too"),
        (ROWS, {"uncertain": {"initial.x": "uniform(0, a)"}}, "rests on 'a', which is drawn too"),
    ],
)
def test_mistakes(seir, table, sections, words):
    written(table, **sections)
    with pytest.raises(InputError, match=words):
        seir_cli.load("s.yaml").ensemble(runs=8)


def test_effects_are_said_in_words(seir):
    Path("d.csv").write_text("initial.I\n" + "".join(f"{n}\n" for n in range(1000, 2001)))
    metrics = {
        "recoveries": "total(recovery, 0, 20)",
        "most": "peak(I)",
        "late": "first_time(R > 0.75 * N)",
    }
    what_if = {"slower": {"gamma": "log(2) / 20"}}
    source = sir((0, 1, 0), gamma="log(2) / 10", end=50, metrics=metrics, what_if=what_if)
    Path("s.yaml").write_text(source + "draws: d.csv\n")
    said = seir("ensemble s.yaml --runs 1024 --no-plot").stdout
    assert "averts 375 recoveries (256 to 494)" in said  # a quarter of 1,500, 1,025 and 1,975
    assert "makes late 20.0 days later (20.0 to 20.0)" in said
    assert "most" not in said.partition("slower:")[2]


@pytest.mark.filterwarnings("ignore::seir_cli.ScenarioWarning")
def test_a_fit_hands_its_draws_on_and_a_new_fit_drops_them():
    solution = seir_cli.load("boarding_school").fit(posterior=True, no_intervals=True)
    expected = solution.summary["posterior"]["metrics"]["peak_in_bed"]
    found = solution.scenario.ensemble(runs=4096).summary["runs"][0]["metrics"]["peak_in_bed"]
    assert found["mean"] == approx(expected["mean"], abs=0.06 * expected["sd"])
    assert found["sd"] == approx(expected["sd"], rel=0.05)
    with pytest.raises(InputError, match="seir fit --posterior"):
        solution.scenario.fit(no_intervals=True).scenario.ensemble()


def test_a_run_into_the_fit_s_own_folder_leaves_the_draws(seir):
    seir("fit boarding_school --posterior --no-intervals --no-plot --out o")
    first = ensemble(seir, scenario="o/fitted.yaml")["runs"]
    assert ensemble(seir, scenario="o/fitted.yaml")["runs"] == first


def test_a_drawn_formula_no_longer_follows_its_parts(seir):
    written("p\n1\n2\n")
    assert "does not follow a, b" in " ".join(ensemble(seir)["warnings"])
