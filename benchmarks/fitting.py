"""Fitting: against the script that an analyst would write, and the memory that a long file takes.

The US figures are not ours to keep in the project. They are read from the folder that
SEIR_TEST_DATA names, as in the tests.
"""

from __future__ import annotations

import datetime
import io
import json
import tempfile
from collections.abc import Iterator
from contextlib import redirect_stderr
from functools import partial
from pathlib import Path

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import minimize

from benchmarks.harness import DATA, Row, best_time, process, require_accuracy
from seir_cli.data.cases.reader import read_cases
from seir_cli.data.options import ReadOptions
from seir_cli.report import Document
from seir_cli.scenario import loader
from seir_cli.scenario.sections.fit import read_fit, with_data
from seir_cli.studies.fit.study import estimate

_US_FILE = DATA / "owid" / "full_data_2020-03-28.csv"
_US_FIT, _LOWEST_US_LOSS = "US fit", 3_250_472.3
_PLACES, _DAYS = 2_000, 1_000
_MEMORY_BUDGET = 500


def rows() -> Iterator[Row]:
    if _US_FILE.is_file():
        yield _us_fit()
    else:
        yield Row.absent(_US_FIT, "the data are absent; set SEIR_TEST_DATA")
    yield _long_file()


def _us_fit() -> Row:
    cases = read_cases(_US_FILE, ReadOptions({"location": "United States"}))
    confirmed, deaths = (cases.series(name).values for name in ("total_cases", "total_deaths"))
    peer = "`odeint` + Nelder-Mead"
    theirs, loss = best_time(lambda: _by_script(confirmed, deaths), repeats=5)
    require_accuracy(peer, abs(loss / _LOWEST_US_LOSS - 1), 1e-4)
    ours, loss = best_time(partial(_by_seir, intervals=False), repeats=5)
    require_accuracy("seir", abs(loss / _LOWEST_US_LOSS - 1), 1e-7)
    note = "ours searches globally, and theirs is one local descent"
    note += f"; {best_time(partial(_by_seir, intervals=True))[0]:.2f} s with intervals"
    return Row(_US_FIT, peer, ours, theirs, target=1, note=note)


def _by_seir(intervals: bool) -> float:
    scenario = loader.load("us_seircd")
    fit = with_data(read_fit(scenario), str(_US_FILE))
    with redirect_stderr(io.StringIO()):
        return estimate(scenario, fit, Document("fit"), seed=1, intervals=intervals).loss


def _by_script(confirmed: np.ndarray, deaths: np.ndarray) -> float:
    days, beta, sigma, gamma = np.arange(len(confirmed)), 0.75, 1 / 3, 1 / 4

    def slopes(state: np.ndarray, _: float, mu: float, tau: float) -> list[float]:
        s, e, i, r, _c, _d = state
        infection, recovery = beta * s * i / (s + e + i + r), gamma * i
        onward = sigma * e - recovery * (1 + tau + mu)
        return [-infection, infection - sigma * e, onward, recovery, tau * recovery, mu * recovery]

    def loss(values: np.ndarray) -> float:
        mu, tau, exposed = values
        if not (0 <= mu <= 1 and 0 <= tau <= 1 and 0 <= exposed <= 1e6):
            return np.inf
        *_, c, d = odeint(slopes, [330e6, exposed, 0, 0, 0, 0], days, (mu, tau)).T
        return float(np.mean((c - confirmed) ** 2) + 5 * np.mean((d - deaths) ** 2))

    return float(minimize(loss, [0.015, 0.1, 10], method="Nelder-Mead").fun)


def _long_file() -> Row:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        size = _write_long_file(folder / "long.csv")
        command = ["-m", "seir_cli", "data", "long.csv", "--column", "cases", "--no-plot"]
        selection = ["--where", "district=District 0007", "--out", "out"]
        seconds, megabytes = process([*command, *selection], folder)
        values = json.loads((folder / "out" / "summary.json").read_text())["values"]
    require_accuracy("seir", float(np.abs(values - 7 * np.arange(_DAYS)).max()), 0)
    work = f"Peak memory to filter a long file of {size / 1e6:.0f} MB"
    note = f"a whole process, in {seconds:.1f} s"
    return Row(work, "the budget", megabytes, _MEMORY_BUDGET, unit="MB", target=1, note=note)


def _write_long_file(path: Path) -> int:
    with path.open("w") as file:
        file.write("date,district,region,code,cases,deaths\n")
        for day in range(_DAYS):
            date = datetime.date(2020, 1, 1) + datetime.timedelta(day)
            file.writelines(
                f"{date},District {place:04},Region {place % 50:02},{place:04},"
                f"{place * day},{place * day // 50}\n"
                for place in range(_PLACES)
            )
    return path.stat().st_size
