from dataclasses import replace
from math import log, sqrt

import numpy as np
import pytest

from seir_cli.equations.system import System
from seir_cli.reproduction.threshold import Threshold
from seir_cli.scenario import loader
from seir_cli.scenario.addresses import with_values
from seir_cli.studies.analyze.elasticity import elasticities
from seir_cli.studies.analyze.immunity import immunity_of_each
from seir_cli.studies.analyze.study import analyze
from seir_cli.studies.analyze.trajectory import trace
from seir_cli.studies.run.study import simulate
from tests.zoo import SEIR, SIR, ZOO, Model, grouped


def slopes(scenario):
    return elasticities(scenario, Threshold(System(scenario)))


def test_growth_doubling_and_herd_immunity_of_seir():
    found = analyze(Model("S E I R", SEIR).load())
    growth = (-0.35 + sqrt(0.15**2 + 4 * 0.25 * 0.3)) / 2
    assert found.invasion.growth_rate == pytest.approx(growth, rel=1e-13)
    assert found.invasion.doubling_time == pytest.approx(log(2) / growth, rel=1e-13)
    assert found.invasion.herd_immunity == pytest.approx(2 / 3, rel=1e-13)
    assert found.trajectory.rt == pytest.approx(3 * found.trajectory.totals["S"] / 1000, rel=1e-12)


@pytest.mark.parametrize(("beta", "growth"), [(0.05, -0.05), (0.1, 0)])
def test_what_does_not_spread_needs_no_immunity(beta, growth):
    found = analyze(Model("S I R", [f"S -> I at {beta} * S * I / N", SIR[1]]).load())
    assert (found.invasion.growth_rate, found.invasion.herd_immunity) == pytest.approx(
        (growth, 0), abs=1e-15
    )


def test_elasticities_are_exact_and_follow_what_depends_on_a_parameter():
    # R0 is the parameter R0 / (1 + tau + mu), as beta is R0 * gamma.
    expected = {"R0": 1, "beta": 1, "tau": -0.1 / 1.115, "mu": -0.015 / 1.115}
    expected |= {"gamma": 0, "sigma": 0, "population": 0}
    assert slopes(loader.load("us_seircd")) == pytest.approx(expected, abs=1e-13)


def test_elasticity_of_one_groups_parameter_matches_differences():
    scenario = with_values(grouped(3)[0], {"gamma[g1]": "2 * population[g0] * beta / 1e4"})
    low, high = (
        Threshold(System(with_values(scenario, {"beta": 0.03 * np.exp(step)}))).r0
        for step in (-1e-5, 1e-5)
    )
    found = slopes(scenario)
    assert found["beta"] == pytest.approx(log(high / low) / 2e-5, rel=1e-7)
    assert (found["beta"] < 0.99, found["contacts"]) == (True, pytest.approx(1, rel=1e-12))


def test_immunity_of_hosts_alone_goes_by_the_square_of_r0():
    found = immunity_of_each(Threshold(System(ZOO["mosquitoes"].load())))
    assert found == pytest.approx({"S": 1 - 1 / 8, "U": 1 - 1 / 8}, rel=1e-12)


def test_immunity_of_one_level_of_risk_may_not_suffice():
    # A alone gives an R0 of 1.5 and B alone 0.5, so A must come down to 0.5.
    model = ZOO["two levels of risk"]
    model = replace(model, flows=[flow.replace("0.2 * B", "B / 15") for flow in model.flows])
    found = immunity_of_each(Threshold(System(model.load())))
    assert found == {"A": pytest.approx(2 / 3), "B": None}


def test_assumptions_are_told():
    seasons = Model("S I R", ["S -> I at (0.3 + 0.1 * sin(t)) * S * I / N", SIR[1]])
    assert "change with time" in analyze(seasons.load()).notices[0]
    assert "V is taken to be vaccinated" in analyze(ZOO["vaccinated beforehand"].load()).notices[0]


def test_rt_of_many_groups_over_time():
    scenario, contacts, people = grouped(70)
    scenario = with_values(scenario, {"solver.method": "rk4", "time.end": 60})
    run = simulate(scenario)
    trajectory = trace(run, "numpy")
    susceptible = run.compartments["S"][-1]
    expected = np.abs(np.linalg.eigvals(0.15 * susceptible[:, None] * contacts / people)).max()
    assert trajectory.rt[-1] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("solver", ["", "solver: {rtol: 1e-9}"], ids=["resumed", "solved anew"])
def test_many_groups_end_at_the_final_size_and_rt_follows_them(solver):
    scenario, contacts, people = grouped(130, solver)
    analysis = analyze(with_values(scenario, {"time.end": 64}))
    left = np.zeros(130)
    for _ in range(500):
        left = (people - 10) * np.exp(-0.15 * contacts @ (1 - left / people))
    [final] = analysis.steady_states.equilibria
    assert final.state["S"].ravel() == pytest.approx(left, rel=1e-7)
    trajectory = analysis.trajectory
    for t, rt in list(zip(trajectory.times, trajectory.rt, strict=True))[::9]:
        matrix = 0.15 * analysis.run.compartments["S"][int(t), :, None] * contacts / people
        assert rt == pytest.approx(np.abs(np.linalg.eigvals(matrix)).max(), rel=1e-5)
