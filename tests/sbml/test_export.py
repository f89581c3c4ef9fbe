"""Exported scenarios, as libsbml, libRoadRunner and a new import see them."""

from pathlib import Path

import libsbml
import numpy as np
import pytest
from pytest import approx

import seir_cli
from seir_cli.scenario import catalog
from tests.generated.generator.scenario import generate
from tests.kit import SIR, drain, meter, sir, text
from tests.sbml.peer import round_trip, solved

pytestmark = pytest.mark.filterwarnings("ignore::seir_cli.ScenarioWarning")
AGES = {"age": ["0-19", "20+"]}
STAGED = SIR | {"stages": {"I": 3}}


def acting(**interventions):
    return sir(end=60, interventions=interventions)


HARD = {
    "moves in one instant": acting(
        a={"start": 10, "move": "S -> R by S / 2"}, b={"start": 10, "move": "R -> S by R"}
    ),
    "a trigger set off between two starts": acting(
        first={"when": "R > 300", "move": "S -> I by S / 10"},
        second={"start": 10, "move": "S -> R by 400"},
        third={"start": 10, "move": "S -> I by S / 4"},
    ),
    "overlapping sets and ramps": acting(
        a={"start": 20, "end": 50, "set": {"beta": 0.1}},
        b={"start": 10, "duration": 30, "ramp": 15, "set": {"beta": 0.6}},
        c={"start": 25, "duration": 5, "set": {"beta": 0.9}, "scale": {"gamma": 2}},
    ),
    "a series from before the run": acting(
        a={"start": -8, "repeat": 7, "duration": 3, "scale": {"beta": 2}, "move": "S -> R by 20"}
    ),
    "a ramp that restarts": acting(
        a={"start": 0.1, "repeat": 7.3, "duration": 7.3, "ramp": 5, "scale": {"beta": 0.2}}
    ),
    "a trigger that starts again at once": acting(
        a={"when": "I > 5", "duration": 4, "assign": {"beta": "0.9 * beta", "I": "I + 1"}}
    ),
    "the clock just after an instant": acting(
        a={"start": 20, "when": "t <= 20", "set": {"beta": 0}}
    ),
    "a tie": acting(
        a={"start": 0, "assign": {"beta": 0, "gamma": 0}, "move": "S -> R by 0.07 * 100"},
        b={"when": "R > 7", "move": "S -> I by 500"},
    ),
    "a tie with a value in steps": acting(
        a={"when": "0.6 + ceil(t / 10) / 10 >= 0.9", "scale": {"beta": 0.2}}
    ),
    "an assign to stages": sir(
        end=60, model=STAGED, interventions={"a": {"start": 30, "assign": {"I": "I / 2"}}}
    ),
    "a long timetable": meter({"linear": {n: n % 3 for n in range(0, 60, 5)}}, initial={"x": "p"}),
    "an empty group": sir(groups=AGES, initial=({"by": "age", "values": [0, 99]}, 0, 0)).replace(
        "  I: 0", '  "I[20+]": 1'
    ),
    "an assign after a change to what it follows": drain(
        "2 * k",
        parameters={"k": 0.01, "v": "2 * k"},
        interventions={
            "halve": {"start": 20, "scale": {"k": 0.5}},
            "stop": {"start": 80, "assign": {"v": 0}},
        },
    ),
    "the clock in a move": acting(a={"start": 5, "move": "S -> R by if(t > 5, 100, 1)"}),
    "a repeat that meets a timetable": drain(
        0,
        end=5,
        parameters={"v": 0, "doses": {"steps": {0: 1, 2.1: 100, 4: 0}}},
        interventions={"a": {"repeat": 0.7, "move": "S -> V by doses"}},
    ),
    "starts that differ by rounding": acting(
        a={"start": "0.1 + 0.2", "set": {"beta": 0.1}}, b={"start": 0.3, "set": {"beta": 0.5}}
    ),
    "thirds that leave nobody": sir(
        ("3000 / 3 * 2", "3000 - S - R", "p * 3000"), beta=2, parameters={"p": "1/3"}
    ),
    "a share as a trigger": acting(a={"when": "I / N > 5%", "move": "S -> R by 100"}),
    "weights that are switched off": drain(
        0,
        model={"compartments": ["S", "V"], "flows": {"jab": "S -> V at a / (a + b)"}},
        parameters={"a": 1, "b": 2},
        interventions={"off": {"start": 50, "scale": {"a": 0, "b": 0}}},
    ),
    "a year of daily values": meter({"linear": {n: n % 3 for n in range(365)}}, end=20),
    "a rule in two choices": drain(
        0.01,
        model={
            "compartments": ["S", "V"],
            "define": {"need": "v * S"},
            "flows": {"a": "S -> V at if(t < 99, need, 0)", "b": "S -> at if(t < 99, 0, need)"},
        },
    ),
}


@pytest.mark.parametrize("name", catalog.scenarios())
def test_a_bundled_scenario(name, tmp_path):
    assert max(round_trip(seir_cli.load(name), tmp_path)) < 1e-6


