"""The two executors agree, and no run depends on the others in its batch."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from seir_cli import InputError
from seir_cli.kernel import compiler
from seir_cli.runtime.batch import Batch
from seir_cli.scenario import loader
from tests.kit import run, sir, text

RATES = [
    "k * {a}",
    "k * {a} * {b} / N",
    "k * {a} * (1 + 0.5 * sin(t / 3))",
    "k * {a} / (1 + {b} / 300)",
    "k * {a} * exp(-{b} / 900)",
    "if(t > 11.3, k, k / 3) * {a}",
    "k * min({a}, 150)",
    "k * {a} * ({b} / N + 0.01)^0.7",
]
METRICS = {
    "peak": "peak(B)",
    "total": "total(f0)",
    "area": "romberg(B + C)",
    "reading": "at(C, 13.7)",
    "first": "first_time(B > 120)",
    "while": "time_while(A < 600)",
    "active": "active(i0)",
}
SOLVERS = [{"method": m, "step": 0.4} for m in ("euler", "heun", "rk4", "pece")] + [{}]


@st.composite
def scenarios(draw):
    def one_of(*options):
        return draw(st.sampled_from(options))

    def number(low, high):
        return draw(st.integers(low * 100, high * 100)) / 100 + 0.0037

    names = "ABCD"[: one_of(3, 4)]
    flows = {}
    for index in range(one_of(2, 3, 5)):
        a, b = ("A", "B") if index == 0 else draw(st.permutations(names))[:2]
        flows[f"f{index}"] = f"{a} -> {b} at {one_of(*RATES).format(a=a, b=b)}"
    interventions = {}
    for index in range(one_of(1, 2, 3)):
        timing = one_of(
            {"start": f"day + {number(0, 9)}"},
            {"start": "day", "duration": number(1, 4), "repeat": number(6, 9)},
            {"when": "B > 20 * day", "until": "B < 10 * day"},
            {"when": "A < 500 + day", "duration": number(3, 9)},
        )
        effect = one_of(
            {"scale": {"k": number(0, 1)}},
            {"set": {"k": 0.05}, "ramp": number(1, 5)},
            {"move": "A -> C by 0.2 * A"},
        )
        interventions[f"i{index}"] = timing | effect
    grouped = {"groups": {"age": ["a", "b", "c"]}} if draw(st.booleans()) else {}
    people = {"by": "age", "values": [400, 350, 150]} if grouped else 900
    return text(
        **grouped,
        model={"compartments": list(names), "flows": flows},
        parameters={"k": 0.1, "day": 5, "people": people},
        initial={"A": "people", "B": 10},
        time={"end": 30},
        solver=one_of(*SOLVERS),
        interventions=interventions,
        metrics=METRICS,
    )


def batch(source, addresses, engine, runs):
    return Batch(
        loader.loads(source),
        addresses,
        runs=runs,
        engine=engine,
        record=lambda system: system.states,
        times=[0, 3.3, 10, 30],
    )


@given(scenarios())
@settings(max_examples=12)
def test_the_executors_agree_on_random_models_and_schedules(source):
    values = np.random.default_rng(1).uniform([[0.02], [3]], [[0.3], [15]], (2, 5))
    # With 64 runs announced, the switches are compiled too.
    native, oracle = (batch(source, ["k", "day"], e, 64).run(values) for e in ("compiled", "numpy"))
    assert not oracle.failed.any()
    for name, expected in (oracle.metrics | oracle.series).items():
        found = (native.metrics | native.series)[name]
        assert found == approx(expected, rel=1e-8, abs=1e-8, nan_ok=True), name


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
@pytest.mark.parametrize("solver", [{}, {"method": "pece", "step": 0.5}])
def test_each_lane_keeps_its_own_times_and_a_failed_one_spoils_no_other(engine, solver):
    def source(start=0, beta=0.3, end=60):
        lockdown = {"a": {"start": start, "duration": 9, "scale": {"beta": 0.2}}}
        metrics = {"peak": "peak(I)", "area": "romberg(I)"}
        return sir(beta=beta, end=end, interventions=lockdown, solver=solver, metrics=metrics)

    values = [[3.3, 20, 25.1, 7, 31], [0.3, np.nan, 0.5, 0.3, 0.25], [60, 60, 45.2, -1, 80]]
    outcome = batch(source(), ["a.start", "beta", "time.end"], engine, 64).run(values)
    assert outcome.failed.tolist() == [False, True, False, True, False]
    for lane in (0, 2, 4):
        alone = run(source(*(row[lane] for row in values)), "numpy").metrics
        assert {name: found[lane] for name, found in outcome.metrics.items()} == approx(
            alone, 1e-10
        )


def test_results_do_not_depend_on_the_workers():
    betas = np.linspace(0.1, 1, 3001)
    one, three = (batch(sir(), ["beta"], "auto", 3001).run(betas, workers) for workers in (1, 3))
    assert all(np.array_equal(one.metrics[name], three.metrics[name]) for name in one.metrics)


def test_a_run_that_proves_long_is_compiled_midway():
    def oscillator(end):
        model = {"equations": {"x": "v", "v": "-x"}}
        return run(text(model=model, initial={"x": 1}, time={"end": end, "every": end}))

    short, long = oscillator(1), oscillator(300)
    assert (short.engine, long.engine) == ("numpy", "compiled")
    assert long.total("x")[-1] == approx(np.cos(300), abs=1e-7)


def test_numpy_takes_over_where_llvmlite_is_missing(monkeypatch):
    monkeypatch.setattr(compiler, "is_available", lambda: False)
    assert batch(sir(), ["beta"], "auto", 10**6).engine == "numpy"
    with pytest.raises(InputError, match="needs llvmlite"):
        batch(sir(), ["beta"], "compiled", 1)


def test_lsoda_cannot_be_forced_to_compile():
    with pytest.raises(InputError, match="cannot be compiled"):
        run(sir(solver={"method": "lsoda"}), "compiled")
