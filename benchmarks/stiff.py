"""A model with one fast rate: a sweep of it beside libRoadRunner, and one run beside a mild one."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

import seir_cli
from benchmarks.harness import Row, best_time, process, require_accuracy
from benchmarks.standard import TOLERANCE, TOLERANCES, Solver, cheapest, error

_FLOWS = {
    "infection": ("S", "I", "beta * S * W / (W + 1e5)"),
    "recovery": ("I", "R", "0.2 * I"),
    "waning": ("R", "S", "R / 730"),
    "shedding": ("", "W", "k * I"),
    "decay": ("W", "", "k * W"),
}
_END, _RATE = 1000, 1000
_SCENARIO = f"""
model:
  compartments: [S, I, R, W]
  flows: { {name: f"{a} -> {b} at {rate}" for name, (a, b, rate) in _FLOWS.items()} }
parameters: {{beta: 0.5, k: {_RATE}}}
initial: {{S: 99990, I: 10}}
time: {{end: {_END}}}
metrics: {{immune: final(R)}}
"""
_CHECKED = np.linspace(0.3, 1, 8)
_SWEEPS = {"Stiff sweep, tuned": 20, "Stiff sweep by `auto`": 5}


def _by_radau(beta: float) -> float:
    def slope(_, y):
        s, i, r, w = y
        infection = beta * s * w / (w + 1e5)
        return [r / 730 - infection, infection - 0.2 * i, 0.2 * i - r / 730, _RATE * (i - w)]

    return solve_ivp(slope, (0, _END), [99990, 10, 0, 0], "Radau", rtol=1e-10, atol=1e-14).y[2, -1]


def _by_roadrunner(rtol: float) -> Solver:
    import antimony
    import roadrunner

    reactions = "".join(f"{a} -> {b}; {rate}; " for a, b, rate in _FLOWS.values())
    antimony.loadAntimonyString(
        f"{reactions} S = 99990; I = 10; R = 0; W = 0; beta = 1; k = {_RATE}"
    )
    runner = roadrunner.RoadRunner(antimony.getSBMLString(antimony.getMainModuleName()))
    runner.timeCourseSelections = ["R"]
    runner.integrator.relative_tolerance = runner.integrator.absolute_tolerance = rtol

    def final(beta):
        runner.reset()
        runner["beta"] = beta
        return runner.simulate(0, _END, 2)[-1, 0]

    return lambda betas: np.array([final(beta) for beta in betas])


def _ours(rtol: float | None) -> Solver:
    values = {"solver.method": "rodas5p", "solver.rtol": rtol} if rtol else {}
    scenario = seir_cli.loads(_SCENARIO).with_values(values)
    return lambda betas: scenario.sweep({"beta": betas}, workers=1).metrics["immune"]


def _microseconds(solve: Solver, runs: int) -> float:
    return 1e6 * best_time(partial(solve, np.linspace(0.3, 1, runs)))[0] / runs


def _sweeps() -> Iterator[Row]:
    expected = np.array([_by_radau(beta) for beta in _CHECKED])
    theirs, ours = (
        cheapest(TOLERANCES, lambda rtol, tool=tool: error(tool(rtol)(_CHECKED), expected))
        for tool in (_by_roadrunner, _ours)
    )
    require_accuracy("auto", error(_ours(None)(_CHECKED), expected), TOLERANCE)
    peer = _microseconds(_by_roadrunner(theirs), 256)
    for (work, target), rtol in zip(_SWEEPS.items(), (ours, None), strict=True):
        note = (f"`rodas5p` at {rtol:g}; " if rtol else "") + f"peer at {theirs:g}"
        time = _microseconds(_ours(rtol), 16384)
        yield Row(work, "libRoadRunner", time, peer, "µs a run", target, note)


def _one_run() -> Row:
    command = ["-m", "seir_cli", "run", "pond.yaml", "--no-plot", "--set"]
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "pond.yaml").write_text(_SCENARIO)
        rounds = [
            [process([*command, f"k={k}"], Path(name))[0] for k in (_RATE, 0.2)] for _ in range(5)
        ]
    stiff, mild = map(min, zip(*rounds, strict=True))
    work = "`seir run` of a stiff model, without plots"
    return Row(work, "the same with a slow rate", stiff, mild, "s", 1 / 1.5)


def rows() -> Iterator[Row]:
    try:
        yield from _sweeps()
    except ImportError:
        yield from (Row.absent(work, "libRoadRunner is not installed") for work in _SWEEPS)
    yield _one_run()
