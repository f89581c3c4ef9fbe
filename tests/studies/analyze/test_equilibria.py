from math import pi

import numpy as np
import pytest
from scipy.optimize import brentq

from seir_cli import limits
from seir_cli.equations.system import System
from seir_cli.reproduction.threshold import Threshold
from seir_cli.scenario import loader
from seir_cli.studies.analyze.equilibria import find_steady_states
from seir_cli.studies.run.study import simulate
from tests.zoo import SEIR, SIR, Model, deaths, grouped

WANING = [*SIR, "R -> S at 0.01 * R"]


def settled(model):
    scenario = model.load() if isinstance(model, Model) else model
    return find_steady_states(Threshold(System(scenario)), simulate(scenario), "auto")


def test_measles_settles_through_damped_waves():
    flows = ["S -> E at 1000 * S * I", "E -> I at 365 / 8 * E", "I -> R at 73 * I", "-> S at 0.02"]
    model = Model("S E I R", flows + deaths("S E I R", 0.02), initial="S: 0.999, I: 0.001")
    free, endemic = settled(model).equilibria
    assert (free.totals(), free.stable) == (pytest.approx({"S": 1, "E": 0, "I": 0, "R": 0}), False)
    assert free.rt == pytest.approx(13.688878, abs=5e-7)
    s, i = endemic.totals()["S"], endemic.totals()["I"]
    assert (s, i) == pytest.approx((0.07305201, 0.0002537776), rel=2e-7)
    jacobian = [
        [-1000 * i - 0.02, 0, -1000 * s],
        [1000 * i, -45.645, 1000 * s],
        [0, 45.625, -73.02],
    ]
    assert endemic.stable
    assert endemic.period == pytest.approx(2 * pi / np.linalg.eigvals(jacobian).imag.max())


def test_the_total_is_kept_and_a_counter_keeps_rising():
    model = Model("S I R C", [*WANING, "-> C at f0"], inside="define: {N: S + I + R}")
    free, endemic = settled(model).equilibria
    assert free.totals() == pytest.approx({"S": 1000, "I": 0, "R": 0, "C": 0})
    assert endemic.totals() == pytest.approx(
        {"S": 1000 / 3, "I": 2000 / 33, "R": 20000 / 33, "C": None}
    )
    assert (free.stable, endemic.stable) == (False, True)


def test_below_the_threshold_only_the_disease_free_state_remains():
    [free] = settled(Model("S I", ["S -> I at 0.05 * S * I / N", "I -> S at 0.1 * I"])).equilibria
    assert (free.kind, free.stable, free.rt) == ("disease-free", True, pytest.approx(0.5))


def test_the_stronger_strain_excludes_the_other():
    flows = [*WANING, "S -> J at 0.4 * S * J / N", "J -> R at 0.1 * J"]
    found = [(e.totals()["S"], e.stable) for e in settled(Model("S I J R", flows)).equilibria]
    assert found == [(1000, False), (pytest.approx(250), True), (pytest.approx(1000 / 3), False)]


def test_a_leaky_vaccine_gives_two_stable_states():
    flows = ["S -> I at 5 * S * I / N", "V -> I at 0.5 * V * I / N", "I -> S at I"]
    model = Model("S I V", [*flows, "S -> V at 0.2 * S", "V -> S at 0.01 * V"])
    # With i = I / N: 5 s + 0.5 v = 1, s + v = 1 - i and 0.2 s = (0.5 i + 0.01) v.
    high, low = sorted(np.roots([2.5, -1.85, 0.06]), reverse=True)
    found = [(e.totals()["I"] / 1000, e.stable) for e in settled(model).equilibria]
    assert found == [(0, True), (pytest.approx(high), True), (pytest.approx(low), False)]


@pytest.mark.parametrize(("beta", "people"), [(0.3, 1e3), (0.3, 1e9), (0.09, 1e9)])
def test_a_closed_outbreak_ends_as_the_final_size_equation_says(beta, people):
    flows = [f"S -> E at {beta} * S * I / N", *SEIR[1:]]
    found = settled(Model("S E I R", flows, initial=f"S: {people} - 1, I: 1"))
    size = brentq(lambda r: 1 - (people - 1) * np.expm1(-10 * beta * r / people) - r, 1, people)
    [final] = found.equilibria
    assert (found.continuum, final.kind, final.stable) == (True, "final", True)
    assert final.totals() == pytest.approx(
        {"S": people - size, "E": 0, "I": 0, "R": size}, rel=1e-6
    )


def test_a_fixed_step_ends_where_its_run_does_and_a_lockdown_leaves_room_for_a_wave():
    unchecked, locked = settled(loader.load("us_abc")).equilibria
    assert (unchecked.totals()["r"], unchecked.stable) == (pytest.approx(0.9995782), True)
    assert (locked.totals()["r"], locked.stable) == (pytest.approx(0.007512168), False)


def test_groups_end_as_their_final_size_equation_says():
    scenario, contacts, people = grouped(3)
    left = np.zeros(3)
    for _ in range(200):
        left = (people - 10) * np.exp(-0.15 * contacts @ (1 - left / people))
    [final] = settled(scenario).equilibria
    assert final.state["S"].ravel() == pytest.approx(left, rel=1e-6)


def test_a_model_too_large_for_newton_is_run_to_its_endemic_state(monkeypatch):
    monkeypatch.setattr(limits, "EQUILIBRIUM_STATES", 1)
    found = settled(Model("S I R C", [*WANING, "-> C at f0"], inside="define: {N: S + I + R}"))
    expected = {"S": 1000 / 3, "I": 2000 / 33, "R": 20000 / 33, "C": None}
    assert (found.continuum, found.equilibria[0].totals()) == (None, pytest.approx(expected))


def test_starts_that_newton_loses_are_dropped():
    flows = [*SIR, "I -> R at 0.3 * I * S / N", "S -> E at if(S > 5, S, 0)", "-> V at min(R, 2)"]
    found = settled(Model("S E I R V", flows, initial="I: 1"))
    assert "endemic" not in [equilibrium.kind for equilibrium in found.equilibria]


@pytest.mark.parametrize("flow", ["-> S at 0.001 * N", "I -> at 0.0001 * I"])
def test_a_population_that_grows_or_drains_has_no_equilibrium(flow):
    assert settled(Model("S I R", [*WANING, flow])).equilibria == []
