"""Models whose R0 is known in closed form, each with something that could mislead."""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from seir_cli.scenario import loader

SIR = ["S -> I at 0.3 * S * I / N", "I -> R at 0.1 * I"]
SEIR = ["S -> E at 0.3 * S * I / N", "E -> I at 0.25 * E", "I -> R at 0.1 * I"]
WATER = ["S -> I at 0.0001 * S * (I + W)", SIR[1], "-> W at 2 * I", "W -> at 0.5 * W"]
WANING = "R -> S at R / 100"


@dataclass
class Model:
    """Flows are named f0, f1, ...; `new` has the indices of the new infections."""

    compartments: str
    flows: list[str]
    infected: str = ""
    r0: float = 3
    new: tuple[int, ...] = (0,)
    initial: str = "S: 990, I: 10"
    inside: str = ""
    outside: str = ""

    @property
    def text(self):
        flows = "".join(f"    f{i}: {flow}\n" for i, flow in enumerate(self.flows))
        return (
            f"model:\n  compartments: [{', '.join(self.compartments.split())}]\n  flows:\n{flows}"
            f"  {self.inside}\ninitial: {{{self.initial}}}\ntime: {{end: 200}}\n{self.outside}\n"
        )

    def load(self):
        return loader.loads(self.text)


def deaths(names, rate):
    return [f"{name} -> at {rate} * {name}" for name in names.split()]


