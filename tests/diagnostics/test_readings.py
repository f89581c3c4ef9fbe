"""R0 where a file leaves it open. Expected values are closed forms, or SciPy's integrals."""

from dataclasses import replace
from math import erf, exp, pi, sqrt

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

from seir_cli.diagnostics import review
from seir_cli.diagnostics.readings import Readings
from seir_cli.equations.system import System
from seir_cli.errors import InputError
from seir_cli.scenario import loader
from tests.zoo import SIR, ZOO, Model, deaths

GIVEN, NOBODY = "people as given", "nobody protected"
START, SETTLED = "at the start", "at the disease-free equilibrium"
AT_ZERO, MEANS = "at t = 0", "with means over the run"

FRAIL = Model(
    "healthy immunocompromised I J R",
    [
        "healthy -> I at 0.2 * healthy * (I + J) / N",
        "immunocompromised -> J at 0.2 * immunocompromised * (I + J) / N",
        "I -> R at 0.25 * I",
        "J -> R at 0.025 * J",
    ],
    initial="healthy: 7990, immunocompromised: 2000, I: 10",
)
ADULTHOOD = Model(
    "C A I R",
    [
        "-> C at N / 27375",
        "C -> A at C / 6843.75",
        "C -> I at 0.3 * C * I / N",
        "A -> I at 0.1 * A * I / N",
        "I -> R at 0.2 * I",
        *deaths("C A I R", "1 / 27375"),
    ],
    initial="C: 20000, A: 79990, I: 10",
)
TURNOVER = Model(
    "H L I",
    [
        "H -> I at 0.5 * H * I / N",
        "L -> I at 0.05 * L * I / N",
        "H -> L at 0.009 * H",
        "L -> H at 0.001 * L",
        "I -> H at 0.01 * I",
        "I -> L at 0.09 * I",
    ],
    initial="H: 9990, L: 90000, I: 10",
)
RECRUITMENT = Model(
    "S I R U Y",
    [
        "S -> I at 0.15 * S * Y / N",
        "U -> Y at 0.15 * U * I / N",
        "I -> R at 0.2 * I",
        "-> U at A",
        *deaths("U Y", 0.1),
    ],
    initial="S: 9990, I: 10, U: 5000",
    inside="define: {N: S + I + R}",
    outside="parameters: {A: 5000}",
)
LEAKY = ZOO["vaccinated beforehand"]


def readings(model, within_reach=False):
    text = model if isinstance(model, str) else model.text
    return Readings(System(loader.loads(text)), within_reach)


def named(model, within_reach=False):
    return {reading.name: reading.value for reading in readings(model, within_reach).distinct}


@pytest.mark.parametrize(
    ("model", "given", "nobody"),
    [(FRAIL, 2.24, 8), (ADULTHOOD, 0.69989, 1.49973), (TURNOVER, 0.94960, 5)],
)
def test_classes_keep_their_people(model, given, nobody):
    assert readings(model).r0 == approx(given, abs=1e-5)
    assert named(model) == approx({GIVEN: given, NOBODY: nobody}, abs=1e-5)


@pytest.mark.parametrize(
    ("model", "old"), [(FRAIL, "healthy"), (FRAIL, "immunocompromised"), (TURNOVER, "L")]
)
@pytest.mark.parametrize("new", ["V", "vaccinated", "Q"])
def test_no_name_or_order_changes_the_readings(model, old, new):
    names = " ".join(reversed(model.compartments.split()))
    text = replace(model, compartments=names, flows=model.flows[::-1]).text.replace(old, new)
    assert named(text.replace("f2", "ageing")) == approx(named(model), rel=1e-12)


def test_a_name_decides_the_single_number_alone_and_says_so():
    by_name, plain = readings(LEAKY), readings(LEAKY.text.replace("V", "P"))
    assert (by_name.r0, plain.r0) == approx((3, 0.31 * 3 + 0.69 * 0.3), abs=0.02)
    assert "by its name, V" in next(by_name.notices())
    assert "P may be vaccinated" in next(plain.notices())


@pytest.mark.parametrize(("protected", "r0"), [("[P]", 3), ("P", 3), ("[]", 369 / 330)])
@pytest.mark.parametrize("name", ["P", "V"])
def test_protected_settles_it(protected, r0, name):
    text = replace(LEAKY, inside=f"protected: {protected}").text
    found = readings(text.replace("V", "P").replace("P", name))
    assert [found.r0, *(r.value for r in found.distinct)] == approx([r0, r0])
    assert not list(found.notices())


