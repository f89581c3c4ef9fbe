"""Rt with groups, against the eigenvalues of matrices that are written out here."""

import numpy as np
import pytest
import yaml
from scipy.integrate import simpson, solve_ivp

from seir_cli.runtime.batch import Batch
from seir_cli.scenario import loader

CONTACTS = np.array([[5, 1, 0.5], [2, 3, 0.2], [0, 1, 4]])
TRAVEL = np.array([[0, 0.3, 0.1], [0.02, 0, 0.2], [0.5, 0, 0]])
NEAR = np.array([[0.9, 0.1], [0.3, 0.7]])
PEOPLE, GAMMA, EYE = np.array([1000.0, 3000, 500]), np.array([0.2, 0.1, 0.25]), np.eye(3)
INFECTION = "S -> I at beta * S * mix(contacts, I / people)"
ON_RECOVERY = "S -> I at beta * S * mix(contacts, recovery / people)"
TIMES = np.linspace(0, 40, 401)


def source(flows=(), compartments="SIR", groups=(), initial=(), more=(), **model):
    flows = {"infection": INFECTION, "recovery": "I -> R at gamma * I"} | dict(flows)
    return {
        "groups": {"age": list("abc")} | dict(groups),
        "model": {"compartments": list(compartments), "flows": flows, **model},
        "parameters": {
            "beta": 0.08,
            "contacts": {"by": ["age", "age"], "values": CONTACTS.tolist()},
            "people": {"by": "age", "values": PEOPLE.tolist()},
            "gamma": {"by": "age", "values": GAMMA.tolist()},
        }
        | dict(more),
        "initial": {"S": "people", "I": 5} | dict(initial),
        "time": {"end": 40},
    }


def new(state):
    return 0.08 * state["S"].reshape(3, 1) * CONTACTS / PEOPLE


def with_ageing(state):
    leaving = np.array([0.05, 0.05, 0])
    return new(state) @ np.linalg.inv(np.diag(GAMMA + leaving) - np.diag(leaving[:2], -1))


def with_stages_and_travel(state):
    stay = np.linalg.inv(np.diag(2 * GAMMA + TRAVEL.sum(axis=1)) - TRAVEL.T)
    return new(state) @ (stay + stay @ np.diag(2 * GAMMA) @ stay)


def on_recovery_with_travel(state):
    onwards = np.diag(2 * GAMMA) @ np.linalg.inv(np.diag(2 * GAMMA + TRAVEL.sum(axis=1)) - TRAVEL.T)
    return new(state) @ onwards @ onwards


def with_vectors(state):
    bites = 0.3 * state["S"].reshape(3, 1) / PEOPLE.sum() / 0.1
    uptake = 0.2 * state["U"] / PEOPLE.sum() / GAMMA[None]
    return np.block([[np.zeros((3, 3)), bites], [uptake, np.zeros((1, 1))]])


def in_two_towns(state):
    return 0.08 * state["S"].reshape(6, 1) * np.kron(CONTACTS / PEOPLE / GAMMA, NEAR)


def travelling(rates):
    return {"move": {"of": ["I"], "along": "age", "rates": rates}}


MODELS = {
    "plain": (source(), lambda x: new(x) / GAMMA),
    "an empty group": (
        source({"infection": INFECTION.replace("people", "N")}, initial={"S[b]": 0, "I[b]": 0}),
        lambda x: 0.08 * x["S"].reshape(3, 1) * CONTACTS * [1 / 1005, 0, 1 / 505] / GAMMA,
    ),
    "groups that never meet": (
        source({"infection": "S -> I at 0.4 * S * I / people"}),
        lambda x: np.diag(0.4 * x["S"].ravel() / PEOPLE / GAMMA),
    ),
    "one group infects all": (
        source({"infection": "S -> I at 1e-4 * S * I[b]"}),
        lambda x: 1e-4 * x["S"].reshape(3, 1) * EYE[1] / GAMMA,
    ),
    "stages cut short by death": (
        source({"death": "I -> at 0.1 * I"}, stages={"I": {"count": 3, "during": ["death"]}}),
        lambda x: new(x) * (1 - (3 * GAMMA / (3 * GAMMA + 0.1)) ** 3) / 0.1,
    ),
    "relapse": (
        source({"relapse": "R -> I at 0.01 * R", "death": "R -> at 0.03 * R"}),
        lambda x: new(x) / GAMMA / 0.75,
    ),
    "ageing": (source(travelling(0.05)), with_ageing),
    "stages and travel": (
        source(travelling(TRAVEL.tolist()), stages={"I": 2}),
        with_stages_and_travel,
    ),
    "infection at the end of a stay": (
        source({"infection": ON_RECOVERY}, stages={"I": 3}),
        new,
    ),
    "infection at the end of a stay, and travel": (
        source({"infection": ON_RECOVERY} | travelling(TRAVEL.tolist()), stages={"I": 2}),
        on_recovery_with_travel,
    ),
    "one well": (
        source(
            {"infection": "S -> I at 1e-5 * S * W", "shed": "-> W at I", "decay": "W -> at W / 2"},
            "SIRW",
            split={"W": []},
        ),
        lambda x: 2e-5 * x["S"].reshape(3, 1) / GAMMA,
    ),
    "shared vectors": (
        source(
            {
                "infection": "S -> I at 0.3 * S * Y / sum(people)",
                "uptake": "U -> Y at 0.2 * U * sum(I) / sum(people)",
                "replacement": "Y -> U at 0.1 * Y",
            },
            "SIRUY",
            initial={"U": 9000},
            split={"U": [], "Y": []},
        ),
        with_vectors,
    ),
    "two axes": (
        source(
            {"infection": "S -> I at beta * S * mix(near, mix(contacts, I / people))"},
            groups={"town": ["x", "y"]},
            more={"near": {"by": ["town", "town"], "values": NEAR.tolist()}},
        ),
        in_two_towns,
    ),
}