LIVING = "define: {N: S + I + R}"
ZOO = {
    "misleading names": Model(
        "I S R", ["R -> S at 0.3 * R * S / N", "S -> I at 0.1 * S"], "S", initial="R: 99, S: 1"
    ),
    "counter that copies the rate": Model(
        "S I R C", [*SIR, "-> C at f0"], "I", initial="S: 990, I: 10, C: 50"
    ),
    "the dead inside N": Model(
        "S I R D",
        [*SIR, "I -> D at 0.05 * I"],
        "I",
        2,
        inside="define: {N: 1000 - D}",
    ),
    "the dead outside N": Model(
        "S I R D",
        ["S -> I at 0.0003 * S * I", SIR[1], "I -> D at 0.05 * I"],
        "I",
        2,
        initial="S: 900, I: 10, R: 90, D: 500",
        inside=LIVING,
    ),
    "hospital that infects": Model(
        "S I H R",
        ["S -> I at 0.3 * S * (I + 0.01 * H) / N", SIR[1], "I -> H at 0.1 * I", "H -> R at H / 10"],
        "I H",
        1.5 + 0.5 * 0.03,
    ),
    "deaths that rise with a full hospital": Model(
        "S I H R D",
        [*SIR, "I -> H at 0.1 * I", "H -> R at H / 10", "I -> D at 0.1 * I * (1 + H / 50)"],
        "I",
        1,
    ),
    "vaccine that leaks and wanes": Model(
        "S V I R",
        [*SIR, "V -> I at 0.03 * V * I / N", "S -> V at S / 99", "V -> S at V / 9", "R -> S at R"],
        "I",
        new=(0, 2),
        initial="S: 300, V: 600, I: 10, R: 90",
    ),
    "vaccinated beforehand": Model(
        "S V I R",
        [*SIR, "V -> I at 0.03 * V * I / N"],
        "I",
        new=(0, 2),
        initial="S: 300, V: 690, I: 10",
    ),
    "vaccinated beforehand, and waning": Model(
        "S V I R",
        [*SIR, "V -> I at 0.03 * V * I / N", WANING],
        "I",
        new=(0, 2),
        initial="S: 300, V: 690, I: 10",
    ),
    "leaky vaccine at birth, and waning": Model(
        "S V I R",
        [*SIR, "V -> I at 0.03 * V * I / N", WANING, "-> S at 2", "-> V at 8"],
        "I",
        new=(0, 2),
    ),
    "vaccine that keeps water safe, and waning": Model(
        "S V I R W",
        [*WATER, "V -> I at 0.0002 * V * I", "S -> V at S / 50", WANING],
        "I W",
        1 + 4,
        (0, 4),
    ),
    "vaccine that changes the mix of routes, and waning": Model(
        "S V I R W",
        [*WATER, "V -> I at 0.00002 * V * (I + 6 * W)", "S -> V at S / 50", WANING],
        "I W",
        1 + 4,
        (0, 4),
    ),
    "a class that is not bitten, and waning": Model(
        "S V I R U Y",
        [
            *SIR,
            "S -> I at 0.2 * S * Y / N",
            "U -> Y at 0.3 * U * I / N",
            "Y -> U at Y / 8",
            "V -> I at 0.3 * V * I / N",
            WANING,
        ],
        "I Y",
        1.5 + sqrt(1.5**2 + 0.2 * 8 * 0.3 * 2 * 10),
        (0, 2, 3, 5),
        "S: 990, I: 10, U: 2000",
        "define: {N: S + V + I + R}",
    ),
    "vaccine that only shortens illness, and waning": Model(
        "S V I J R",
        [
            "S -> I at 0.3 * S * (I + J) / N",
            "V -> J at 0.3 * V * (I + J) / N",
            SIR[1],
            "J -> R at 0.2 * J",
            "S -> V at S / 50",
            WANING,
        ],
        "I J",
        new=(0, 1),
    ),
    "a class that nobody is in, and waning": Model(
        "S H I R", [*SIR, "H -> I at 0.9 * H * I / N", WANING], "I", new=(0, 2)
    ),
    "reinfection at a higher risk": Model(
        "S I R",
        [*SIR, "R -> I at 0.6 * R * I / N", "-> S at 0.02 * N", *deaths("S I R", 0.02)],
        "I",
        0.3 / 0.12,
        (0, 2),
    ),
    "a share of a flow that strikes at any stage": Model(
        "S I R D",
        [*SIR, "I -> D at f1 / 10"],
        "I",
        3 * (1 - (0.03 / 0.13) ** 3),
        inside="stages: {I: {count: 3, during: [f1]}}",
    ),
    "water, and treatment from a stock": Model(
        "S I R W X",
        [*WATER, "I -> R at I * X / 1000"],
        "I W",
        (1 + 4) / 2,
        initial="S: 990, I: 10, X: 100",
        inside=LIVING,
    ),
    "vaccinated at birth": Model(
        "S P I R",
        [*SIR, "-> S at 0.002 * N", "-> P at 0.008 * N", *deaths("S P I R", 0.01)],
        "I",
        0.3 / 0.11,
        initial="S: 200, P: 790, I: 10",
    ),
    "vaccine that only shortens illness": Model(
        "S V I J R",
        [
            "S -> I at 0.3 * S * (I + J) / N",
            "V -> J at 0.3 * V * (I + J) / N",
            SIR[1],
            "J -> R at 0.2 * J",
        ],
        "I J",
        new=(0, 1),
        initial="S: 500, V: 490, I: 10",
    ),
    "a fixed number of mosquitoes": Model(
        "S I R M",
        ["S -> I at 0.1 * M / N * S * I / N", SIR[1]],
        "I",
        initial="S: 990, I: 10, M: 3000",
        inside=LIVING,
    ),
    "quarantine of contacts": Model(
        "S E I R Sq Eq",
        [
            "S -> E at 0.24 * S * I / N",
            "S -> Eq at 0.06 * S * I / N",
            "S -> Sq at 0.4 * S * I / N",
            "Sq -> S at Sq / 14",
            "Eq -> R at Eq / 14",
            *SEIR[1:],
        ],
        "E I",
        2.4,
    ),
    "funerals": Model(
        "S I F R D",
        ["S -> I at S * (0.2 * I + 0.5 * F) / N", SIR[1], "I -> F at 0.1 * I", "F -> D at F / 2"],
        "I F",
        1 + 0.5,
        inside=LIVING,
    ),
    "virus in a host": Model(
        "T I V",
        ["T -> I at 1e-4 * T * V", "I -> at 0.5 * I", "-> V at 100 * I", "V -> at 5 * V"],
        "I V",
        4,
        initial="T: 1000, V: 1",
    ),
    "immune bystanders": Model("S I R P", SIR, "I", initial="S: 490, P: 500, I: 10"),
    "vaccination prompted by cases": Model(
        "S V I R", [*SIR, "S -> V at S * I / N", "V -> S at V / 99"], "I"
    ),
    "reinfection": Model(
        "S I R",
        [*SIR, "R -> I at 0.1 * R * I / N", "R -> S at R / 99"],
        "I",
        new=(0, 2),
        initial="S: 90, I: 10, R: 900",
    ),
    "two levels of risk": Model(
        "A B I R",
        ["A -> I at 0.6 * A * I / N", "B -> I at 0.2 * B * I / N", SIR[1]],
        "I",
        0.25 * 6 + 0.75 * 2,
        (0, 1),
        "A: 200, B: 600, I: 10, R: 190",
    ),
    "imports and waning": Model(
        "S E I R",
        [*SEIR, "R -> S at R / 99", "S -> E at 1e-5 * S", "-> I at 2", "-> E at 1e-6 * N"],
        "E I",
    ),
    "imports inside the rate": Model(
        "S I R", ["S -> I at 0.3 * S * (I + 2) / N", SIR[1], "R -> S at R / 99"], "I"
    ),
    "births and crowding": Model(
        "S I R", [*SIR, "-> S at 0.02 * N", *deaths("S I R", "0.00002 * N")], "I", 0.3 / 0.12
    ),
    "infected at birth": Model(
        "S I R",
        [*SIR, "-> I at 0.01 * I", "-> S at 0.02 * N - 0.01 * I", *deaths("S I R", 0.02)],
        "I",
        0.31 / 0.12,
        (0, 2),
    ),
    "tracing": Model("S E I R Q", [*SEIR, "E -> Q at E * I / N", "Q -> R at Q / 9"], "E I"),
    "onset hastened by exposure": Model(
        "S E I R", [SEIR[0], "E -> I at E * (0.25 + I / N)", SEIR[2]], "E I"
    ),
    "relapse": Model("S I R", [*SIR, "R -> I at 0.01 * R", "R -> at 0.01 * R"], "I R", 6),
    "caution": Model("S I R", ["S -> I at 0.3 * exp(-I / 50) * S * I / N", SIR[1]], "I"),
    "chance of escape": Model("S I R", ["S -> I at S * (1 - exp(-0.3 * I / N))", SIR[1]], "I"),
    "limited treatment": Model("S I R", [*SIR, "I -> R at min(0.05 * I, 2)"], "I", 2),
    "water": Model(
        "S I R W",
        WATER,
        "I W",
        1 + 4,
        initial="S: 990, I: 10, W: 77",
    ),
    "cells that burst": Model(
        "T I V",
        ["T -> I at 1e-5 * T * V", "I -> 100 V at 0.5 * I", "V -> at 3 * V"],
        "I V",
        1e-5 * 10_000 * 100 / 3,
        initial="T: 10000, V: 10",
    ),
    "water that follows the share of the ill": Model(
        "S I R",
        ["S -> I at 0.3 * S * W", SIR[1]],
        "I W",
        inside="equations: {W: 0.1 * (I / N - W)}",
    ),
    "mosquitoes": Model(
        "S I R U Y",
        [
            "S -> I at 0.2 * S * Y / N",
            "U -> Y at 0.1 * U * I / N",
            SIR[1],
            "-> U at 0.125 * (U + Y)",
            *deaths("U Y", 0.125),
        ],
        "I Y",
        sqrt(0.2 / 0.125 * 0.1 * 5 / 0.1),
        (0, 1),
        "S: 990, I: 10, U: 4900, Y: 100",
        LIVING,
    ),
    "two strains": Model(
        "S I J R Q K",
        [
            SIR[0],
            "S -> J at 0.4 * S * (J + K) / N",
            "R -> K at 0.6 * R * (J + K) / N",
            SIR[1],
            "J -> Q at 0.1 * J",
            "K -> Q at 0.1 * K",
        ],
        "I J K",
        4,
        (0, 1, 2),
        "S: 490, I: 5, J: 5, R: 500",
    ),
    "two towns": Model(
        "S I R A B C",
        [
            "S -> I at 0.3 * S * I / 1000",
            "A -> B at 0.2 * A * B / 1000",
            SIR[1],
            "B -> C at 0.1 * B",
            "S -> A at 0.01 * S",
            "A -> S at 0.01 * A",
        ],
        "I B",
        3,
        (0, 1),
        "S: 990, I: 10, A: 1000",
    ),
}


def grouped(count, more=""):
    """SEIR with beta 0.03, sigma 0.25 and gamma 0.2, on a matrix that is far from symmetric."""
    random = np.random.default_rng(count)
    contacts = random.uniform(0, 1, (count, count)) ** 3 * 60 / count
    people = random.integers(1_000, 90_000, count).astype(float)
    text = f"""
groups: {{age: [{", ".join(f"g{i}" for i in range(count))}]}}
model:
  compartments: [S, E, I, R]
  flows:
    infection: S -> E at beta * S * mix(contacts, I / N)
    onset: E -> I at 0.25 * E
    recovery: I -> R at gamma * I
parameters:
  beta: 0.03
  gamma: 0.2
  contacts: {{by: [age, age], values: {contacts.tolist()}}}
  population: {{by: age, values: {people.tolist()}}}
initial: {{S: population - I, I: 10}}
time: {{end: 200}}
{more}
"""
    return loader.loads(text), contacts, people
