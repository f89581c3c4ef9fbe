"""Which sliders a page gets, and those that are refused."""

import pytest

from seir_cli import limits
from seir_cli.errors import InputError
from seir_cli.scenario import loader
from seir_cli.studies import sliders
from tests import kit

POLICIES = {
    "lockdown": {"start": 20, "duration": 30, "scale": {"beta": 0.4}},
    "unused": {"start": 5, "enabled": False, "scale": {"beta": 0.9}},
}


def text(**sections):
    return kit.sir(**{"interventions": POLICIES, "metrics": {"top": "peak(I)"}} | sections)


def ranges(found):
    return {each.address: (each.low, each.value, each.high) for each in found}


def test_policies_are_picked_first_and_then_plain_rates():
    assert list(ranges(sliders.picked(loader.loads(text()))).items()) == [
        ("lockdown.start", (0, 20, 70)),
        ("lockdown.scale.beta", (0, 0.4, 1)),
        ("beta", (0.15, 0.3, 0.6)),
        ("gamma", (0.05, 0.1, 0.2)),
    ]


def test_formulas_sizes_and_idle_parameters_are_not_picked():
    parameters = {"r": 3, "people": 1000, "idle": 4}
    source = kit.sir(("people", 1, 0), beta="r * gamma", parameters=parameters)
    assert set(ranges(sliders.picked(loader.loads(source)))) == {"gamma", "r"}


def test_a_range_widens_to_the_scenarios_value():
    scenario = loader.loads(text(sliders={"beta": [0.5, "3/4"]}))
    assert ranges(sliders.written(scenario)) == {"beta": (0.3, 0.3, 0.75)}


def test_the_option_replaces_the_files_sliders(seir, tmp_path):
    (tmp_path / "a.yaml").write_text(text(sliders={"beta": [0.1, 0.5]}))
    fields = seir("report a.yaml --slider gamma=0.05:0.5 --out page --json").json
    assert fields["live"] is True
    assert fields["sliders"] == [{"address": "gamma", "low": 0.05, "high": 0.5, "value": 0.1}]
    assert 'name="gamma"' in (tmp_path / "page" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("beta", "--slider"),
        ("beta=0.1", "two ends"),
        ("beta=0.1:", "two ends"),
        ("beta=0:1:5", "two ends"),
        ("beta=0.5:0.1", "range is empty"),
        ("beta=0.3:0.3", "range is empty"),
        ("beta=-1e308:1e308", "range is empty"),
        ("beta=low:1", "low"),
        ("betta=0:1", "'beta'"),
        ("solver.rtol=1e-9:1e-3", "is a setting"),
        ("lockdown.enabled=0:1", "lockdown.enabled"),
        ("unused.start=0:10", "unused"),
        ("stages.I=1:5", "stages"),
        ("beta=0:1 --slider parameters.beta=0:2", "two sliders"),
    ],
)
def test_a_bad_option(seir, tmp_path, option, message):
    (tmp_path / "a.yaml").write_text(text(model=kit.SIR | {"stages": {"I": 2}}))
    outcome = seir(f"report a.yaml --slider {option}")
    assert outcome.code == 2
    assert message in " ".join(outcome.stderr.split())
    assert not list(tmp_path.rglob("*.html"))


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"beta": 0.5}, "needs two ends"),
        ({"beta": [0, 1, 2]}, "needs two ends"),
        ({"beta": [[0], 1]}, "beta"),
        ({"beta": [1, 0]}, "range is empty"),
        ({"betta": [0, 1]}, "'beta'"),
        ({"table": [0, 1]}, "not a number that can slide"),
        (["beta"], "sliders"),
    ],
)
def test_a_bad_section_is_refused_with_its_line(seir, tmp_path, section, message):
    table = {"table": {"steps": {0: 1, 10: 2}}}
    (tmp_path / "a.yaml").write_text(text(parameters=table, sliders=section))
    outcome = seir("report a.yaml")
    assert outcome.code == 2
    assert message in " ".join(outcome.stderr.split())
    assert "a.yaml" in outcome.stderr


def test_too_many():
    names = [f"p{i}" for i in range(limits.SLIDERS + 1)]
    parameters, ends = dict.fromkeys(names, 1), {name: [0, 2] for name in names}
    with pytest.raises(InputError, match=str(limits.SLIDERS)):
        sliders.written(loader.loads(text(parameters=parameters, sliders=ends)))
    with pytest.raises(InputError, match=str(limits.SLIDERS)):
        sliders.given(loader.loads(text(parameters=parameters)), dict.fromkeys(names, "0:2"))