@pytest.mark.parametrize(
    ("protected", "message"),
    [("[I]", "carries infection"), ("[S, V]", "no place"), ("[W]", "not a comp"), ("", "blank")],
)
def test_what_cannot_be_protected(protected, message):
    with pytest.raises(InputError, match=message):
        review.review(replace(LEAKY, inside=f"protected: {protected}").load())


def test_the_vaccinated_go_back_to_their_own_level_of_risk():
    risks = {"A": 0.6, "B": 0.2, "P": 0.06, "Q": 0.02}
    flows = [f"{name} -> I at {beta} * {name} * I / N" for name, beta in risks.items()]
    flows += [SIR[1], "A -> P at A / 99", "B -> Q at B / 99"]
    model = Model("A B P Q I R", flows, initial="A: 100, B: 400, P: 150, Q: 350")
    assert named(model) == approx({GIVEN: 1.56, NOBODY: 3})


def test_children_who_never_become_immune_are_not_the_recovered():
    flows = ["-> C at N / 100", "C -> A at C / 25", "C -> I at 0.1 * C * I / N"]
    flows += ["A -> I at 0.3 * A * I / N", "I -> C at 0.02 * I", "I -> A at 0.07 * I"]
    model = Model("C A I", flows + deaths("C A I", 0.01), initial="C: 200, A: 800")
    assert readings(model).r0 == approx(0.2 + 0.8 * 3)


@pytest.mark.parametrize("name", ["mosquitoes", "two towns", "reinfection", "births and crowding"])
def test_what_is_not_open_has_one_reading(name):
    assert list(named(ZOO[name]).values()) == approx([ZOO[name].r0])


def test_recruitment():
    assert named(RECRUITMENT, True) == approx({START: 0.75, SETTLED: 2.371708}, abs=5e-7)


def test_logistic_growth_leads_away_from_the_empty_population():
    flows = ["S -> I at 3e-4 * S * I", "I -> at 0.1 * I", "-> S at 0.05 * S * (1 - S / 1000)"]
    assert named(Model("S I", flows, initial="S: 9, I: 1")) == approx({START: 0.03, SETTLED: 3})


def test_an_unstable_equilibrium_is_passed_by():
    flows = ["S -> I at 3e-4 * S * I", "I -> at 0.1 * I", "-> S at S^2 / 1000"]
    model = Model("S I", [*flows, "S -> at S * (0.09 + (S / 1000)^2)"], initial="S: 150")
    assert named(model) == approx({START: 0.45, SETTLED: 2.7})  # S rests at 100 and at 900


@pytest.mark.parametrize(("share", "is_shown"), [(0.047, False), (0.053, True)])
def test_a_run_must_get_a_twentieth_of_the_way(share, is_shown):
    mu = -np.log1p(-share) / 200
    flows = ["S -> I at 3e-4 * S * I", "I -> at 0.1 * I", f"-> S at {mu * 2000}", *deaths("S", mu)]
    model = Model("S I", flows)
    assert named(model) == approx({START: 3, SETTLED: 6})
    assert (SETTLED in named(model, within_reach=True)) == is_shown


def test_births_without_an_equilibrium_leave_the_verdict_open():
    found = readings(Model("S I", ["S -> I at 5e-5 * S * I", "I -> at 0.1 * I", "-> S at 10"]))
    assert not found.is_complete
    assert "from 0.5 at the start to about 1.5 within" in next(found.notices())


def test_births_vaccination_and_seasons_together():
    flows = ["S -> I at beta * S * I / N", "P -> I at 0.1 * beta * P * I / N", SIR[1]]
    flows += ["-> S at 20", "S -> P at 0.03 * S", *deaths("S P I R", 0.01)]
    seasons = "parameters: {beta: 0.33 * (1 + cos(pi * t / 50) / 2)}"
    model = Model("S P I R", flows, initial="S: 500, P: 500", outside=seasons)
    shares = [0.55, 1, 0.25 + 0.075]
    assert sorted(named(model).values()) == approx(sorted(np.outer([3, 4.5], shares).flat))
    assert named(model)[f"{GIVEN}, {SETTLED}, {MEANS}"] == approx(3 * 0.325)


def _mean(curve, points=()):
    return quad(curve, 0, 200, points=points or None, epsabs=1e-13)[0] / 200