@pytest.mark.parametrize("name", HARD)
def test_a_hard_case(name, tmp_path):
    assert max(round_trip(seir_cli.loads(HARD[name]), tmp_path, every=0.737)) < 1e-6


def cannot_slide(seed):
    return not any(x.startswith(("hard capacity", "caution: if")) for x in generate(seed).features)


@pytest.mark.parametrize("seed", [seed for seed in range(1, 13) if cannot_slide(seed)])
def test_a_generated_scenario(seed, tmp_path):
    assert max(round_trip(seir_cli.loads(generate(seed).yaml), tmp_path, every=0.737)) < 1e-6


def test_a_value_changed_in_the_file_takes_effect(tmp_path):
    pause = {"start": 10, "duration": 5, "scale": {"v": 0.5}}
    source = drain("k / 2", parameters={"k": 0.1, "v": "k / 2"}, interventions={"pause": pause})
    seir_cli.loads(source).export(tmp_path / "m.xml")
    document = libsbml.readSBMLFromFile(str(tmp_path / "m.xml"))
    for name, value in {"k": 0.04, "pause_duration": 20, "pause_scale_v": 0.25}.items():
        document.getModel().getParameter(name).setValue(value)
    found = solved(libsbml.writeSBMLToString(document), [0, 50], ["S"])
    assert found["S"][-1] == approx(1000 * np.exp(-0.02 * 35))


def test_an_initial_value_follows_a_parameter_that_is_assigned_later(tmp_path):
    later = {"later": {"start": 5, "assign": {"p": 0}}}
    seir_cli.loads(meter(initial={"x": "100 * p"}, interventions=later)).export(tmp_path / "m.xml")
    document = libsbml.readSBMLFromFile(str(tmp_path / "m.xml"))
    document.getModel().getParameter("p_base").setValue(3)
    assert solved(libsbml.writeSBMLToString(document), [0, 9], ["x"])["x"] == approx([300, 315])


def test_groups_stages_and_journeys_are_written_out(tmp_path):
    travel = {"of": ["S"], "along": "age", "rates": [[0, 0.1], [0, 0]]}
    model = STAGED | {"flows": SIR["flows"] | {"travel": travel}}
    seir_cli.loads(sir(model=model, groups=AGES)).export(tmp_path / "m.xml")
    document = libsbml.readSBMLFromFile(str(tmp_path / "m.xml"))
    species = {each.getId() for each in document.getModel().getListOfSpecies()}
    assert {"S", "S_0_19", "I", "I_20_plus", "I_20_plus_3"} <= species and len(species) == 15
    [journey] = [x for x in document.getModel().getListOfReactions() if "travel" in x.getId()]
    ends = journey.getReactant(0).getSpecies(), journey.getProduct(0).getSpecies()
    assert ends == ("S_0_19", "S_20_plus")


def test_names_and_text_of_any_kind(seir):
    model = {"equations": {"λ": "-β * λ", "lambda": "beta + time"}}
    parameters = {"β": 0.5, "beta": 1, "time": 2}
    labels = {"λ": "<b>&#1; \x01"}
    source = meter(model=model, parameters=parameters, initial={"λ": 8}, labels=labels, end=2)
    Path("s.yaml").write_text(source + text(description="</p> & ]]>"), "utf-8")
    assert "λ as lambda_2" in " ".join(seir("export s.yaml --to m.xml").stderr.split())
    found = solved("m.xml", [0, 2], ["lambda", "lambda_2"])
    assert [x[-1] for x in found.values()] == approx([6, 8 / np.e])
    document = libsbml.readSBMLFromFile("m.xml")
    assert document.getModel().getSpecies("lambda_2").getName() == "<b>&#1;"
    assert "&lt;/p&gt; &amp;" in document.getModel().getNotesString()


def test_a_what_if_and_a_set(seir):
    Path("s.yaml").write_text(meter(what_if={"faster": {"p": 3}}))
    assert seir("export s.yaml --what-if faster --set initial.x=5 --to m.xml").code == 0
    assert solved("m.xml", [0, 10], ["x"])["x"][-1] == approx(35)


def ward(beds):
    flows = {"admit": f"-> C at if(C < {beds}, 5, 0)", "leave": "C -> at C / 10"}
    return text(model={"compartments": ["C"], "flows": flows}, initial={"C": 0}, time={"end": 50})


def test_a_capacity_that_is_never_reached_is_exported(tmp_path):
    assert max(round_trip(seir_cli.loads(ward(60)), tmp_path)) < 1e-6


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (ward(20), "line 5: the run is held at the hard capacity C < 20"),
        (sir(model=SIR | {"stages": {"I": 2000}}, groups={"n": list(range(90))}), "over 500,000"),
        (acting(a={"start": 5, "move": "S -> R by -I"}), "a move of 'a' is negative"),
        (meter("1e-310"), "SBML cannot say this scenario"),
    ],
    ids=["capacity", "size", "a run that fails", "a tiny number"],
)
def test_what_sbml_cannot_say_is_refused(seir, source, cause):
    Path("s.yaml").write_text(source)
    assert cause in " ".join(seir("export s.yaml --to m.xml").stderr.split())
    assert not Path("m.xml").exists()
