"""Imported models against solutions by hand."""

import csv
import math
import re
from pathlib import Path

import libsbml
import numpy as np
import pytest
import yaml
from pytest import approx

import seir_cli
from tests.sbml.kit import build, decay, event, xml

T = np.arange(11.0)
LEVELS = [(2, 1), (2, 4), (3, 1), (3, 2)]
SIR = {
    "species": {"S": 495, "I": 5, "R": 0},
    "parameters": {"beta": 0.3, "gamma": 0.1},
    "functions": {"contact": "lambda(b, x, y, b * x * y / 500)"},
    "reactions": {
        "spread": "S + I -> 2 I; V * contact(beta, S, I)",
        "cure": "I -> R; V * gamma * I",
    },
    "size": 2,
}


def written():
    return yaml.load(Path("model.yaml").read_text("utf-8"), yaml.BaseLoader)


@pytest.mark.parametrize("level", LEVELS)
def test_a_concentration_is_an_amount_over_its_compartments_size(imported, level):
    result = imported(decay(size=4, level=level)).run()
    assert result["S"] == approx(40 * np.exp(-T / 8))
    assert imported(decay(size=4, level=level, amounts="S")).run()["S"] == approx(
        10 * np.exp(-T / 2)
    )


def test_rules_and_events_of_concentrations_give_amounts(imported):
    model = xml(
        {"A": 1, "B": 0, "C": 7},
        size=3,
        slopes={"A": "2"},
        rules={"B": "A^2"},
        events={"drop": event("A > 10", C="A")},
    )
    result = imported(model).run()
    assert result["A"] == approx(3 * (1 + 2 * T))
    assert result["B"] == approx(3 * (1 + 2 * T) ** 2)
    assert result["C"] == approx(np.where(T < 4.5, 21, 30))


def test_it_reads_as_a_person_would_write_it(imported):
    imported(xml(**SIR))
    assert written()["model"] == {
        "compartments": ["S", "I", "R"],
        "flows": {
            "spread": "S + I -> 2 I at beta * S * I / V / 500",
            "cure": "I -> R at gamma * I",
        },
    }


def test_the_studies_work_on_it(imported):
    scenario = imported(xml(**SIR), end=60)
    assert scenario.analyze().summary["R0"] == approx(3)
    assert scenario.sweep({"beta": np.array([0.0])}).metrics["final_I"] == approx(10 * np.exp(-6))
    truth = scenario.with_values({"beta": 0.4}).run()
    with open("model.yaml", "a", encoding="utf-8") as file:
        file.write("fit: {observe: {I: ill}, estimate: {beta: [0.1, 1]}}\n")
    fit = seir_cli.load("model.yaml").fit(data={"t": truth.t, "ill": truth["I"]})
    assert fit.summary["estimates"]["beta"]["value"] == approx(0.4, rel=1e-5)
    chance = scenario.with_values({"beta": 0, "time.end": 10}).ensemble(
        stochastic="exact", runs=2000
    )
    left = chance.summary["runs"][0]["metrics"]["final_I"]
    assert (left["mean"], left["sd"]) == approx(
        (10 / np.e, (10 / np.e * (1 - 1 / np.e)) ** 0.5), rel=0.05
    )
    assert "report.html" in [path.name for path in scenario.report().save("page")]


def test_boundary_species_stay_and_are_columns(seir):
    reactions = {"loss": "S + B -> 3 P; k * S * B"}
    Path("m.xml").write_text(
        decay(species={"S": 10, "B": 2, "P": 0}, boundary="B", reactions=reactions)
    )
    assert seir("import m.xml --to m.yaml --end 3 --json").json["written"] == ["m.yaml"]
    assert seir("run m.yaml --no-plot").code == 0
    *_, last = csv.DictReader(Path("outputs/m/run/trajectory.csv").read_text().splitlines())
    left = 10 * math.exp(-3)
    assert [float(last[x]) for x in "tSBP"] == approx([3, left, 2, 3 * (10 - left)])


@pytest.mark.parametrize("level", LEVELS)
def test_local_parameters_hide_others_and_keep_apart(imported, level):
    reactions = dict.fromkeys(("a", "b", "c"), "S ->; k * S")
    model = decay(reactions=reactions, local={"a": {"k": 0.1}, "b": {"k": 0.2}}, level=level)
    scenario = imported(model)
    assert scenario.run()["S"] == approx(10 * np.exp(-0.8 * T))
    assert scenario.with_values({"k_a": 0}).run()["S"] == approx(10 * np.exp(-0.7 * T))


def test_a_count_that_is_a_formula_follows_its_parameter(imported):
    model = decay(
        species={"S": 10, "P": 0},
        parameters={"k": 0.5, "burst": 3},
        reactions={"loss": "S -> n P; k * S"},
        starts={"n": "burst + 1"},
    )
    assert imported(model).with_values({"burst": 6}).run()["P"] == approx(70 * (1 - np.exp(-T / 2)))


