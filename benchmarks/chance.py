"""Runs by chance against epydemix, plain Python and GillesPy2; memory of large ensembles."""

import csv
import math
import os
import random
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import yaml

from benchmarks import standard
from benchmarks.harness import Row, best_time, process, require_accuracy
from benchmarks.peers import by_odeint
from seir_cli.kernel import compiler
from seir_cli.scenario import loader
from seir_cli.studies.uncertainty import chance
from seir_cli.studies.uncertainty.digest import LEVELS
from seir_cli.studies.uncertainty.ensemble import Ensemble

_AGES = np.arange(16)
_CONTACTS = 0.25 + 3 * np.exp(-np.abs(_AGES - _AGES[:, None]) / 1.5)  # made up
_PEOPLE = np.linspace(5.2e6, 2.8e6, len(_AGES)).round()
_CONTAGION, _ONSET, _RECOVERY, _SEEDS, _DAYS = 0.035, 0.25, 0.2, 10, 180
_BANDS = {
    "groups": {"age": [f"a{age}" for age in _AGES]},
    "model": {
        "compartments": list("SEIR"),
        "flows": {
            "infection": f"S -> E at {_CONTAGION} * S * mix(contacts, I / people)",
            "onset": f"E -> I at {_ONSET} * E",
            "recovery": f"I -> R at {_RECOVERY} * I",
        },
    },
    "parameters": {
        "contacts": {"by": ["age", "age"], "values": _CONTACTS.tolist()},
        "people": {"by": "age", "values": _PEOPLE.tolist()},
    },
    "initial": {"S": "people - I", "I": _SEEDS},
    "time": {"end": _DAYS},
    "metrics": {"recovered": "final(R)"},
}
_VILLAGE, _BETA, _GAMMA = 1000, 0.3, 0.1
_SIR = {
    "model": "sir",
    "parameters": {"beta": _BETA, "gamma": _GAMMA},
    "initial": {"S": _VILLAGE - _SEEDS, "I": _SEEDS},
    "time": {"end": _DAYS},
    "metrics": {"recovered": "final(R)"},
}
_CHECKED_DAYS = (30, 90)


def _ours(source: str, kind: str, runs: int) -> np.ndarray:
    """Final R of each run, on one core. Compiling and the daily bands are part of the work."""
    compiler._machine_code.cache_clear()
    loaded = chance.with_solver(loader.loads(source), kind)
    summaries = {}
    for chunk in Ensemble(loaded, runs, kind).chunks(workers=1):
        chunk.merge_into(summaries)
    return summaries["baseline"].metrics.sample()[0]


def _row(work: str, peer: str, ours: tuple, theirs: tuple, target: float | None) -> Row:
    """Each side is its time and its final sizes, whose means must agree within chance."""
    (_, a), (_, b) = ours, theirs
    standard_error = math.sqrt(a.var() / len(a) + b.var() / len(b))
    require_accuracy(peer, abs(a.mean() - b.mean()) / standard_error, 4)
    times = [1e6 * seconds / len(sizes) for seconds, sizes in (ours, theirs)]
    return Row(work, peer, *times, "µs a run", target, f"{len(a):,} runs; peer {len(b):,}")


def _by_epydemix(runs: int) -> np.ndarray:
    from epydemix import EpiModel
    from epydemix.population import Population

    population = Population()
    population.add_population(_PEOPLE)
    population.add_contact_matrix(_CONTACTS)
    # Without its default population, epydemix would download one.
    model = EpiModel(compartments=list("SEIR"), use_default_population=True)
    model.set_population(population)
    model.add_transition("S", "E", "mediated", (_CONTAGION, "I"))
    model.add_transition("E", "I", "spontaneous", _ONSET)
    model.add_transition("I", "R", "spontaneous", _RECOVERY)
    nobody = np.zeros(len(_AGES))
    initial = {"S": _PEOPLE - _SEEDS, "E": nobody, "I": nobody + _SEEDS, "R": nobody}
    last_day = str(np.datetime64("2020-01-01") + _DAYS - 1)
    results = model.run_simulations("2020-01-01", last_day, initial, Nsim=runs, rng=1)
    return results.get_stacked_compartments()["R_total"][:, -1]


