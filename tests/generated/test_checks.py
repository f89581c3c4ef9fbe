"""The checks can fail, and they excuse only what the scenario leaves open."""

import pytest

import seir_cli
from tests.generated.case import Case
from tests.generated.checks import commands, invariances, product, values
from tests.generated.checks.trial import Trial

CASE = Case(
    {
        "model": "sir",
        "parameters": {"beta": 0.6, "gamma": 0.2},
        "initial": {"S": 990, "I": 10},
        "time": {"end": 20},
        "interventions": {"masks": {"when": "I > 100", "scale": {"beta": 0.8}}},
        "metrics": {"top": "peak(I)", "day": "peak_time(I)", "flat": "peak_time(min(I, 50))"},
    },
    population=1000,
)


@pytest.fixture(scope="module")
def result():
    return product.run(CASE, "numpy")


def record(check, result):
    trial = Trial(CASE)
    trial.result = result
    trial.make(check)
    return trial.record


def test_right_results_pass(result):
    assert record(values.reference, result).disagreements == []


@pytest.mark.parametrize(
    "key",
    [
        ("metric", "top"),
        ("metric", "day"),
        ("compartment", "I"),
        ("flow", "infection"),
        ("start", "masks"),
    ],
)
def test_an_error_in_the_sixth_digit_is_caught(result, key):
    [(_, message)] = record(values.reference, result | {key: result[key] * 1.000003}).disagreements
    assert message.startswith(" ".join(key))


def test_a_missing_event_is_caught(result):
    wrong = result | {("start", "masks"): result["start", "masks"][:0]}
    assert len(record(values.reference, wrong).disagreements) == 1


def test_an_invariance_can_fail(result):
    wrong = result | {("metric", "top"): result["metric", "top"] * 1.000003}
    assert len(record(invariances.renaming, wrong).disagreements) == 1


def test_any_time_on_a_plateau_is_skipped_and_counted(result):
    later = record(values.reference, result | {("metric", "flat"): result["metric", "flat"] + 3})
    assert (later.disagreements, later.skipped) == ([], {"ill-conditioned": 1})


def test_a_refusal_is_caught(monkeypatch):
    def refuse(*_, **__):
        raise seir_cli.InputError("no.", None, "Do not ask.")

    monkeypatch.setattr(seir_cli.Scenario, "run", refuse)
    trial = Trial(CASE)
    trial.make(values.reference)
    [(_, message)] = trial.record.disagreements
    assert message.startswith("refused")


def test_a_crash_of_a_command_is_caught(monkeypatch, result):
    monkeypatch.delenv("SEIR_DEBUG", raising=False)
    monkeypatch.setattr(product.cli, "_dispatch", lambda _: 1 / 0)
    [(_, message)] = record(commands.valid_means_answered, result).disagreements
    assert "ZeroDivisionError" in message


@pytest.mark.parametrize(("factor", "slides"), [(0.3, True), (0.9, False)])
def test_a_refusal_of_floor_passes_only_where_the_run_slides(monkeypatch, factor, slides):
    def refuse(*_, **__):
        raise seir_cli.InputError("floor(6 * I / N) jumps too often.", None, "Do not round.")

    share = {"infectious_share": f"I / N * {factor}^floor(6 * I / N)"}
    trial = Trial(Case(CASE.document | {"model": {"use": "sir", "define": share}}))
    monkeypatch.setattr(seir_cli.Scenario, "run", refuse)
    trial.make(values.reference)
    assert (not trial.record.disagreements) is slides
