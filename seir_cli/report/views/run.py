"""The tables and files of `seir run`."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import asdict

import numpy as np

from seir_cli.diagnostics.readings import Readings
from seir_cli.kernel.graph import Array
from seir_cli.report import Document, naming, number
from seir_cli.report.figures import groups as group_plots
from seir_cli.report.figures import run as run_plots
from seir_cli.report.output.csv_text import Column
from seir_cli.report.views import groups, opening
from seir_cli.report.views.cells import Cells
from seir_cli.report.views.metrics import metric_table
from seir_cli.scenario.records import BASELINE, Scenario
from seir_cli.studies.run.study import Run, over_groups

FILES = ("trajectory.csv", "compartments", "what_ifs")
_MOST_ROWS_SHOWN, _PAGE = 25, 80


def show(document: Document, runs: Mapping[str, Run], log: bool) -> None:
    baseline = runs[BASELINE]
    document.fields |= fields(runs)
    title, *told = "\n".join(opening.lines(baseline.system)).split("\n")
    # Output to a file is not wrapped, and a description may be a whole paragraph.
    filled = (
        textwrap.fill(line, _PAGE, break_long_words=False, break_on_hyphens=False) for line in told
    )
    document.say("\n".join([title, *filled]))
    readings = (run.readings for run in runs.values() if run.readings)
    if named := next((each for each in readings if each.contradicted_r0 is not None), None):
        document.notice(two_r0s(named))
    metric_table(document, runs)
    schedule_table(document, runs)
    _exact_table(document, baseline)
    document.csv("trajectory.csv", trajectory(runs))
    document.figure("compartments", lambda: run_plots.compartments(baseline, log))
    if len(runs) > 1:
        document.figure("what_ifs", lambda: run_plots.overlay(runs, log))
        document.main_picture = "what_ifs"
    if baseline.scenario.groups:
        groups.tables(document, runs)
        groups.write_csv(document, runs)
        group_plots.draw_all(document, runs, log)


def fields(runs: Mapping[str, Run]) -> dict[str, object]:
    described = [
        {
            "name": name,
            "metrics": run.metrics,
            "R0": run.r0,
            "R0_readings": reading_fields(run.readings),
            "events": [asdict(event) for event in run.events],
            "engine": run.engine,
            **({"groups": groups.fields(run)} if run.scenario.groups else {}),
        }
        for name, run in runs.items()
    ]
    return {"engine": runs[BASELINE].engine, "runs": described}


def describe_solver(scenario: Scenario) -> str:
    solver = scenario.solver
    options = "".join(f", {key} {setting.text}" for key, setting in solver.options.items())
    return f"Solved by {solver.method}{options}."


def reading_fields(readings: Readings | None) -> list[dict[str, object]]:
    return [{"name": r.name, "value": r.value} for r in readings.distinct] if readings else []


def two_r0s(readings: Readings) -> str:
    return (
        f"the parameter R0 is {number(readings.contradicted_r0)}, but the flows give an R0 of "
        f"{' or '.join(number(reading.value) for reading in readings.distinct)}, "
        "counting every way in which a case infects and ends. The table shows the latter."
    )


def schedule_table(document: Document, runs: Mapping[str, Run]) -> None:
    rows = []
    for name, run in runs.items():
        time = run.scenario.time
        for intervention, spans in run.spans().items():
            moments = [time.date_of(t) or t for t in (spans[0][0], spans[-1][1])]
            length = sum(end - start for start, end in spans)
            rows.append([name, intervention, len(spans), *moments, length])
    if rows:
        units = runs[BASELINE].scenario.time.units or "time"
        document.table(["run", "intervention", "starts", "from", "to", f"{units} active"], rows)


def _exact_table(document: Document, run: Run) -> None:
    columns: dict[str, Array] = {"t": run.times}
    labels = naming.distinct(run.scenario, run.exact)
    for name, exact in run.exact.items():
        computed, exact = run.total(name), over_groups(exact)
        label = labels[name]
        columns |= {
            label: computed,
            f"exact {label}": exact,
            f"error in {label}": abs(computed - exact),
        }
    if run.exact:
        count = len(run.times)
        stride = -(-count // _MOST_ROWS_SHOWN)
        shown = sorted({*range(0, count, stride), count - 1})
        title = f"One row in {stride:,}; trajectory.csv has them all." if stride > 1 else ""
        document.table(list(columns), [[c[row] for c in columns.values()] for row in shown], title)


def trajectory(runs: Mapping[str, Run]) -> list[tuple[str, Column]]:
    """One row for each run, time and group."""
    changing = list(dict.fromkeys(name for run in runs.values() for name in run.changing))
    dated = any(run.scenario.time.start for run in runs.values())
    tables = [list(_columns(name, run, changing, dated)) for name, run in runs.items()]
    headers = [header for header, _ in tables[0]]
    columns = [np.concatenate([table[i][1] for table in tables]) for i in range(len(headers))]
    return list(zip(headers, columns, strict=True))


def _columns(
    name: str, run: Run, changing: list[str], dated: bool
) -> Iterator[tuple[str, np.ndarray]]:
    values = list(run.compartments.items())
    for compartment, exact in run.exact.items():
        values.append((f"exact_{compartment}", exact))
        values.append((f"error_{compartment}", abs(run.compartments[compartment] - exact)))
    values += [(f"new_{flow}", passed) for flow, passed in run.flows.items()]
    blank = np.full((len(run.times), *map(len, run.scenario.groups.values())), np.nan)
    values += ({name: run.parameters.get(name, blank) for name in changing} | run.shown).items()
    cells = Cells(run.scenario.groups, (array for _, array in values))
    yield "run", np.full(len(run.times) * cells.count, name, dtype=object)
    yield "t", np.repeat(run.times, cells.count)
    if dated:
        dates = np.array(run.scenario.time.date_cells(run.times), dtype=object)
        yield "date", np.repeat(dates, cells.count)
    yield from cells.labels(len(run.times))
    yield from ((header, cells.column(array)) for header, array in values)
