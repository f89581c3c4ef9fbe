from dataclasses import replace
from itertools import permutations, product

import pytest

from seir_cli.equations.system import System
from seir_cli.errors import InputError
from seir_cli.reproduction.infection import infer, rate_of
from seir_cli.reproduction.threshold import Threshold
from seir_cli.scenario import loader
from seir_cli.scenario.addresses import with_values
from tests.zoo import SEIR, SIR, WANING, WATER, ZOO, Model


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


DIRECT, DRINKING = "S -> I at 1e-4 * S * I", "S + W -> I at 1e-4 * S * W"
# A drink ends a pathogen's stay, so it infects with the chance 0.1 / (0.1 + 0.5).
BY_WATER = 2 / 0.1 / 6
SEVERAL_ENDS = {
    "beside direct infection": ("S I R W", [DRINKING, DIRECT, *WATER[1:]], BY_WATER + 1),
    "with waning": ("S I R W", [DRINKING, WANING, *WATER[1:]], BY_WATER),
    "beside another class": ("S V I R W", [DRINKING, "V -> I at V * I", *WATER[1:]], BY_WATER),
    "from a second reservoir": (
        "S I R W Z",
        [DRINKING, SIR[1], "-> Z at 2 * I", "Z -> W at Z", WATER[3]],
        BY_WATER,
    ),
    "counted": (
        "S I R W C",
        [DRINKING.replace("-> I", "-> I + C"), DIRECT, *WATER[1:]],
        BY_WATER + 1,
    ),
    "counted beside another class": (
        "S V I R C",
        ["S -> I + C at 3e-4 * S * I", "V -> I at 1e-4 * V * I", SIR[1]],
        3,
    ),
    "treated from a stock": ("S I R X", ["I + X -> R at I * X / 1000", DIRECT, SIR[1]], 0.5),
    "vaccinated from a stock": (
        "S V I R X",
        ["S + X -> V at S * X / 1000", DIRECT, "V -> I at 1e-5 * V * I", SIR[1]],
        1,
    ),
}


@pytest.mark.parametrize("name", SEVERAL_ENDS)
def test_another_order_of_the_ends_gives_the_same_r0_or_none(name):
    compartments, (flow, *others), r0 = SEVERAL_ENDS[name]
    ends, rate = flow.split(" at ")
    initial = "S: 990, I: 10" + ", X: 100" * ("X" in compartments)
    found = []
    for sides in product(*(permutations(side.split(" + ")) for side in ends.split(" -> "))):
        written = f"{' -> '.join(map(' + '.join, sides))} at {rate}"
        model = Model(compartments, [written, *others], initial=initial)
        try:
            found.append(Threshold(System(model.load())).r0)
        except InputError as error:
            found.append("'f0' is read as" in str(error) and None)
    assert found[0] == pytest.approx(r0)
    assert all(each in (None, pytest.approx(r0)) for each in found)


def test_what_an_infection_sheds_is_no_further_infection():
    system = System(Model("S I R W", [WATER[0].replace("-> I", "-> I + W"), *WATER[1:]]).load())
    assert rate_of(system, infer(system).counted) == "f0"
