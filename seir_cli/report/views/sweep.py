"""The table, the CSV and the JSON of `seir sweep`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from seir_cli.kernel.graph import Array
from seir_cli.report import Document, naming, number
from seir_cli.report.figures import sweep as sweep_plots
from seir_cli.report.output import csv_text
from seir_cli.report.views.run import describe_solver
from seir_cli.runtime.tally import Tally
from seir_cli.scenario.records import Scenario
from seir_cli.studies.sweep.axes import Axis
from seir_cli.studies.sweep.study import Extent, Rows, Sweep, join
from seir_cli.studies.values import is_time

FILES = ("sweep.csv", "curves", "metrics", "heat_map")
_MOST_ROWS_KEPT = 10_000
_MOST_ROWS_SHOWN, _SAMPLE_ROWS = 60, 11
_COARSE_RUNS = 3_600


def show(
    document: Document,
    scenario: Scenario,
    axes: Sequence[Axis],
    engine: str,
    workers: int | None,
    scheduler: str | None,
    log: bool,
) -> None:
    """Runs the grid a chunk at a time, and writes each as it comes."""
    is_small = np.prod([axis.count for axis in axes], dtype=float) <= _MOST_ROWS_KEPT
    sweep = Sweep(scenario, axes, engine, csv_text.exact_rows if is_small else csv_text.rows)
    kept: list[Rows] = []
    tally, extents = Tally(), {name: Extent() for name in scenario.metrics}
    headers = [*(axis.address for axis in axes), *scenario.metrics, "problem"]
    with (
        document.csv_stream("sweep.csv", headers) as write,
        document.progress("Sweeping", sweep.count) as advance,
    ):
        for rows in sweep.rows(workers, scheduler):
            write(rows.csv)
            tally.merge(rows.tally)
            for name, extent in extents.items():
                extent.add(rows.metrics[name], rows.values)
            kept += [rows] if is_small else []
            advance(len(rows.problems))
    tally.raise_if_all_failed()
    whole = join(kept) if is_small else None
    _summarise(document, sweep, tally, extents, whole)
    document.when_plotting(lambda: _add_figures(document, sweep, whole, workers, log))


def show_rows(document: Document, sweep: Sweep, rows: Rows) -> None:
    """For runs that have been made, and are all in memory."""
    columns = zip((axis.address for axis in sweep.axes), rows.values, strict=True)
    document.csv("sweep.csv", [*columns, *rows.metrics.items(), ("problem", rows.problems)])
    extents = {name: Extent() for name in rows.metrics}
    for name, extent in extents.items():
        extent.add(rows.metrics[name], rows.values)
    whole = rows if sweep.count <= _MOST_ROWS_KEPT else None
    _summarise(document, sweep, rows.tally, extents, whole)
    if sweep.is_grid:
        document.when_plotting(lambda: _add_figures(document, sweep, whole, None, False))
    else:
        document.figure("metrics", lambda: sweep_plots.scatter(sweep, rows))


def _summarise(
    document: Document, sweep: Sweep, tally: Tally, extents: dict[str, Extent], whole: Rows | None
) -> None:
    scenario = sweep.scenario
    document.warn(*tally.warnings())
    if sweep.count - tally.failed > 1 and all(e.lowest >= e.highest for e in extents.values()):
        document.warn("every run gives the same metrics: what is swept has no effect on them.")
    engine = sweep.batches[0].engine
    document.fields |= {"engine": engine, "count": sweep.count, "failed": tally.failed}
    runs = f"{sweep.count:,} runs{' of the baseline' if scenario.what_ifs else ''}"
    document.say(f"{scenario.name}\n{runs}. {describe_solver(scenario)}")
    if whole:
        document.fields["rows"] = _json_rows(sweep, whole)
        _table(document, sweep, whole)
    if sweep.count > _MOST_ROWS_SHOWN:
        _extent_table(document, sweep, extents)


def _add_figures(
    document: Document, sweep: Sweep, whole: Rows | None, workers: int | None, log: bool
) -> None:
    """A grid too large to keep is run again, more coarsely."""
    if whole is None:
        most = max(2, min(400, int(_COARSE_RUNS ** (1 / len(sweep.axes)))))
        sweep = Sweep(sweep.scenario, [axis.thinned(most) for axis in sweep.axes], "auto")
        whole = join(list(sweep.rows(workers)))
    sweep_plots.draw_all(document, sweep, whole, log)


def _json_rows(sweep: Sweep, rows: Rows) -> list[dict[str, object]]:
    cells = dict(zip((axis.address for axis in sweep.axes), sweep.cells(rows.values), strict=True))
    return [
        {
            "parameters": {address: column[row] for address, column in cells.items()},
            "metrics": {name: column[row] for name, column in rows.metrics.items()},
            "problem": problem or None,
        }
        for row, problem in enumerate(rows.problems)
    ]


def _shown(sweep: Sweep, point: Array) -> list[object]:
    """A grid point for people: the moments of a dated scenario as dates."""
    scenario = sweep.scenario
    return [
        _dated(scenario, cell) if not axis.texts and is_time(scenario, axis.address) else cell
        for axis, [cell] in zip(sweep.axes, sweep.cells(point[:, None]), strict=True)
    ]


def _dated(scenario: Scenario, t: float) -> object:
    if (date := scenario.time.date_of(t)) is None:
        return t
    return date if t == int(t) else f"{number(t)} ({date})"


def _table(document: Document, sweep: Sweep, rows: Rows) -> None:
    count, title = sweep.count, ""
    chosen = np.arange(count)
    if count > _MOST_ROWS_SHOWN:
        chosen = np.linspace(0, count - 1, _SAMPLE_ROWS).round().astype(int)
        title = f"{_SAMPLE_ROWS} of the {count:,} rows; sweep.csv has them all."
    labels, key = naming.metric_columns(sweep.scenario, rows.metrics)
    headers = [*(naming.address(sweep.scenario, axis.address) for axis in sweep.axes), *labels]
    body = [
        [*_shown(sweep, rows.values[:, i]), *(m[i] for m in rows.metrics.values())] for i in chosen
    ]
    if any(rows.problems[chosen]):
        headers.append("problem")
        body = [
            [*cells, problem] for cells, problem in zip(body, rows.problems[chosen], strict=True)
        ]
    document.table(headers, body, title)
    if key and count <= _MOST_ROWS_SHOWN:  # otherwise the next table names them
        document.say(key)


def _extent_table(document: Document, sweep: Sweep, extents: dict[str, Extent]) -> None:
    rows: list[list[object]] = []
    nowhere = [""] * len(sweep.axes)
    for name, extent in extents.items():
        label = sweep.scenario.label_and_name(name)
        if not extent.count:
            rows.append([label, "", None, *nowhere])
            continue
        rows.append([label, "lowest", extent.lowest, *_shown(sweep, extent.lowest_at)])
        rows.append(["", "mean", extent.total / extent.count, *nowhere])
        rows.append(["", "highest", extent.highest, *_shown(sweep, extent.highest_at)])
    places = [f"at {axis.address}" for axis in sweep.axes]
    document.table(["metric", "", "value", *places], rows, "Over all runs:")