def solved(content, engine, **metrics):
    scenario = loader.loads(yaml.safe_dump(content | {"metrics": metrics}, sort_keys=False))
    outcome = Batch(scenario, engine=engine, record=lambda own: own.states, times=TIMES).run()
    outcome.raise_first_error()
    states = [{c: rows[i] for c, rows in outcome.series.items()} for i in range(len(TIMES))]
    return {name: values[0] for name, values in outcome.metrics.items()}, states


def radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
@pytest.mark.parametrize("name", MODELS)
def test_rt_is_the_largest_eigenvalue(name, engine):
    content, matrix = MODELS[name]
    found, states = solved(content, engine, first="initial(Rt)", at="at(Rt, 15)", last="final(Rt)")
    expected = [radius(matrix(states[row])) for row in (0, 150, -1)]
    assert list(found.values()) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("method", ["auto", "rodas5p"])
def test_rt_is_watched_and_integrated_within_steps(method):
    content, matrix = MODELS["ageing"]
    found, states = solved(
        content | {"solver": {"method": method}},
        "compiled",
        area="total(Rt)",
        spline="romberg(Rt)",
        one="at(Rt, first_time(Rt < 1))",
    )
    area = simpson([radius(matrix(state)) for state in states], x=TIMES)
    assert [found["area"], found["one"]] == pytest.approx([area, 1], rel=1e-7)
    assert found["spline"] == pytest.approx(area, rel=1e-4)


@pytest.mark.parametrize("couples_groups", [False, True])
def test_the_peak_of_rt_follows_the_slope_of_v(couples_groups):
    flows = {"infection": INFECTION.replace("beta", "1e-20")}
    flows["recovery"] = "I -> R at gamma * (1 + (t - 17.3)^2 / 400) * I"
    content = source(flows | (travelling(0.05) if couples_groups else {}))
    found, _ = solved(content, "compiled", when="peak_time(Rt)")
    assert found["when"] == pytest.approx(17.3, rel=1e-7)


BEDS = np.array([20.0, 45, 1000])


def with_beds():
    """By SciPy: S and the share of time with a free bed, at `TIMES`. A full ward is held full."""

    def share(y, full):
        return np.where(full, y[6:] / 10 / (0.1 * y[3:6]), 1)

    def slope(_, y, full):
        s, i, c = y.reshape(3, 3)
        infection, admission = new({"S": s}) @ i, 0.1 * i * share(y, full)
        return np.concatenate([-infection, infection - GAMMA * i - admission, admission - c / 10])

    def switch(k):
        def event(_, y, full):
            return share(y, full)[k] - 1 if full[k] else y[6 + k] - BEDS[k]

        event.terminal, event.direction = True, 1
        return event

    t, y, full, rows = 0, np.r_[PEOPLE, 5, 5, 5, 0, 0, 0], np.zeros(3, bool), []
    options = {"events": list(map(switch, range(3))), "rtol": 1e-12, "atol": 1e-12}
    while len(rows) < len(TIMES):
        piece = solve_ivp(slope, (t, 40), y, "DOP853", dense_output=True, args=(full,), **options)
        t, y = piece.t[-1], piece.y[:, -1]
        states = [piece.sol(x) for x in TIMES[len(rows) :] if x <= t]
        rows += [(state[:3], share(state, full)) for state in states]
        full = full ^ [len(found) > 0 for found in piece.t_events]
    return rows


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_rt_with_a_hard_capacity_in_each_group(engine):
    flows = {"admission": "I -> C at if(C < beds, 0.1 * I, 0)", "discharge": "C -> R at C / 10"}
    content = source(flows, "SICR", more={"beds": {"by": "age", "values": BEDS.tolist()}})
    days = range(0, 41, 5)
    found, _ = solved(content, engine, **{f"day{day}": f"at(Rt, {day})" for day in days})
    rows = with_beds()[::50]
    assert {int((share < 1).sum()) for _, share in rows} == {0, 2}
    expected = [radius(new({"S": s}) / (GAMMA + 0.1 * share)) for s, share in rows]
    assert list(found.values()) == pytest.approx(expected, rel=1e-7)
