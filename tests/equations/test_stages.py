"""Gamma-distributed stays, against the gamma distribution and chains written out for SciPy."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import seir_cli
from seir_cli import InputError
from tests.kit import run, text, warnings_about
from tests.textbook import FATAL, STAGED, changed

ENGINES = pytest.mark.parametrize("engine", ["numpy", "compiled"])


def cohort(stages=4, flows=(), **sections):
    """1000 people enter I at t = 0, and stay for 5 days on average."""
    model = {
        "compartments": ["I", "R", "D"],
        "stages": {"I": stages},
        "flows": {"recovery": "I -> R at 0.2 * I", **dict(flows)},
    }
    return text(**{"model": model, "initial": {"I": 1000}, "time": {"end": 20}} | sections)


def staying(t, stages=4):
    return stats.gamma.sf(t, stages, scale=5 / stages)


@ENGINES
@pytest.mark.parametrize("stages", [1, 2, 7, 50])
def test_the_stay_is_gamma_distributed(engine, stages):
    result = run(cohort(stages), engine)
    expected = 1000 * staying(result.times, stages)
    assert result.total("I") == approx(expected, rel=1e-6, abs=1e-5)
    assert result.flows["recovery"][1:] == approx(-np.diff(expected), rel=1e-5, abs=1e-5)


@ENGINES
@pytest.mark.parametrize(
    "solver",
    [{"method": "auto"}, {"method": "lsoda"}, {"method": "rk4", "step": 0.02}],
    ids=lambda solver: solver["method"],
)
def test_an_outbreak_with_stages(engine, solver):
    if (engine, solver["method"]) == ("compiled", "lsoda"):
        engine = "auto"
    result = run(changed(STAGED, solver=solver), engine)
    assert result.metrics["peak"] == approx(16333.11, abs=0.02)
    assert result.metrics["day"] == approx(65.334, abs=0.01)
    assert result.metrics["infections"] == approx(89255.94, abs=0.01)


def test_growth_solves_the_euler_lotka_equation():
    def excess(r):
        return 0.5 * (1 + r * 4 / 3) ** -3 * (1 - (1 + r * 5 / 4) ** -4) / r - 1

    summary = seir_cli.loads(STAGED).analyze().summary
    assert summary["R0"] == approx(2.5, rel=1e-12)
    assert summary["growth_rate"] == approx(brentq(excess, 0.01, 1), rel=1e-9)
    assert summary["growth_rate"] == approx(0.142733, abs=1e-6)
    assert summary["infected"] == ["E", "I"]
    assert summary["elasticities"] == approx({"beta": 1, "gamma": -1, "sigma": 0}, abs=1e-6)


@ENGINES
def test_flows_that_end_the_stay_share_it_and_each_strikes_at_any_stage(engine):
    result = run(FATAL, engine)
    assert result.metrics["dead"] == approx(2495.454, abs=1e-3)
    assert result.r0 == approx(0.6 / 0.01 * (1 - (0.6 / 0.61) ** 3), rel=1e-12)


def test_the_endemic_state_has_one_case_for_each_case():
    summary = seir_cli.loads(FATAL).analyze().summary
    [endemic] = [each for each in summary["equilibria"] if each["kind"] == "endemic"]
    s, i, r = (endemic["state"][name] for name in "SIR")
    assert (s + i + r) / s == approx(2.902710, abs=1e-6)
    assert 0.6 * s * i / (s + i + r) + 0.01 * s == approx(100)
    assert endemic["stable"]


@ENGINES
def test_during_strikes_at_any_stage(engine):
    flows = {"death": "I -> D at 0.1 * I"}
    result = run(cohort({"count": 4, "during": ["death"]}, flows, time={"end": 80}), engine)
    assert result.total("I")[:20] == approx(
        1000 * staying(result.times[:20]) * np.exp(-0.1 * result.times[:20]), rel=1e-6
    )
    assert result.total("R")[-1] == approx(1000 * (0.8 / 0.9) ** 4)


def test_a_rate_that_is_not_linear_is_read_on_the_total():
    def slope(_, y):
        leaving = 3 * 0.3 / (1 + y.sum() / 500) * y
        return np.append(0, leaving[:-1]) - leaving

    result = run(cohort(3, {"recovery": "I -> R at 0.3 * I / (1 + I / 500)"}))
    exact = solve_ivp(slope, (0, 20), [1000, 0, 0], rtol=1e-11, atol=1e-11, t_eval=result.times)
    assert result.total("I") == approx(exact.y.sum(axis=0), rel=1e-6)


@ENGINES
@pytest.mark.parametrize(
    ("action", "kept", "added"),
    [
        ({"move": "I -> D by 0.25 * I"}, 0.75, 0),
        ({"move": "-> I by 300"}, 1, 300),
        ({"assign": {"I": "0.75 * I"}}, 0.75, 0),
        ({"assign": {"I": "I + 300"}}, 1, 300),
    ],
)
def test_an_instant_change_adds_to_the_first_stage_and_takes_from_all(engine, action, kept, added):
    result = run(cohort(interventions={"a": {"start": 3, **action}}), engine)
    t = result.times[3:]
    expected = 1000 * kept * staying(t) + added * staying(t - 3)
    assert result.total("I")[3:] == approx(expected, rel=1e-6)


@ENGINES
@pytest.mark.parametrize("way", ["flow", "plain flow", "move"])
def test_people_keep_their_stage_in_another_group(engine, way):
    along = {"of": ["I"], "along": "place"}
    flows = {"flow": along | {"rates": 0.1}, "plain flow": "I[a] -> I[b] at 0.1 * I[a]"}
    source = cohort(
        flows={"trip": flows[way]} if way in flows else {},
        groups={"place": ["a", "b"]},
        initial={"I[a]": 1000},
        interventions={"x": {"start": 2, "move": along | {"shares": 0.4 * (way == "move")}}},
    )
    result = run(source, engine)
    t = result.times[2:]
    there = 0.4 if way == "move" else -np.expm1(-0.1 * t)
    assert result.compartments["I"][2:, 1] == approx(1000 * staying(t) * there, rel=1e-6)


def test_the_stay_may_differ_by_group():
    source = cohort(
        flows={"recovery": "I -> R at I / stay"},
        groups={"age": ["young", "old"]},
        parameters={"stay": {"by": "age", "values": [2, 9]}},
    )
    result = run(source)
    expected = 1000 * stats.gamma.sf(result.times[:, None], 4, scale=np.array([2, 9]) / 4)
    assert result.compartments["I"] == approx(expected, rel=1e-5, abs=1e-6)


def test_a_flow_stands_for_those_who_pass_it():
    source = cohort(
        flows={"report": "-> D at 0.5 * recovery"},
        metrics={"mode": "peak_time(recovery)", "early": "initial(recovery)"},
    )
    result = run(source)
    assert result.metrics == approx({"mode": 3 * 5 / 4, "early": 0}, abs=1e-5)
    assert result.total("D") == approx(result.total("R") / 2)


def test_the_count_is_an_address(seir):
    path = "stays.yaml"
    with open(path, "w") as file:
        file.write(cohort(metrics={"left": "at(I, 8)"}))
    rows = seir(f"sweep {path} --param stages.I=1,2,5,20 --json --no-plot").json["rows"]
    expected = [1000 * staying(8, count) for count in (1, 2, 5, 20)]
    assert [row["metrics"]["left"] for row in rows] == approx(expected, rel=1e-6)
    swept = seir_cli.load(path).sweep({"stages.I": [1, 2, 5, 20]})
    assert swept.metrics["left"] == approx(expected, rel=1e-6)
    [only] = seir(f"run {path} --set stages.I=5 --json --no-plot").json["runs"]
    [again] = seir("run outputs/stays/run/summary.json --json --no-plot --out again").json["runs"]
    assert only["metrics"]["left"] == again["metrics"]["left"] == approx(expected[2], rel=1e-6)


def test_a_what_if_gives_stages_to_a_model_without_any():
    source = changed(STAGED, model="seir", what_if={"real": {"stages.E": 3, "stages.I": 4}})
    result = seir_cli.loads(source).run(what_ifs=True)
    assert result.what_ifs["real"].metrics["peak"] == approx(16333.11, abs=0.01)


def test_a_fit_finds_the_mean_stay():
    days = np.arange(1, 15)
    source = cohort(
        flows={"recovery": "I -> R at I / stay"},
        parameters={"stay": 2},
        fit={"observe": {"I": "ill"}, "estimate": {"stay": [1, 20]}, "loss": "squares"},
    )
    fit = seir_cli.loads(source).fit(data={"t": days, "ill": 1000 * staying(days)})
    assert fit.summary["estimates"]["stay"]["value"] == approx(5, rel=1e-5)


@pytest.mark.parametrize(
    "use",
    [
        lambda: seir_cli.loads(changed(STAGED, uncertain={"stages.I": "uniform(1, 5)"})).ensemble(),
        lambda: seir_cli.loads(STAGED).optimize(vary={"stages.I": (1, 5)}, minimize="peak(I)"),
        lambda: seir_cli.loads(
            changed(STAGED, fit={"observe": {"I": "x"}, "estimate": {"stages.I": [1, 5]}})
        ).fit(data={"t": [1, 2, 3], "x": [1, 2, 3]}),
    ],
    ids=["uncertain", "optimize", "fit"],
)
def test_the_count_cannot_vary_smoothly(use):
    with pytest.raises(InputError, match="whole number"):
        use()


def test_an_infection_that_must_wait_for_the_last_stage_is_questioned():
    model = {
        "use": "sir",
        "stages": {"R": 3},
        "flows": {"waning": "R -> S at R / 90", "again": "R -> I at 0.01 * R * I / N"},
    }
    source = changed(STAGED, model=None, parameters=None)
    source = changed(source, model=model, parameters={"beta": 0.5, "gamma": 0.2})
    assert "during: [again]" in warnings_about(source)


def test_hundreds_of_stages_approach_a_fixed_stay():
    model = {"compartments": ["I", "R"], "flows": ["I -> R at I / 5"], "stages": {"I": 400}}
    result = run(text(model=model, initial={"I": 1}, time={"end": 6, "every": 0.25}))
    assert result.total("I") == approx(stats.gamma.sf(result.times, 400, scale=5 / 400), rel=1e-6)
