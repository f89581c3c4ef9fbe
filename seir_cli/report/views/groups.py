"""A run by group: totals and attack rates, as tables, JSON and CSV."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from seir_cli.report import Document, naming, percent
from seir_cli.report.views.cells import Cells
from seir_cli.report.views.metrics import MOST_SIDE_BY_SIDE
from seir_cli.studies.run.attack_rates import GroupTotals
from seir_cli.studies.run.study import Run

_MOST_ROWS_SHOWN, _EXTREMES_SHOWN = 40, 10
_MANY_PEOPLE = 10_000  # Among this many, a fraction of a person is clutter.


def fields(run: Run) -> dict[str, object]:
    """For each axis and each of its labels, the totals over the other axes."""
    return {
        axis: dict(zip(labels, _records(run.group_totals.along(index)), strict=True))
        for index, (axis, labels) in enumerate(run.scenario.groups.items())
    }


def _records(totals: GroupTotals) -> list[dict[str, object]]:
    return [
        {
            "people": totals.people[i],
            "infections": totals.infections[i],
            "attack_rate": attack_rate,
            "final": {name: values[i] for name, values in totals.final.items()},
        }
        for i, attack_rate in enumerate(totals.attack_rate)
    ]


def tables(document: Document, runs: Mapping[str, Run]) -> None:
    first_name, first = next(iter(runs.items()))
    for index, (axis, labels) in enumerate(first.scenario.groups.items()):
        all_totals = {name: run.group_totals.along(index) for name, run in runs.items()}
        own = all_totals[first_name]
        shown, which = _rows_to_show(own)
        columns: dict[str, list[object]] = {"people": list(own.people)}
        if has_infections := not np.isnan(own.infections).all():
            columns |= {"attack rate": list(map(percent, own.attack_rate))}
        whole = np.round if own.people.max() >= _MANY_PEOPLE else np.asarray
        for name, label in naming.distinct(first.scenario, own.final).items():
            header = f"final {name}" if label == name else f"{label} at end"
            columns[header] = list(whole(own.final[name]))
        rows = [[labels[i], *(cells[i] for cells in columns.values())] for i in shown]
        subject = f"The {first_name} by {axis}" if len(runs) > 1 else f"By {axis}"
        document.table([axis, *columns], rows, f"{subject}{which}:")
        if len(runs) > 1 and has_infections:
            rates = [totals.attack_rate for totals in all_totals.values()]
            rows = [[labels[i], *(percent(rate[i]) for rate in rates)] for i in shown]
            table: list[Sequence[object]] = [[axis, *runs], *rows]
            if len(runs) > max(MOST_SIDE_BY_SIDE, len(shown)):
                table = list(zip(["run", *runs], *rows, strict=True))
            document.table(list(map(str, table[0])), table[1:], f"Attack rates by {axis}{which}:")


def _rows_to_show(totals: GroupTotals) -> tuple[NDArray[np.intp], str]:
    count = len(totals.people)
    if count <= _MOST_ROWS_SHOWN:
        return np.arange(count), ""
    ranked = np.lexsort((-totals.people, -np.nan_to_num(totals.attack_rate)))
    shown = np.concatenate([ranked[:_EXTREMES_SHOWN], ranked[-_EXTREMES_SHOWN:]])
    return shown, f", the {_EXTREMES_SHOWN} most and least hit of {count:,}; see groups.csv"


def write_csv(document: Document, runs: Mapping[str, Run]) -> None:
    """One row for each run and group."""
    groups = next(iter(runs.values())).scenario.groups
    all_totals = [run.group_totals for run in runs.values()]
    values = {
        "people": [totals.people for totals in all_totals],
        "infections": [totals.infections for totals in all_totals],
        "attack_rate": [totals.attack_rate for totals in all_totals],
        **{f"final_{name}": [t.final[name] for t in all_totals] for name in all_totals[0].final},
    }
    arrays = {name: np.array(by_run) for name, by_run in values.items()}
    cells = Cells(groups, arrays.values())
    keys = [
        ("run", np.repeat(np.array(list(runs), dtype=object), cells.count)),
        *cells.labels(len(runs)),
    ]
    document.csv("groups.csv", [*keys, *((name, cells.column(x)) for name, x in arrays.items())])
