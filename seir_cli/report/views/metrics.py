"""The metrics of one run or of several, each with its change from the first run."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from seir_cli.diagnostics.readings import labels
from seir_cli.report import Document, naming, number
from seir_cli.report.formatting import MISSING, relative_change
from seir_cli.studies.run.study import Run

MOST_SIDE_BY_SIDE = 4  # More would not fit in 80 columns beside the metrics' labels.


def metric_table(document: Document, runs: Mapping[str, Run], with_r0: bool = True) -> None:
    r0_rows = _r0_rows(runs) if with_r0 else []
    if with_r0:
        notices = [list(run.readings.notices()) for run in runs.values() if run.readings]
        document.notice(*next(filter(None, notices), []))
    (_run_by_run if len(runs) > MOST_SIDE_BY_SIDE else _side_by_side)(document, runs, r0_rows)


def _side_by_side(document: Document, runs: Mapping[str, Run], r0_rows: list[list[object]]) -> None:
    first = next(iter(runs.values()))
    rows: list[list[object]] = []
    for name in first.metrics:
        rows.append([first.scenario.label_and_name(name), *_values(runs, name)])
        if dates := _dates(runs, name):
            rows.append(["  date", *dates])
        if len(runs) > 1:
            rows.append(["  change", "", *_changes(runs, name)])
    document.table(["metric", *runs], rows + r0_rows)


def _run_by_run(document: Document, runs: Mapping[str, Run], r0_rows: list[list[object]]) -> None:
    (first_name, first), *_ = runs.items()
    headers, key = naming.metric_columns(first.scenario, first.metrics)
    columns: list[list[object]] = []
    for name, header in zip(first.metrics, headers, strict=True):
        columns.append([header, *_values(runs, name)])
        if dates := _dates(runs, name):
            columns.append(["date", *dates])
    top, *rows = zip(["run", *runs], *columns, *r0_rows, strict=True)
    document.table(list(map(str, top)), rows)
    changes = zip(list(runs)[1:], *(_changes(runs, name) for name in first.metrics), strict=True)
    document.table(["run", *headers], changes, f"Change from the {first_name}:")
    if key:
        document.say(key)


def _values(runs: Mapping[str, Run], name: str) -> list[object]:
    is_moment = next(iter(runs.values())).scenario.is_moment(name)
    values = (run.metrics[name] for run in runs.values())
    return ["never" if value is None and is_moment else value for value in values]


def _dates(runs: Mapping[str, Run], name: str) -> list[object]:
    """Empty unless the metric is a moment of a dated scenario."""
    scenario = next(iter(runs.values())).scenario
    if not (scenario.is_moment(name) and scenario.time.start):
        return []
    moments = ((run.scenario.time, run.metrics[name]) for run in runs.values())
    return [None if t is None else time.date_of(t) for time, t in moments]


def _changes(runs: Mapping[str, Run], name: str) -> list[str]:
    first, *others = runs.values()
    return [change_of(first, run, name) for run in others]


def change_of(first: Run, run: Run, name: str) -> str:
    """Moments are compared by the calendar, where the runs start on different days."""
    value, is_moment = run.metrics[name], first.scenario.is_moment(name)
    if is_moment and value is not None:
        value += run.scenario.time.days_after(first.scenario.time)
    return change(first.metrics[name], value, is_moment)


def change(base: float | None, value: float | None, is_moment: bool) -> str:
    """Relative, except for a moment or from a base of 0."""
    if base is None or value is None:
        return MISSING
    if np.isclose(value, base, rtol=1e-8, atol=0):
        return "0"
    if is_moment or base == 0:
        return f"{'+' if value > base else ''}{number(value - base, 4)}"
    return relative_change(base, value)


def _r0_rows(runs: Mapping[str, Run]) -> list[list[object]]:
    """A row for each reading that stands apart in any run."""
    label = "R0 of the flows" if "R0" in next(iter(runs.values())).metrics else "R0"
    readings = [run.readings for run in runs.values()]
    choices = list(dict.fromkeys(r.choice for each in readings if each for r in each.distinct))
    return [
        [
            f"{label}, {name}" if choices[1:] else label,
            *(each.value_at(choice) if each else None for each in readings),
        ]
        for name, choice in zip(labels(choices), choices, strict=True)
    ]
