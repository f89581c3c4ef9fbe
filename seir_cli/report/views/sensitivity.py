"""The tables, the CSV, the JSON and the picture of `seir sensitivity`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from seir_cli.report import Document, naming, plot
from seir_cli.report.views.run import describe_solver
from seir_cli.scenario.records import Scenario
from seir_cli.studies.uncertainty.sensitivity import Indices, Sensitivity

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FILES = ("indices.csv", "indices")
_FIRST, _TOTAL = 0, 1
_FIELDS = ("first", "first_low", "first_high", "total", "total_low", "total_high")
_MOST_PANELS, _MOST_BARS = 9, 10
_BARS = (
    (_FIRST, -0.2, "#56B4E9", "First-order: the input alone"),
    (_TOTAL, 0.2, "#0072B2", "Total: with its interactions"),
)


def show(
    document: Document, study: Sensitivity, workers: int | None, scheduler: str | None
) -> None:
    with document.progress("Sampling", study.runs) as advance:
        result = study.run(workers, scheduler, advance)
    document.notice(*result.notices)
    document.warn(*result.warnings)
    scenario, inputs = study.scenario, list(study.laws)
    ranked = {
        metric: {inputs[i]: _fields(indices, i) for i in _ranking(indices)}
        for metric, indices in result.indices.items()
    }
    document.fields |= {
        "seed": study.seed,
        "engine": study.batch.engine,
        "samples": study.samples,
        "count": study.runs,
        "failed": result.failed,
        "indices": ranked,
    }
    document.say(
        f"{scenario.name}\n{study.runs:,} runs of the baseline, seed {study.seed}. "
        f"{describe_solver(scenario)}\nAn index is the share of a metric's variance that an input "
        "explains:\nalone (first-order), or with its interactions (total)."
    )
    _table(document, scenario, ranked)
    rows = [
        (metric, address, *fields.values())
        for metric, by_input in ranked.items()
        for address, fields in by_input.items()
    ]
    document.csv(
        "indices.csv", zip(("metric", "input", *_FIELDS), zip(*rows, strict=True), strict=True)
    )
    if varying := {m: indices for m, indices in result.indices.items() if indices.value.max() > 0}:
        document.figure("indices", lambda: _bars(scenario, inputs, varying))


def _ranking(indices: Indices) -> list[int]:
    return [int(i) for i in np.argsort(-indices.value[_TOTAL], kind="stable")]


def _fields(indices: Indices, column: int) -> dict[str, float]:
    parts = (indices.value, indices.low, indices.high)
    values = [float(part[order, column]) for order in (_FIRST, _TOTAL) for part in parts]
    return dict(zip(_FIELDS, values, strict=True))


def _table(
    document: Document, scenario: Scenario, ranked: Mapping[str, Mapping[str, Mapping[str, float]]]
) -> None:
    rows: list[list[object]] = []
    for metric, by_input in ranked.items():
        rows.append([scenario.label_and_name(metric), *[""] * 4])
        for address, fields in by_input.items():
            # Adding 0 turns the -0 of a rounded estimate into 0.
            text = {name: f"{round(value, 3) + 0:.3f}" for name, value in fields.items()}
            cells: list[object] = []
            for order in "first", "total":
                cells += [text[order], f"{text[f'{order}_low']} to {text[f'{order}_high']}"]
            name = naming.address(scenario, address)
            rows.append([f"  {name}", *([None] * 4 if np.isnan(fields["total"]) else cells)])
    document.table(["metric and input", "first", "95% interval", "total", "95% interval"], rows)


def _bars(scenario: Scenario, inputs: Sequence[str], by_metric: Mapping[str, Indices]) -> Figure:
    shown = list(by_metric.items())[:_MOST_PANELS]
    columns = min(len(shown), 2 if len(shown) <= 6 else 3)
    rows, bars = -(-len(shown) // columns), min(len(inputs), _MOST_BARS)
    size = (max(10, 5 * columns), max(5.625, rows * (0.9 + 0.36 * bars) + 1.2))
    figure, panels = plot.panels(scenario.name, len(shown), columns=columns, size=size, sharex=True)
    for axes, (metric, indices) in zip(panels, shown, strict=True):
        ranking = _ranking(indices)[:bars]
        for order, offset, colour, name in _BARS:
            value = indices.value[order, ranking]
            margin = indices.high[order, ranking] - value
            places, lines = np.arange(bars) + offset, {"elinewidth": 1.2, "ecolor": plot.INK}
            axes.barh(places, value, 0.38, xerr=margin, error_kw=lines, color=colour, label=name)
        names = [plot.label(naming.address(scenario, inputs[i]), 22) for i in ranking]
        axes.set_yticks(range(bars), names, fontsize=10)
        axes.set(xlim=(0, 1.02), ylim=(bars - 0.5, -0.5))
        axes.grid(False, axis="y")
        axes.set_title(plot.label(scenario.label(metric), 30, lines=1))
    for axes in panels[-columns:]:
        axes.set_xlabel("Share of variance, with 95% interval")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure
