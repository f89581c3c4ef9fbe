"""Sides that are equal but for rounding are equal, whatever computes them."""

import numpy as np
import pytest
from pytest import approx

from seir_cli import InputError
from seir_cli.runtime.batch import Batch
from seir_cli.scenario import loader
from tests.kit import drain, run, sir, text


@pytest.mark.parametrize(("engine", "runs"), [("numpy", 10), ("compiled", 10), ("compiled", 100)])
@pytest.mark.parametrize(
    ("when", "days"),
    [
        ("V / population >= 20%", 79),
        ("V / N >= 20%", 79),
        ("V - 0.2 * N >= 0", 79),
        ("S + I + R <= 80% * population", 79),
        ("V / population > 20%", 65),
        ("V / N > 20%", 65),
        ("100 * (V / N - 0.2) > 0", 65),
        ("(V - 0.2 * N) / N >= 0", 79),
        ("max(0, V - 0.2 * N) > 0", 65),
        ("1 - (S + I + R) / N > 0.2", 65),
    ],
)
def test_a_share_of_whole_people_meets_a_round_threshold(when, days, engine, runs):
    flows = {"infection": "S -> I at beta * S * I / N", "recovery": "I -> R at 0.1 * I"}
    source = text(
        model={"compartments": ["S", "I", "R", "V"], "flows": flows},
        parameters={"population": 3000, "beta": 0.2},
        initial={"S": "population - 5", "I": 5},
        time={"end": 100},
        interventions={
            "clinic": {"start": 7, "repeat": 14, "end": 60, "move": "S -> V by 300"},
            "reopen": {"when": when, "scale": {"beta": 1.5}},
        },
        metrics={"open": "active(reopen)", "top": "peak(I)"},
    )
    batch = Batch(loader.loads(source), ["beta"], runs=runs, engine=engine)
    metrics = batch.run(np.linspace(0.2, 0.3, runs)).metrics
    assert metrics["open"] == approx(np.full(runs, days))
    assert metrics["top"][0] == approx(352.579 if days == 79 else 244.08, abs=5e-3)


@pytest.mark.parametrize(
    ("condition", "truth"),
    [
        ("7 >= 0.07 * 100", 1),
        ("7 < 0.07 * 100", 0),
        ("0.1 * 3 == 0.3", 1),
        ("-0.1 * 3 < -0.3", 0),
        ("a * 3 - 0.3 > 0", 0),
        ("a * -3 < -0.3", 0),
        ("a * 3 != 0.3", 0),
        ("8e9 + a * 10 > 8e9", 1),
        ("a * 1e-300 > 0", 1),
        ("first_time(S < 0) > 100", 1),
        ("-2 * first_time(S < 0) < -100", 1),
    ],
)
def test_only_rounding_makes_a_tie(condition, truth):
    source = drain(0, parameters={"v": 0, "a": 0.1}, metrics={"m": condition})
    assert run(source).metrics["m"] == truth


@pytest.mark.parametrize(("runs", "engine"), [(40, "auto"), (100, "auto"), (4, "numpy")])
def test_a_trigger_on_a_share_fires_at_the_same_case_at_any_count(seir, tmp_path, runs, engine):
    source = sir(
        ("population - 250", 250, 0),
        end=3,
        parameters={"population": 10000},
        interventions={"a": {"when": "I / population > 0.03", "set": {"beta": 0}}},
        metrics={"top": "peak(I)"},
    )
    (tmp_path / "a.yaml").write_text(source)
    flags = f"--stochastic exact --runs {runs} --engine {engine} --no-plot --json"
    [found] = seir(f"ensemble a.yaml {flags}").json["runs"]
    assert (found["failed"], found["metrics"]["top"]["mean"]) == (0, 301)


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_of_equal_peaks_the_first_counts(engine):
    on_off = {"a": {"when": "I > 20000", "until": "I < 5000", "scale": {"beta": 0.2}}}
    source = sir((999990, 10, 0), end=300, interventions=on_off, metrics={"m": "peak_time(I)"})
    assert run(source, engine).metrics["m"] == approx(38.23525, abs=1e-5)


@pytest.mark.parametrize("condition", ["S - R == 0", "S == R", "I - t != 3", "S + I - 2 * R == 0"])
def test_equality_is_refused_on_any_changing_value(condition):
    with pytest.raises(InputError, match="changes all the time"):
        run(sir(metrics={"m": f"first_time({condition})"}))


def test_a_trigger_sees_a_timetable_touch_its_level():
    touch = {"a": {"when": "v >= 0.3", "duration": 14}}
    source = drain({"linear": {0: 0, 100: 0, 110: 0.3, 120: 0}}, interventions=touch)
    assert [event.t for event in run(source).events] == approx([110, 124])


def test_when_and_until_may_share_a_level_that_is_only_crossed():
    shared = {"a": {"when": "I >= 100", "until": "I <= 100"}}
    metrics = {"active": "active(a)", "above": "time_while(I > 100)"}
    found = run(sir(interventions=shared, metrics=metrics)).metrics
    assert found["active"] == approx(found["above"], 1e-8)


def test_opposites_that_flip_together_never_both_hold():
    metrics = {"m": "first_time(I / N <= 1% and I > 10000)"}
    solver = {"method": "rk4", "step": 0.25}
    parameters = {"sigma": 0.8}
    source = sir((990000, 10000, 0), 0.5, 0.21, 10, parameters, model="seir", solver=solver)
    assert run(source + text(metrics=metrics)).metrics["m"] is None