@pytest.mark.parametrize(
    ("rate", "parameters", "mean"),
    [
        ("b * S * I / N", "b: 2 * c, c: 0.1 + t / 1000", 0.4),
        ("b * S * I / N", "b: c * c, c: 0.5 + t / 200", _mean(lambda t: (0.5 + t / 200) ** 2)),
        ("b * S * I / N", "b: {steps: {0: 0.3, 50: 0.1}}", 0.15),
        (
            "b * S * I / N",
            f"b: {{linear: { ({10 * k: 0.2 + k % 2 / 5 for k in range(21)}) }}}",
            0.3,
        ),
        ("b * S * I / N", "b: 'if(50 < t < 50.01, 2000.3, 0.3)'", 0.4),
        ("b * S * I / N", "b: 0.3 + exp(-((t - 90) / 20)^2)", 0.3 + sqrt(pi) / 10 * erf(4.5)),
        ("S * I / N / b", "b: 2 + t / 50", 1 / 4),
        ("(1 + t / 200) * S * I / N * (1 + t / 200) / 10", "b: 0", 7 / 30),
        ("S * I / (N * (2 + t / 50))", "b: 0", _mean(lambda t: 1 / (2 + t / 50))),
        ("if(t < 50, 0.2 * S, if(t < 100, 0.6 * S, 0.4 * S)) * I / N", "b: 0", 0.4),
        ("(0.2 * S + if(t > 150 and S > 5, 0.4 * S, 0)) * I / N", "b: 0", 0.3),
        ("S * (1 - exp(-exp(-t / 200) * I / N))", "b: 0", 1 - exp(-1)),
    ],
)
def test_means_over_the_run(rate, parameters, mean):
    lockdown = "interventions: {a: {start: 20, scale: {b: 0.5}}}"
    outside = f"parameters: {{{parameters}}}\n{lockdown}\nsolver: euler"
    found = named(Model("S I R", [f"S -> I at {rate}", SIR[1]], outside=outside))
    assert list(found) == [AT_ZERO, MEANS]
    assert found[MEANS] == approx(mean / 0.1, rel=1e-7)


def test_readings_within_one_per_cent_are_one():
    for slope, count in (0.018, 1), (0.022, 2):
        flow = f"S -> I at 0.3 * (1 + {slope} * t / 200) * S * I / N"
        assert len(named(Model("S I R", [flow, SIR[1]]))) == count


@pytest.mark.parametrize("count", [3, 260])
def test_groups_with_births_travel_and_seasons(count):
    random = np.random.default_rng(count)
    contacts, mu = random.uniform(0, 1, (count, count)) / count, random.uniform(0.01, 0.03, count)
    text = f"""
groups: {{town: [{", ".join(f"g{i}" for i in range(count))}]}}
model:
  compartments: [S, I]
  flows:
    infection: S -> I at S * mix(contacts, I) / 1000
    recovery: I -> at 0.1 * I
    birth: -> S at 30
    death: S -> at mu * S
    travel: S[g0] -> S[g1] at 0.02 * S
parameters:
  mu: {{by: town, values: {mu.tolist()}}}
  usual: {{by: [town, town], values: {contacts.tolist()}}}
  contacts: usual * (1 + t / 100)
initial: {{S: 1000}}
time: {{end: 200}}
"""
    people = 30 / mu
    people[0] = 30 / (mu[0] + 0.02)
    people[1] += 0.02 * people[0] / mu[1]
    start, settled = (
        np.abs(np.linalg.eigvals(s[:, None] * contacts / 100)).max()
        for s in (np.full(count, 1000), people)
    )
    assert list(named(text, True).values()) == approx([start, settled, 2 * start, 2 * settled])


def test_cases_who_travel_are_no_new_infections():
    text = """
groups: {patch: [a, b]}
model:
  compartments: [X, Y]
  flows:
    infection: X -> Y at X * Y
    recovery: Y -> at 0.1 * Y
    leaving: Y -> at 0.01 * Y
    coming: -> Y at mix(m, Y)
parameters: {m: {by: [patch, patch], values: [[0, 0.01], [0.01, 0]]}}
initial: {X: 1}
time: {end: 10}
"""
    assert readings(text).r0 == approx(10)
    by_hand = text.replace("mix(m, Y)", "0.01 * (sum(Y) - Y)")
    assert readings(by_hand).r0 == approx(10)
