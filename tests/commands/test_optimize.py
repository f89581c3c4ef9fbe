from pathlib import Path

import pytest

LATEST = "optimize us_abc --maximize lockdown.start --out here --vary lockdown.start="


def test_the_latest_lockdown_holds_when_run_again(seir):
    summary = seir(f"{LATEST}0:60 --method auto --require 'peak(i) <= 0.01' --json").json
    day = summary["parameters"]["lockdown.start"]
    assert day == pytest.approx(26.8955, abs=5e-5)
    assert summary["settled"] is True
    assert 3 <= summary["searches_agreeing"] <= summary["searches"]
    assert {path.stem for path in Path("here").glob("*.png")} == {"answer", "search"}
    for engine in "numpy", "compiled":
        again = seir(f"run here/optimized.yaml --engine {engine} --no-plot --json").json["runs"][0]
        assert again["metrics"] == pytest.approx(summary["metrics"], rel=1e-8)
        assert 0.00999999 - 1e-7 < again["metrics"]["peak_infectious"] <= 0.01


def test_no_policy_is_found(seir):
    result = seir(f"{LATEST}40:60 --require 'peak(i) <= 0.01'")
    assert result.code == 1
    assert "no policy was found that meets peak(i) <= 0.01, though one may exist" in result.stderr
    assert "lockdown.start = 40\n  peak(i) = 0.136" in result.stderr
    assert not Path("here/optimized.yaml").exists()


def test_a_what_if_that_no_longer_fits_is_left_out(seir):
    result = seir(f"{LATEST}0:90 --no-plot")
    assert "'reopen' is left out" in result.stderr
    assert "lies at the end of its range" in result.stderr
    runs = seir("run here/optimized.yaml --no-plot --json").json["runs"]
    assert [run["name"] for run in runs][:4] == ["baseline", "no action", "from day 0", "late"]
    assert runs[0]["events"][0]["t"] == 90


def test_a_flat_objective_is_said_to_have_many_answers(seir):
    command = "optimize us_abc --vary lockdown.start=55:90 --minimize peak_infectious --no-plot"
    assert "other values of lockdown.start between 55 and 90" in seir(command).stderr


def test_two_values_give_a_map(seir):
    result = seir(f"{LATEST}0:60 --vary lockdown.set.c=2:20 --require 'final(r) <= 0.02'")
    assert result.code == 0
    header, *rows = Path("here/search.csv").read_text().splitlines()
    assert header.endswith("lockdown.start,lockdown.set.c,final(r),meets_conditions")
    cells = [[float(cell) for cell in row.split(",")] for row in rows]
    assert all(meets == (final <= 0.02) for _, _, final, meets in cells)
    assert Path("here/search.png").exists()


def test_a_search_that_has_not_settled_says_so(seir):
    Path("rough.yaml").write_text(
        "model: {equations: {u: '0'}}\nparameters: {a: 1}\ninitial: {u: a}\ntime: {end: 1}\n"
    )
    rough = "sin(1e9 * a) + sin(1.618e11 * a) + sin(2.718e13 * a) + sin(3.1e14 * a)"
    summary = seir(f"optimize rough.yaml --vary a=1:2 --minimize '{rough}' --no-plot --json").json
    assert summary["settled"] is False
    assert summary["searches_agreeing"] < 3
    assert "the search has not settled" in summary["warnings"][0]
