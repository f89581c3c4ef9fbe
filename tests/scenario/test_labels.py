from pathlib import Path

import pytest

from seir_cli.errors import InputError
from seir_cli.scenario import addresses, catalog, loader
from tests.kit import sir

REST = "parameters: {beta: 0.3, gamma: 0.1}\ninitial: {S: 999, I: 1}\ntime: {end: 9}\n"
MODEL = """compartments: [S, I, R]
flows:
  catching: S -> I at beta * S * I / N
  recovery: I -> R at gamma * I
labels: {S: Well, I: Ill, catching: Catching it, beta: Spread}
"""


def test_a_name_without_a_label_stands_for_itself():
    scenario = loader.loads(sir(labels={"I": "In  bed", "beta": "Spread"}))
    assert [scenario.label(name) for name in ("I", "S", "I + R")] == ["In bed", "S", "I + R"]
    assert [scenario.label_and_name(name) for name in ("beta", "S")] == ["Spread (beta)", "S"]


def test_default_metrics_are_named_after_their_compartment():
    scenario = loader.loads(sir(labels={"I": "Ill", "R": "Immune", "final_R": "Survivors"}))
    assert {name: scenario.label(name) for name in scenario.metrics} == {
        "peak_I": "Ill at peak",
        "peak_day_I": "Ill, day of peak",
        "infections": "Total infections",
        "final_S": "final_S",
        "final_I": "Ill at end",
        "final_R": "Survivors",
    }
    windowed = loader.loads(sir(labels={"I": "Ill"}, metrics={"peak_I": "peak(I, 5, 9)"}))
    assert windowed.label("peak_I") == "peak_I"


@pytest.mark.parametrize(
    ("labels", "words"),
    [
        ("{gama: Recovery}", "Did you mean 'gamma'?"),
        ("{I: Ill, in bed}", "Put quotes around a label"),
        ("{I: }", "the label of 'I' is blank"),
        ("{I: [a, b]}", "must be a single value"),
        (f"{{I: {'x' * 81}}}", "over 80 characters"),
    ],
)
def test_a_wrong_label_is_refused_at_its_line(labels, words):
    with pytest.raises(InputError) as caught:
        loader.loads(f"model: sir\nlabels: {labels}\n{REST}")
    assert caught.value.place.line == 2
    assert words in str(caught.value)


def test_a_scenarios_labels_replace_those_of_its_model_file(tmp_path):
    Path(tmp_path, "m.yaml").write_text(MODEL)
    scenario = loader.loads(f"model: m.yaml\nlabels: {{I: In bed}}\n{REST}", tmp_path)
    expected = {"S": "Well", "I": "In bed", "catching": "Catching it", "beta": "Spread"}
    assert scenario.labels == expected


def test_a_wrong_label_in_a_model_file_is_refused_there(tmp_path):
    Path(tmp_path, "m.yaml").write_text(MODEL.replace("catching: Catching", "catchng: Catching"))
    with pytest.raises(InputError, match=r"(?s)m\.yaml, line 5.*Did you mean 'catching'"):
        loader.loads(f"model: m.yaml\n{REST}", tmp_path)


def test_a_metric_inherits_a_label_only_with_the_same_formula():
    metrics = "metrics: {peak_day: peak_time(I), peak_infectious: peak(I / N)}"
    scenario = loader.loads(f"model: sir\n{REST}{metrics}")
    assert list(map(scenario.label, scenario.metrics)) == ["Day of the peak", "peak_infectious"]


def test_a_label_goes_with_its_metric():
    brazos = loader.load("brazos")
    changed = addresses.with_metrics(brazos, {"deaths": "final(R)"})
    assert changed.label("deaths") == "deaths"
    assert changed.label("infections") == "Infections, lecture's formula"
    alone = addresses.with_metrics(brazos, {"x": "final(R)"}, only=True)
    assert "infections" not in alone.document.section("labels")


@pytest.mark.parametrize(
    "path", [*catalog.models().values(), *catalog.scenarios().values()], ids=lambda path: path.stem
)
def test_all_that_is_bundled_has_labels(path):
    scenario = loader.load(path)
    names = [*scenario.model.counted, *scenario.metrics]
    assert [name for name in names if scenario.label(name) == name] == []
