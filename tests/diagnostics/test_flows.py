"""Forms of flows and of `assign` that are valid, but rarely what was meant."""

import pytest
from pytest import approx

import seir_cli
from tests.kit import last, sir, text, warnings_about


def ward(recovery):
    flows = {**recovery, "death": "I -> D at 0.01 * I"}
    model = {"compartments": list("IARD"), "stages": {"I": 4}, "flows": flows}
    return text(model=model, initial={"I": 100, "A": 1}, time={"end": 400})


def test_each_as_the_main_way_out_of_stages():
    striking = ward({"recovery": "each(I, A) -> R at 0.2 * each"})
    assert "takes most people before death can" in warnings_about(striking)
    assert last(striking, "D") == approx(100 * (0.04 / 0.24) ** 4, rel=1e-6)
    ending = ward({"recovery": "I -> R at 0.2 * I", "old_age": "each(I, A) -> at 1e-9 * each"})
    assert warnings_about(ending) == ""
    assert last(ending, "D") == approx(100 * 0.01 / 0.21, rel=1e-6)


@pytest.mark.parametrize(
    "timing",
    [{"start": 10, "end": 20}, {"start": 10, "duration": 5}, {"when": "I > 20", "until": "I < 10"}],
)
def test_an_ending_does_not_undo_an_assignment(timing):
    source = sir(interventions={"a": timing | {"assign": {"beta": 0.01}}})
    assert f"'{list(timing)[1]}' does not undo the 'assign'" in warnings_about(source)


def test_an_ending_may_arm_a_trigger_again():
    halving = {"when": "I > 20", "until": "I < 10", "assign": {"beta": "beta / 2"}}
    assert warnings_about(sir(interventions={"a": halving})) == ""


def test_a_start_does_not_follow_an_assignment():
    both = {"a": {"start": 10, "assign": {"d": 30}}, "b": {"start": "d", "set": {"beta": 0}}}
    assert "b.start is fixed" in warnings_about(sir(parameters={"d": 20}, interventions=both))


def test_an_assignment_cuts_a_parameter_off_from_its_formula():
    both = {"a": {"scale": {"R0": 0.5}}, "b": {"start": 20, "assign": {"beta": "beta / 2"}}}
    source = sir(beta="R0 * gamma", parameters={"R0": 3}, interventions=both)
    assert "no longer follows what 'a' does to R0" in warnings_about(source)


def shared(flows, **sections):
    model = {"compartments": ["H", "R"], "split": {"H": []}, "flows": flows}
    groups = {"age": ["a", "b", "c"]}
    return text(groups=groups, model=model, initial={"H": 1, "R": 1}, time={"end": 9}, **sections)


def test_a_shared_source_is_drained_by_every_group():
    assert "Select one, like R[a]" in warnings_about(shared({"out": "H -> R at H / 10"}))
    for flow in ("H -> R[a] at H / 10", "H -> R at H / 10 * N / sum(N)"):
        assert warnings_about(source := shared({"out": flow})) == ""
        assert last(source, "H") == approx(0.40656966)


def test_a_change_in_one_group_cannot_act_on_a_shared_flow():
    late = {"a": {"start": 8, "scale": {"d[b]": 2}}}
    source = shared({"decay": "H -> at d * H"}, parameters={"d": 0.1}, interventions=late)
    with pytest.raises(seir_cli.InputError, match="makes the rate of 'decay' differ by age"):
        seir_cli.loads(source).run()