def _by_plain_python(runs: int) -> np.ndarray:
    """The loop that a student would write, with no NumPy call to slow it. It keeps daily rows."""
    generator, sizes = random.Random(1), []
    for _ in range(runs):
        s, i, r, t = _VILLAGE - _SEEDS, _SEEDS, 0, 0.0
        days = []
        while i:
            infection = _BETA * s * i / _VILLAGE
            hazard = infection + _GAMMA * i
            t += generator.expovariate(hazard)
            while len(days) < t and len(days) <= _DAYS:
                days.append((s, i, r))
            if t > _DAYS:
                break
            if generator.random() * hazard < infection:
                s, i = s - 1, i + 1
            else:
                i, r = i - 1, r + 1
        sizes.append(r)
    return np.array(sizes, dtype=float)


def _gillespy2_solver():
    """A function of the number of runs. Its C++ is built here, and so is not timed."""
    import gillespy2

    os.environ["PATH"] += os.pathsep + str(Path(sys.executable).parent)  # where scons is
    model = gillespy2.Model("sir")
    for name, people in ("S", _VILLAGE - _SEEDS), ("I", _SEEDS), ("R", 0):
        model.add(gillespy2.Species(name, people, mode="discrete"))
    for name, rate in ("b", _BETA / _VILLAGE), ("g", _GAMMA):
        model.add(gillespy2.Parameter(name, rate))
    model.add(gillespy2.Reaction("infection", {"S": 1, "I": 1}, {"I": 2}, rate="b"))
    model.add(gillespy2.Reaction("recovery", {"I": 1}, {"R": 1}, rate="g"))
    model.timespan(np.arange(_DAYS + 1.0))
    solver = gillespy2.SSACSolver(model)
    return lambda runs: np.array(
        [path["R"][-1] for path in model.run(solver=solver, number_of_trajectories=runs, seed=1)]
    )


def _chance_rows() -> Iterator[Row]:
    bands, sir = (yaml.safe_dump(scenario, sort_keys=False) for scenario in (_BANDS, _SIR))
    work = "16-band SEIR by daily `binomial` steps, one core"
    if find_spec("epydemix"):
        ours = best_time(partial(_ours, bands, "binomial", 2048))
        theirs = best_time(partial(_by_epydemix, 30))
        yield _row(work, "epydemix", ours, theirs, 200)
    else:
        yield Row.absent(work, "epydemix is not installed")
    work = "`exact` SIR of 1,000 people, one core"
    ours = best_time(partial(_ours, sir, "exact", 100_000))
    found = [_row(work, "plain Python", ours, best_time(partial(_by_plain_python, 1000)), 20)]
    if find_spec("gillespy2"):
        theirs = best_time(partial(_gillespy2_solver(), 2000))
        found.append(_row(work, "GillesPy2's C solver", ours, theirs, None))
    yield min(found, key=lambda row: row.theirs)


def _band_error(folder: Path) -> float:
    """The farthest that a band's edge lies from its level, as a share of all runs."""
    values = np.loadtxt(folder / "runs.csv", delimiter=",", skiprows=1, usecols=(-3, -2))
    with (folder / "bands.csv").open() as file:
        bands = {float(row["t"]): row for row in csv.DictReader(file) if row["series"] == "I"}
    return max(
        abs((column < float(bands[day][level])).mean() - share)
        for day, column in zip(_CHECKED_DAYS, values.T, strict=True)
        for level, share in LEVELS.items()
    )


def _draw_rows(folder: Path) -> Iterator[Row]:
    uncertain = "uncertain:\n  beta: uniform(0.1, 1)\n  sigma: lognormal(0.1, 0.2)\n"
    (folder / "draws.yaml").write_text(standard.SCENARIO + uncertain)
    command = ["-m", "seir_cli", "ensemble", "draws.yaml", "--out", "out"]
    command += [f"--metric=day_{day}=at(I, {day})" for day in _CHECKED_DAYS]
    seconds, megabytes = process([*command, "--runs", "100000"], folder)
    loop_seconds, _ = best_time(partial(by_odeint(1e-8), np.linspace(0.1, 1, 200)))
    note = f"peer scaled from 200 runs; bands within {_band_error(folder / 'out'):.3%} of the runs"
    work = "100,000 draws with bands and plots, a whole process"
    yield Row(work, "`odeint` loop, no bands", seconds, loop_seconds * 500, note=note)
    _, more_megabytes = process([*command, "--runs", "1000000"], folder)
    note = f"1,000,000 take {more_megabytes:.0f} MB; bands within {_band_error(folder / 'out'):.3%}"
    yield Row("Peak memory of 100,000 draws", "a budget", megabytes, 500, "MB", 1, note)


def rows() -> Iterator[Row]:
    yield from _chance_rows()
    with tempfile.TemporaryDirectory() as name:
        yield from _draw_rows(Path(name))
