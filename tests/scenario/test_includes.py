"""Model files, and tables by group."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import seir_cli
from seir_cli.errors import InputError
from seir_cli.scenario import loader
from seir_cli.scenario.document import to_plain
from tests.scenario.samples import AGES, FLU, MODEL, changed, refusal, warnings, write

CONTACTS = "{by: [age, age], values: [[8, 1], [9, 2]]}"
POPULATION = "{by: age, values: [900, 100]}"
MATRIX_FILE = "age,old,young\nold,2,9\nyoung,1,8\n"


def using(model, text=FLU):
    return changed(MODEL, f"model: {model}\n", text)


def top(scenario):
    return scenario.run().metrics["top"]


def parameters(name):
    return to_plain(loader.load(name).document["parameters"])


@pytest.mark.parametrize(
    "content", [MODEL, MODEL.replace("model:\n", "").replace("\n  ", "\n")[2:], "model: SIR"]
)
def test_a_model_file_is_found_beside_the_scenario(content):
    write("study/models/mine.yaml", content)
    scenario = seir_cli.load(write("study/a.yaml", using("models\\mine.yaml")))
    assert top(scenario) == pytest.approx(top(seir_cli.loads(FLU)), rel=1e-8)


def test_a_model_file_lends_the_parameters_that_the_scenario_leaves_out():
    write("inner.yaml", MODEL + "parameters: {a: 1, b: 1, beta: 1}")
    write("outer.yaml", "model: inner.yaml\nparameters:\n  b: 2\n  c: 2\n  gamma[old]: 2")
    write("a.yaml", using("{use: outer.yaml, define: {c: S}}"))
    assert parameters("a.yaml") == {"a": 1, "b": 2, "beta": 0.3, "gamma": 0.1}


def test_what_a_model_file_does_not_lend_is_said():
    write("other.yaml", FLU)
    [notice] = loader.load(write("a.yaml", using("other.yaml"))).notices
    assert "not its initial, time, interventions, what_if, metrics" in notice


def test_an_error_points_into_the_model_file():
    write("mine.yaml", MODEL.replace("gamma", "gama"))
    assert str(refusal(using("mine.yaml")).place) == "mine.yaml, line 5"


@pytest.mark.parametrize(
    ("model", "advice"),
    [
        ("seir", "needs a value for sigma"),
        ("siir", "Did you mean 'sir'?"),
        ("", "'model' is empty"),
        ("mien.yaml", "Did you mean 'mine.yaml'?"),
        ("./", "is not a file"),
        ("loop.yaml", "'loop.yaml' includes itself"),
        ("{use: sir, compartments: [D]}", "N: S + I + R"),
        ("{use: mine.yaml, contacts: beta}", "no definition 'infectious_share'"),
        ("{use: sir, contacts: []}", "one matrix for each axis"),
    ],
)
def test_mistakes_in_naming_a_model(model, advice):
    write("mine.yaml", MODEL)
    write("loop.yaml", "model: back.yaml"), write("back.yaml", "model: loop.yaml")
    assert advice in str(refusal(using(model)))


@pytest.mark.parametrize(
    "text",
    [
        changed("beta: 0.3", "beta: 0.6\n  N: 2000", using("sir")),
        changed("beta: 0.3", "beta: 0.6", using("{use: sir, define: {N: 2 * (S + I + R)}}")),
    ],
    ids=["parameter", "definition"],
)
def test_the_scenario_may_say_what_n_is(text):
    assert top(seir_cli.loads(text)) == pytest.approx(top(seir_cli.loads(FLU)), rel=1e-8)


def test_paths_of_a_fit_hold_in_any_folder():
    fit = "fit:\n  data: a.csv\n  where: {data: x}\n  observe: {I: {column: I, data: b.csv}}"
    found = to_plain(loader.load(write("study/a.yaml", FLU + fit)).document["fit"])
    assert Path(found["data"]) == Path("study/a.csv").absolute()
    assert Path(found["observe"]["I"]["data"]) == Path("study/b.csv").absolute()
    assert found["where"] == {"data": "x"}


@pytest.fixture(scope="module")
def recovered_by_age():
    contacts, people = np.array([[8, 1], [9, 2]]), np.array([900, 100])

    def slope(_, y):
        s, i = y[:2], y[2:]
        infections = 0.03 * s * (contacts @ (i / people))
        return np.concatenate([-infections, infections - 0.1 * i])

    end = solve_ivp(slope, (0, 60), [900, 99, 0, 1], "DOP853", rtol=1e-11, atol=1e-11).y[:, -1]
    return people - end[:2] - end[2:]


TABLES = {
    "inline": AGES,
    "by label": changed(POPULATION, "{by: age, values: {old: 100, young: 900}}", AGES),
    "formulas": changed("[[8, 1], [9, 2]]", "[[2^3, 1], [90 * gamma, 2e+0]]", AGES),
    "exceptions": changed(POPULATION, "900\n  population[old]: 100", AGES),
    "files": changed(CONTACTS, "{by: [age, age], file: data/contacts.csv}", AGES)
    .replace(POPULATION, "{by: age, file: data/people.csv, column: people}")
    .replace("[young, old]", "{file: data/people.csv}"),
    "a sum": changed("model: sir", "model: {use: sir, contacts: home + 2 * work}", AGES).replace(
        f"contacts: {CONTACTS}",
        "home: {by: [age, age], values: [[2, 1], [9, 0]]}\n"
        "  work: {by: [age, age], values: [[3, 0], [0, 1]]}",
    ),
    "lent": changed(f"  contacts: {CONTACTS}\n", "", AGES).replace("sir", "data/model.yaml"),
    "odd labels": AGES.replace("[young, old]", '[0–64, "≥65, frail"]').replace(
        "I[old]", 'I["≥65, frail"]'
    ),
}


@pytest.mark.parametrize("form", TABLES)
def test_tables_by_group(form, recovered_by_age):
    write("study/data/contacts.csv", MATRIX_FILE)
    write("study/data/people.csv", "age,beds,people\nyoung,1,900\nold,2,100\n")
    lent = "model: sir\nparameters: {contacts: {by: [age, age], file: contacts.csv}}"
    write("study/data/model.yaml", lent)
    result = seir_cli.load(write("study/a.yaml", TABLES[form])).run()
    assert result["R"][-1] == pytest.approx(recovered_by_age, rel=1e-6)


def test_a_change_may_name_a_file(recovered_by_age):
    write("contacts.csv", MATRIX_FILE)
    scenario = seir_cli.loads(changed("[9, 2]", "[9, 5]", AGES))
    result = scenario.with_values({"contacts": "{by: [age, age], file: contacts.csv}"}).run()
    assert result["R"][-1] == pytest.approx(recovered_by_age, rel=1e-6)


def test_a_number_called_contacts_is_not_taken_for_a_matrix():
    text = changed(CONTACTS, "10", AGES).replace("0.03", "0.03 * contacts")
    assert "nothing links the groups" in warnings(text)


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("[900, 100]", "[900, 50, 50]", "has 3 here, but 'age' has 2 groups"),
        ("[9, 2]", "[9]", "has 1 here, but 'age' has 2 groups"),
        ("[9, 2]", "[-9, 2]", "cannot be negative"),
        ("[900, 100]", "{young: 900, odl: 100}", "Did you mean 'old'?"),
        ("[900, 100]", "{young: 900}", "needs 'old'"),
        ("values: [900, 100]", "values: [900, 100], file: a.csv", "not both"),
        ("values: [900, 100]", "file: a.csv", "there is no file 'a.csv'"),
        (POPULATION, "people.csv", "{by: age, file: people.csv}"),
        (CONTACTS, "[[8, 1], [9, 2]]", "{by: [age, age], values:"),
        ("by: [age, age]", "by: age", "For a matrix, write by: [age, age]"),
        ("[young, old]", "16", "needs the labels"),
        ("[young, old]", "people.csv", "age: {file: people.csv}"),
        ("by: age", "by: ages", "Did you mean 'age'?"),
        (POPULATION, "{young: 900, old: 100}", "{by: age, values:"),
        ("gamma: 0.1", "gamma[old]: 0.1", "Add one for the rest"),
        ("I[old]", "I[odl]", "Did you mean 'old'?"),
        ("[young, old]", "[young, young]", "given twice"),
        ("[young, old]", "{young: 900, old: 100}", "age: [young, old]"),
        ("groups:\n  age: [young, old]\n", "", "an axis that is not there"),
        ("sir", "{use: sir, contacts: [contacts, 2 * contacts]}", "Add them up"),
    ],
)
def test_mistakes_in_tables(old, new, advice):
    assert advice in str(refusal(changed(old, new, AGES)))


def test_points_between_thousands_are_noticed_in_a_table():
    assert "900.000 (scenario, line 6) is read as 900." in warnings(changed("900", "900.000", AGES))


def test_an_array_of_the_wrong_shape():
    with pytest.raises(InputError, match="must have 2 × 2 values"):
        seir_cli.loads(AGES).with_values({"contacts": {"by": ["age"] * 2, "values": np.eye(40)}})
