"""`assign`, against integrals that can be done by hand."""

import numpy as np
import pytest
from pytest import approx

import seir_cli
from seir_cli import ComputationError
from tests.kit import drain, last, meter, run, sir

ENGINES = pytest.mark.parametrize("engine", ["numpy", "compiled"])


@ENGINES
@pytest.mark.parametrize("method", ["auto", "euler", "heun", "rk4", "pece"])
def test_a_parameter_keeps_what_each_start_assigns(engine, method):
    halving = {"start": 10.5, "repeat": 10, "end": 40, "assign": {"p": "p / 2"}}
    source = meter(8, interventions={"a": halving}, solver=method)
    assert last(source, "x", engine) == approx(8 * 10.5 + 4 * 10 + 2 * 10 + 69.5)


def test_lsoda_sees_an_assigned_parameter():
    source = meter(8, interventions={"a": {"when": "x > 80", "assign": {"p": 1}}}, solver="lsoda")
    assert last(source, "x") == approx(170)


@ENGINES
def test_all_values_come_from_the_state_before(engine):
    swap = {"start": 1, "assign": {"S": "V", "V": "S", "v": "V"}}
    result = run(drain(0, end=3, interventions={"swap": swap}), engine)
    assert [result.total("S")[-1], result.total("V")[-1]] == [0, 1000]


@ENGINES
def test_set_and_scale_still_apply(engine):
    interventions = {
        "triple": {"start": 10, "end": 30, "scale": {"p": 3}},
        "halve": {"start": 20, "assign": {"p": "p / 2"}},
        "fixed": {"start": 40, "end": 60, "set": {"p": 100}},
        "again": {"start": 50, "assign": {"p": "p / 2"}},
    }
    expected = 10 * (8 + 24 + 12 + 4 + 100 + 100) + 40 * 2
    assert last(meter(8, interventions=interventions), "x", engine) == approx(expected)


@ENGINES
def test_a_formula_becomes_a_constant_and_what_depends_on_it_follows(engine):
    source = meter(
        parameters={"q": "t", "p": "2 * q"},
        interventions={"hold": {"start": 10, "assign": {"q": "q"}}},
    )
    assert last(source, "x", engine) == approx(100 + 90 * 20)


@ENGINES
def test_one_group_can_be_assigned(engine):
    source = drain(
        0.1,
        end=10,
        groups={"age": ["young", "old"]},
        interventions={"a": {"start": 5, "assign": {"v[old]": 0, "S[young]": "S[old] * 2"}}},
    )
    assert run(source, engine).compartments["S"][-1] == approx([2000 / np.e, 1000 / np.e**0.5])


@ENGINES
def test_a_trigger_assigns_each_time_it_fires(engine):
    reset = {"when": "x >= 7", "until": "x < 1", "assign": {"x": 0}}
    result = run(meter(interventions={"reset": reset}, metrics={"area": "total(x)"}), engine)
    assert result.metrics["area"] == approx(14 * 24.5 + 2)


def test_an_assigned_value_can_be_swept_and_optimized():
    scenario = seir_cli.loads(
        meter(interventions={"a": {"start": 50, "assign": {"p": 2}}}, metrics={"x_": "final(x)"})
    )
    assert scenario.sweep({"a.assign.p": [0, 3]}).metrics["x_"] == approx([50, 200])
    best = scenario.optimize(vary={"a.assign.p": (0, 9)}, minimize="(final(x) - 300)^2")
    assert best.scenario.run().metrics["x_"] == approx(300, abs=0.01)


def test_r0_leaves_assignments_out_and_rt_follows_them():
    source = sir(
        interventions={"scare": {"start": 0, "assign": {"beta": "beta / 2"}}},
        metrics={"rt": "at(Rt * N / S, 9)"},
    )
    result = run(source)
    assert (result.r0, result.metrics["rt"]) == approx((3, 1.5))


@ENGINES
def test_nobody_can_be_taken_who_is_not_there(engine):
    source = sir(interventions={"cure": {"start": 1, "assign": {"I": "I - 10"}}})
    with pytest.raises(ComputationError, match=r"cure\.assign\.I is negative.* day 1\."):
        run(source, engine)
