"""`initially(x)` is x before the run, whatever changes it later."""

import numpy as np
import pytest
from pytest import approx

import seir_cli
from tests.kit import SIR, last, meter, run, sir, warnings_about

CHANGES = {
    "assign": {"start": 0, "assign": {"k": 50}},
    "set": {"start": 0, "set": {"k": 50}},
    "scale": {"start": 3, "scale": {"k": 25}},
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_it_ignores_interventions(change):
    parameters = {"k": "2 + t", "p": "3 * initially(k)"}
    source = meter(end=10, parameters=parameters, interventions={"change": change})
    assert last(source, "x") == approx(60)
    assert "follows" not in warnings_about(source)


def test_a_parameter_can_read_the_initial_values_and_follows_changes_to_them():
    model = {"compartments": ["S"], "flows": {"births": "-> S at 0.1 * first"}}
    source = meter(end=10, model=model, parameters={"first": "initially(N)"}, initial={"S": 200})
    scenario = seir_cli.loads(source)
    assert scenario.run()["S"][-1] == approx(400)
    swept = scenario.sweep({"initial.S": np.array([10, 30])})
    assert swept.metrics["final_S"] == approx([20, 60])


def test_it_reads_flows_and_adds_up_groups_in_a_metric():
    metrics = {"first": "initially(recovery)", "share": "final(S + I + R) / initially(S)"}
    model = SIR | {"stages": {"I": 1}}
    result = run(sir(model=model, groups={"age": ["young", "old"]}, metrics=metrics))
    assert result.metrics == approx({"first": 0.2, "share": 1000 / 999})


def test_a_circle_through_it_is_refused():
    with pytest.raises(seir_cli.InputError, match="depends on itself"):
        seir_cli.loads(meter("initially(x)", initial={"x": "p"}))


@pytest.mark.parametrize(
    ("rate", "cause"), [("factorial(t)", "needs a whole number"), ("factorial(2.5)", "finite")]
)
def test_a_factorial_needs_a_whole_number(rate, cause):
    with pytest.raises(seir_cli.InputError, match=cause):
        seir_cli.loads(meter(rate))


def test_a_change_that_nothing_follows_is_warned_of():
    changes = {"change": CHANGES["scale"]}
    source = meter(parameters={"k": 2, "p": "initially(k)"}, interventions=changes)
    assert "'change' changes k, which has no effect" in warnings_about(source)
    assert warnings_about(source.replace("initially(k)", "k / initially(k)")) == ""
