from dataclasses import replace

import pytest

from seir_cli.equations.system import System
from seir_cli.errors import InputError
from seir_cli.reproduction.infection import infer
from seir_cli.scenario import loader
from seir_cli.scenario.addresses import with_values
from tests.zoo import SEIR, SIR, ZOO, Model


@pytest.mark.parametrize("name", ZOO)
def test_structure_is_read_from_the_flows(name):
    model = ZOO[name]
    infection = infer(System(model.load()))
    assert infection.compartments == tuple(model.infected.split())
    assert infection.flows == tuple(f"f{index}" for index in model.new)


@pytest.mark.parametrize(
    ("name", "changes", "infected"),
    [
        ("brazos", {"N": "S + E + I + R"}, ("E", "I")),
        ("brazos", {"beta": 0}, ("E", "I")),
        ("egypt", {}, ("E", "I")),
        ("hospital_limit", {}, ("E", "I")),
        ("us_abc", {}, ("i",)),
        ("us_seircd", {}, ("E", "I")),
    ],
)
def test_bundled_scenarios(name, changes, infected):
    infection = infer(System(with_values(loader.load(name), changes)))
    assert (infection.compartments, infection.flows) == (infected, ("infection",))


def test_relapse_beside_reinfection_is_left_to_the_user():
    model = Model("S I R", [*SIR, "R -> I at 0.01 * R", "R -> I at 0.1 * R * I / N"])
    with pytest.raises(InputError, match=r"whether R is infected(.|\n)*infected: \["):
        infer(System(model.load()))
    for named, flows in ("I, R", ("f0",)), ("I", ("f0", "f3")):
        assert infer(System(replace(model, inside=f"infected: [{named}]").load())).flows == flows


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (Model("S I", ["S -> I at 0.1 * S"]), "no flow of this model looks like an infection"),
        (
            Model("S I R", ["S -> at S * I", "-> I at S * I", SIR[1]], inside="infected: [I]"),
            "Write it as one flow, S -> I",
        ),
        (Model("S E I R", SEIR, inside="infected: [I]"), "no flow brings new cases into I"),
        (
            Model(
                "S E L I R",
                [SEIR[0], "E -> L at E", "L -> I at L", SEIR[2]],
                inside="infected: [E, I]",
            ),
            "also passes through L",
        ),
    ],
)
def test_refusals_give_their_reason(model, message):
    with pytest.raises(InputError, match=message):
        infer(System(model.load()))


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize(
    ("infection", "read_as", "infected"),
    [("W + S -> I at S * W", "W -> I", "I, W"), ("S -> C + I at S * I", "S -> C", "I")],
)
def test_ends_in_a_misleading_order_are_pointed_out(infection, read_as, infected, named):
    flows = [infection, "I -> 100 W at I", "W -> at W"]
    model = Model("S I W C", flows, inside=f"infected: [{infected}]" if named else "")
    with pytest.raises(InputError, match=f"'f0' is read as {read_as}"):
        infer(System(model.load()))