def test_a_conversion_factor_scales_the_change(imported):
    document = build({"S": 10}, {"f": 3}, {"loss": "S ->; S / 10"})
    document.getModel().setConversionFactor("f")
    assert imported(libsbml.writeSBMLToString(document)).run()["S"] == approx(10 * np.exp(-0.3 * T))


def test_a_species_may_go_below_zero(imported):
    model = xml({"A": 2, "B": 0}, reactions={"steady": "A -> B; 1"})
    result = imported(model).run()
    assert (result["A"], result["B"]) == (approx(2 - T), approx(T))
    assert written()["model"]["compartments"] == ["B"]


def test_an_initial_assignment_follows_a_new_value_but_no_later_change(imported):
    model = xml(
        parameters={"k": 1, "fixed": None, "x": 5, "first": None},
        starts={"fixed": "2 * k", "first": "x + time"},
        slopes={"x": "fixed + first"},
        events={"change": event("time >= 1", k=100)},
    )
    scenario = imported(model)
    assert scenario.run()["x"] == approx(5 + 7 * T)
    assert scenario.with_values({"k": 3, "initial.x": 1}).run()["x"] == approx(1 + 7 * T)


def test_copasis_copies_and_its_rate_of(imported):
    model = decay(
        parameters={"k": 0.5, "ModelValue_0": None, "Metabolite_1": None, "y": None},
        functions={"rateOf": "lambda(a, NaN)"},
        starts={"ModelValue_0": "k", "Metabolite_1": "S"},
        rules={"y": "slope(S) / Metabolite_1 / ModelValue_0"},
        level=(3, 1),
    )
    assert imported(model.replace("slope", "rateOf")).run()["y"] == approx(-np.exp(-T / 2))
    assert written()["model"]["define"]["y"] == "rate_of_S / initially(S) / k"


FORMULAS = {
    "log10(1000 * x)": lambda x: np.log10(1000 * x),
    "log(2, x) + ln(x)": lambda x: np.log2(x) + np.log(x),
    "root(3, x - 1) + root(4, x)": lambda x: np.cbrt(x - 1) + x**0.25,
    "-x^2 - (1 - x) - 2^-x / (x * x)": lambda x: -(x**2) - (1 - x) - 2**-x / x**2,
    "sinh(x) + cosh(x) * coth(x) + sech(x)": lambda x: (
        np.sinh(x) + np.cosh(x) / np.tanh(x) + 1 / np.cosh(x)
    ),
    "asin(x) + 2 * acos(x) + 4 * arccot(x)": lambda x: (
        np.arcsin(x) + 2 * np.arccos(x) + 4 * np.arctan(1 / x)
    ),
    "arcsinh(-x) + arcsech(x) + arctanh(x)": lambda x: (
        np.arcsinh(-x) + np.arccosh(1 / x) + np.arctanh(x)
    ),
    "quotient(-7 * x, 1.1) + rem(-7 * x, 1.1)": lambda x: (
        np.trunc(-7 * x / 1.1) + np.fmod(-7 * x, 1.1)
    ),
    "xor(x > 0.22, x > 0.42, x > 0.52) + 2 * implies(x > 0.32, false)": lambda x: (
        ((x > 0.22) ^ (x > 0.42) ^ (x > 0.52)) + 2 * (x < 0.32)
    ),
    "piecewise(1, 0.22 < x < 0.42, 2, x, 3)": lambda x: np.where((x > 0.22) & (x < 0.42), 1, 2),
    "piecewise(1, x == 0.1, 2) + 1.1e-5": lambda x: np.where(x == 0.1, 1, 2) + 1.1e-5,
    "factorial(ceil(7 * x)) * pi": lambda x: (
        np.array([math.factorial(math.ceil(7 * y)) for y in x]) * np.pi
    ),
}


@pytest.mark.parametrize("text", FORMULAS)
def test_a_formula(imported, text):
    model = xml(parameters={"x": 0.1, "y": None}, slopes={"x": "0.05"}, rules={"y": text})
    assert imported(model).run()["y"] == approx(FORMULAS[text](0.1 + 0.05 * T), rel=1e-9)


def test_a_piecewise_without_a_case_is_an_error_not_zero(imported):
    scenario = imported(xml(parameters={"x": 0}, slopes={"x": "piecewise(1, time < 3)"}))
    assert "a trial run failed" in Path("model.yaml").read_text()
    with pytest.raises(seir_cli.ComputationError, match="not a finite number at time 3"):
        scenario.run()


@pytest.mark.parametrize("test", ["time < {}", "time < {} && true && k > 0"])
def test_a_long_piecewise(imported, test):
    pieces = ", ".join(f"{n}, {test.format(n / 10)}" for n in range(1, 100))
    rules = {"p": f"piecewise({pieces}, 100)"}
    model = xml(parameters={"x": 0, "p": None, "k": 1}, slopes={"x": "p"}, rules=rules)
    assert imported(model).run()["x"][-1] == approx(505)
    assert ("steps" in written()["parameters"]["p"]) == ("k" not in test)


