"""Models split by age and region, against `solve_ivp` with a vectorised right-hand side."""

import tempfile
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np
import yaml
from scipy.integrate import solve_ivp

import seir_cli
from benchmarks.harness import Row, best_time, process, require_accuracy
from benchmarks.standard import TOLERANCE, TOLERANCES, cheapest, error
from seir_cli.kernel import compiler

_AGES, _SIGMA, _GAMMA, _END = 16, 0.25, 0.2, 365
_DAYS = np.arange(_END + 1.0)
_PEER = "`solve_ivp`, vectorised"


class _Country:
    """Made-up people, who mostly meet those of their own age and region."""

    def __init__(self, regions: int) -> None:
        ages, places = np.arange(_AGES), np.arange(regions)
        self.contacts = 0.25 + 3 * np.exp(-np.abs(ages - ages[:, None]) / 1.5)
        near = np.exp(-np.abs(places - places[:, None]) * 10 / regions)
        self.travel = 0.95 * np.eye(regions) + 0.05 * near / near.sum(axis=1, keepdims=True)
        self.people = np.outer(np.linspace(1.3, 0.7, _AGES), 4e6 / regions * (1.5 + np.sin(places)))

    def write(self, folder: Path) -> Path:
        groups = {"age": [f"a{i}" for i in range(_AGES)]}
        tables = {"contacts": (["age", "age"], self.contacts), "people": (["age"], self.people)}
        mixed, seeded = "mix(contacts, I / people)", "I"
        if len(self.travel) > 1:
            groups["region"] = [f"r{i}" for i in range(len(self.travel))]
            tables["people"] = (["age", "region"], self.people)
            tables["travel"] = (["region", "region"], self.travel)
            mixed, seeded = f"mix(travel, {mixed})", "I[r0]"
        for name, (_, values) in tables.items():
            np.savetxt(folder / f"{name}.csv", values, delimiter=",")
        flows = {
            "infection": f"S -> E at beta * S * {mixed}",
            "onset": f"E -> I at {_SIGMA} * E",
            "recovery": f"I -> R at {_GAMMA} * I",
        }
        files = {name: {"by": axes, "file": f"{name}.csv"} for name, (axes, _) in tables.items()}
        scenario = {
            "groups": groups,
            "model": {"compartments": list("SEIR"), "flows": flows},
            "parameters": {"beta": 0.035, **files},
            "initial": {"S": "people - I", seeded: 10},
            "time": {"end": _END},
            "metrics": {"peak": "peak(I)", "recovered": "final(R)"},
        }
        (path := folder / "country.yaml").write_text(yaml.safe_dump(scenario, sort_keys=False))
        return path

    def solve(self, beta: float, rtol: float, method: str = "RK45"):
        """The compartments `(4, ages, regions, days)`."""

        def slope(t, y):
            s, e, i, _ = y.reshape(4, *self.people.shape)
            met = self.contacts @ (i / self.people)
            infection = beta * s * (met @ self.travel.T if len(self.travel) > 1 else met)
            onset, recovery = _SIGMA * e, _GAMMA * i
            return np.concatenate([-infection, infection - onset, onset - recovery, recovery], None)

        y = np.zeros((4, *self.people.shape))
        y[2, :, 0] = 10
        y[0] = self.people - y[2]
        found = solve_ivp(slope, (0, _END), y.ravel(), method, _DAYS, rtol=rtol, atol=rtol / 1000)
        return found.y.reshape(*y.shape, -1)


def _curve_error(found, expected) -> float:
    """As `seir compare` has it: the worst of any compartment and group, over its height."""
    return float((np.abs(found - expected).max(axis=-1) / expected.max(axis=-1)).max())


def _sweep(folder: Path) -> Row:
    country, betas = _Country(1), np.linspace(0.025, 0.06, 8)
    scenario = seir_cli.load(country.write(folder))

    def theirs(rtol: float, method: str = "RK45"):
        curves = [country.solve(beta, rtol, method).sum(axis=(1, 2)) for beta in betas]
        return np.array([(c[2].max(), c[3, -1]) for c in curves])

    def ours(rtol: float, values=betas):
        variant = scenario.with_values({"solver.rtol": rtol})
        return variant.sweep({"beta": values}, workers=1).metrics

    exact, tight = theirs(1e-12, "DOP853"), ours(1e-12)
    require_accuracy("seir", error(tight["recovered"], exact[:, 1]), 1e-9)
    their_rtol = cheapest(TOLERANCES, lambda rtol: error(theirs(rtol), exact))
    our_rtol = cheapest(TOLERANCES, lambda r: max(error(m, tight[k]) for k, m in ours(r).items()))
    many = np.linspace(betas[0], betas[-1], 8192)
    times = (
        1e6 * best_time(partial(ours, our_rtol, many))[0] / len(many),
        1e6 * best_time(partial(theirs, their_rtol))[0] / len(betas),
    )
    note = f"rtol {our_rtol:g}; peer at {their_rtol:g}"
    return Row("Sweep of a 16-band SEIR, one core", _PEER, *times, "µs a run", 30, note)


def _one_run(folder: Path, regions: int) -> Row:
    country = _Country(regions)
    path = country.write(folder)
    exact = country.solve(0.035, 1e-11, "DOP853")
    scenario = seir_cli.load(path)

    @cache
    def at(rtol: float):
        return scenario.with_values({"solver.rtol": rtol})

    def ours(rtol: float):
        compiler._machine_code.cache_clear()  # so that every run pays for compiling
        return at(rtol).run()

    def our_error(rtol: float) -> float:
        curves = np.array(list(ours(rtol).compartments.values()))
        return _curve_error(np.moveaxis(curves, 1, -1), exact)

    our_rtol = cheapest(TOLERANCES, our_error)
    their_rtol = cheapest(TOLERANCES, lambda r: _curve_error(country.solve(0.035, r), exact))
    require_accuracy("auto, by default", our_error(1e-9), TOLERANCE)
    times = (
        best_time(partial(ours, our_rtol))[0],
        best_time(partial(country.solve, 0.035, their_rtol))[0],
    )
    _, megabytes = process(["-c", f"import seir_cli; seir_cli.load({str(path)!r}).run()"], folder)
    note = f"{megabytes:.0f} MB; rtol {our_rtol:g}; peer at {their_rtol:g}"
    return Row(f"One run, 16 ages × {regions} regions", _PEER, *times, "s", 1, note)


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        yield _sweep(Path(name))
        yield _one_run(Path(name), 50)
        yield _one_run(Path(name), 500)
