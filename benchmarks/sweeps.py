"""The standard sweep beside its peers, on more cores, and by the million."""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import seir_cli
from benchmarks import peers, standard
from benchmarks.harness import Row, best_time, process, require_accuracy
from benchmarks.standard import CHECKED, DAYS, STEPS, TOLERANCE, TOLERANCES, Solver, cheapest, error

_RUNS = 400_000
_MICRO, _HEYOKA = "µs a run", "heyoka, batches of 8"
# Each peer with its settings to try, and a number of runs that takes a fraction of a second.
_PEERS = {
    "`solve_ivp` loop": (peers.by_solve_ivp, TOLERANCES, 64),
    "`odeint` loop": (peers.by_odeint, TOLERANCES, 512),
    "libRoadRunner": (peers.by_roadrunner, TOLERANCES, 1024),
    "diffrax, `vmap` and `jit`": (peers.by_diffrax, TOLERANCES, 4096),
    "NumPy RK4 over a batch": (peers.by_numpy_rk4, STEPS, 4096),
    _HEYOKA: (peers.by_heyoka, TOLERANCES, 16384),
}


def _microseconds(solve: Solver, runs: int) -> float:
    return 1e6 * best_time(partial(solve, np.linspace(0.1, 1, runs)))[0] / runs


def _ours(values: dict[str, object], workers: int = 1) -> Solver:
    scenario = seir_cli.loads(standard.SCENARIO).with_values(values)
    return lambda betas: scenario.sweep({"beta": betas}, workers=workers).metrics["peak"]


def _best_of_ours() -> tuple[float, str]:
    """The time of the fastest method that is accurate enough, and its setting."""
    located, timed = standard.references(None), []
    for method in ("dopri5", "dop853"):

        def solver(rtol: float, method: str = method) -> Solver:
            return _ours({"solver.method": method, "solver.rtol": rtol})

        rtol = cheapest(TOLERANCES, lambda rtol: error(solver(rtol)(CHECKED), located))
        timed.append((_microseconds(solver(rtol), _RUNS), f"`{method}` at {rtol:g}"))
    return min(timed)


def _peer_times() -> dict[str, tuple[float, float]]:
    daily, found = standard.references(DAYS), {}
    for name, (build, settings, runs) in _PEERS.items():
        try:
            setting = cheapest(settings, lambda s, build=build: error(build(s)(CHECKED), daily))
        except ImportError:
            print(f"{name} is not installed, and is left out.", file=sys.stderr)
            continue
        found[name] = _microseconds(build(setting), runs), setting
    return found


def _with_lockdown() -> float:
    starts = np.random.default_rng(0).uniform(5, 100, _RUNS)
    scenario = seir_cli.loads(standard.WITH_LOCKDOWN)

    def ours(betas):
        values = {"beta": betas, "lockdown.start": starts[: len(betas)]}
        return scenario.sweep(values, workers=1).metrics["peak"]

    located = [standard.reference(b, None, s) for b, s in zip(CHECKED, starts, strict=False)]
    require_accuracy("seir", error(ours(CHECKED), np.array(located)), TOLERANCE)
    return _microseconds(ours, _RUNS)


def _whole_process(solve_ivp_microseconds: float) -> Row:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "standard.yaml").write_text(standard.SCENARIO)
        command = ["-m", "seir_cli", "sweep", "standard.yaml", "--param"]
        seconds, megabytes = process([*command, "beta=0.1:1:1e6"], folder, repeats=2)
        tenfold, tenfold_megabytes = process([*command, "beta=0.1:1:1e7"], folder)
    work, allowed = "`seir sweep`, 1,000,000 runs by `auto`", 2000 * solve_ivp_microseconds / 1e6
    note = (
        f"{megabytes:.0f} MB; ten times as many take {tenfold:.0f} s and {tenfold_megabytes:.0f} MB"
    )
    return Row(work, "2,000 `solve_ivp` runs", seconds, allowed, "s", 1, note)


def rows() -> Iterator[Row]:
    (tuned, setting), theirs = _best_of_ours(), _peer_times()
    # The targets were set against heyoka. On some processors, NumPy is about as fast.
    fastest = _HEYOKA if _HEYOKA in theirs else min(theirs, key=theirs.get)
    peer, peer_setting = theirs[fastest]
    others = ", ".join(
        f"{name} {time:,.0f}" for name, (time, _) in theirs.items() if name != fastest
    )
    note = f"{setting}; peer at {peer_setting:g}. In µs: {others}"
    yield Row("Standard sweep, tuned", fastest, tuned, peer, _MICRO, 10, note)
    require_accuracy("auto", error(_ours({})(CHECKED), standard.references(None)), TOLERANCE)
    turns = [[_microseconds(_ours({}, workers), _RUNS) for workers in (1, 2)] for _ in range(3)]
    one, two = map(min, zip(*turns, strict=True))
    note = f"{two:.2g} µs on two cores; {_with_lockdown():.2g} µs with a lockdown's start swept too"
    yield Row("Standard sweep by `auto`", fastest, one, peer, _MICRO, 4, note)
    yield _whole_process(theirs["`solve_ivp` loop"][0])