@pytest.mark.parametrize(
    "name", ["N", "at", "E1", "Rt", "pi", "null", "True", "each", "initial", "no"]
)
def test_an_id_that_means_something_in_a_scenario(imported, name):
    reactions = {"loss": "2 X -> ; X * k / 2", "gain": "-> Y; X * k"}
    model = decay(
        species={"X": 10, "Y": 0},
        parameters={"k": 0.5, "y": None},
        reactions=reactions,
        rules={"y": "X"},
    )
    result = imported(model.replace('"X"', f'"{name}"').replace(" X ", f" {name} ")).run()
    assert result[name] == approx(10 * np.exp(-T / 2)) == result["y"]


def test_an_id_of_t_is_renamed_and_is_not_the_time(imported):
    result = imported(xml(parameters={"t": 3, "x": 0}, slopes={"x": "t + time"})).run()
    assert result["x"] == approx(3 * T + T**2 / 2)
    assert written()["parameters"]["t_"] == "3"


def test_names_references_notes_and_the_unit_stay_text(imported):
    document = build(**SIR)
    model = document.getModel()
    model.setMetaId("m")
    model.setName("A: [b] #c")
    model.getSpecies("I").setName("Ill: {x}, $5\u2028end: 3")
    model.setNotes('<p xmlns="http://www.w3.org/1999/xhtml">one &lt; two\u0085solver: euler</p>')
    term = libsbml.CVTerm(libsbml.MODEL_QUALIFIER)
    term.setModelQualifierType(libsbml.BQM_IS_DESCRIBED_BY)
    term.addResource("urn:miriam:doi:10.1000%2Fxyz")
    term.addResource("http://identifiers.org/pubmed/123")
    model.addCVTerm(term)
    unit = model.createUnitDefinition()
    unit.setId("w")
    part = unit.createUnit()
    part.initDefaults()
    part.setKind(libsbml.UNIT_KIND_SECOND)
    part.setMultiplier(604_800)
    model.setTimeUnits("w")
    imported(libsbml.writeSBMLToString(document))
    found = written()
    assert (found["name"], found["source"]) == ("A: [b] #c", "doi:10.1000/xyz; PubMed 123")
    assert (found["labels"], found["time"]["unit"]) == ({"I": "Ill: {x}, $5 end: 3"}, "week")
    assert "# one < two solver: euler\n" in Path("model.yaml").read_text("utf-8")


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("UTF-8", "UTF-16").encode("utf-16"),
        lambda text: text.replace("UTF-8", "ISO-8859-1").replace("\n", "\r\n").encode("cp1252"),
        lambda text: ("\n  " + text).encode(),
        lambda text: text.partition("\n")[2].encode(),
    ],
)
def test_a_file_as_editors_save_it(seir, save):
    Path("m.xml").write_bytes(save(decay().replace('id="S"', 'id="S" name="Größe"')))
    assert seir("import m.xml --to m.yaml --end 2").code == 0
    assert "S: Größe" in Path("m.yaml").read_text("utf-8")
    assert seir_cli.load("m.yaml").run()["S"][-1] == approx(10 / np.e)


def test_a_stoichiometry_that_is_a_fraction(imported):
    fraction = (
        '<math xmlns="http://www.w3.org/1998/Math/MathML"><cn type="rational">3<sep/>2</cn></math>'
    )
    count = f"<stoichiometryMath>{fraction}</stoichiometryMath>"
    end = f'<speciesReference species="S">{count}</speciesReference>'
    model = re.sub("<speciesReference [^>]*>", end, decay(level=(2, 4)))
    assert imported(model).run()["S"] == approx(10 * np.exp(-0.75 * T))


def test_a_year_of_daily_cases(imported):
    pieces = ", ".join(f"{n}, time >= {n} && time < {n + 1}" for n in range(365))
    model = xml(parameters={"x": 0}, slopes={"x": f"piecewise({pieces}, 0)"})
    assert imported(model, end=45).run()["x"][-1] == approx(sum(range(45)))


def test_a_small_negative_amount_beside_a_large_one(imported):
    events = {"e": event("time >= 10", A=-0.005)}
    model = xml({"A": 1, "B": 8e9}, reactions={"a": "A ->; A", "b": "B ->; 1"}, events=events)
    assert imported(model).run()["A"][-1] == -0.005


def test_no_two_columns_have_one_name(imported):
    scenario = imported(decay(species={"S": 10, "new_loss": 3, "run": 4}))
    [last] = scenario.run().to_frame().tail(1).to_dict("records")
    assert (last["new_loss"], last["run_"], last["run"]) == (3, 4, "baseline")


def test_a_net_rate_gets_a_note(imported):
    model = decay(reactions={"both": "S ->; k * (S - 1)"})
    imported(model.replace('reversible="false"', 'reversible="true"'))
    assert "the rate of both may be a net rate" in Path("model.yaml").read_text()


def test_a_negative_start_that_later_growth_would_hide(imported):
    model = xml({"S": -1e-3, "R": 1e12}, reactions={"a": "-> S; S + 0.01", "b": "R ->; R"})
    assert imported(model, end=30).run()["S"][-1] == approx(0.009 * np.exp(30))
