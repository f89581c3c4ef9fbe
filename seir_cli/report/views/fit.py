"""The tables and files of `seir fit`."""

from __future__ import annotations

from dataclasses import asdict

import numpy as np

from seir_cli.data.formats import frames
from seir_cli.report import Document, naming, number, percent
from seir_cli.report.figures import fit as fit_plots
from seir_cli.report.formatting import printable
from seir_cli.report.output.csv_text import Column
from seir_cli.report.views.metrics import metric_table
from seir_cli.report.views.run import describe_solver
from seir_cli.scenario.document import Text, to_plain, to_yaml
from seir_cli.scenario.draws import KEY as DRAWS
from seir_cli.studies.fit.objective import DISPERSIONS
from seir_cli.studies.fit.projection import Projection, SeriesFit
from seir_cli.studies.fit.study import Estimate, Fitted
from seir_cli.studies.values import is_time

FILES = ("fitted.yaml", "fit.csv", "projection.csv", "fit", "projection")
_LOSS_NAMES = {
    "squares": "weighted mean squared difference",
    "poisson": "Poisson negative log-likelihood",
    "negbin": "negative binomial negative log-likelihood",
}
_ERROR_MODELS = {
    "squares": "independent normal errors, of one size throughout a series",
    "poisson": "independent Poisson counts",
    "negbin": "independent counts, of variance mean + mean^2 / dispersion",
}


def show(document: Document, result: Fitted, projection: Projection, draws: str = "") -> None:
    """`draws` names the file of a posterior, whose tables follow."""
    document.warn(*projection.best.warnings)
    _fill_summary(document, result, projection)
    scenario = result.scenario
    document.say("\n".join([scenario.name, describe_solver(scenario), *_describe_data(result)]))
    _estimate_table(document, result)
    _minima_table(document, result)
    others = {fit_plots.minimum_name(i): run for i, run in enumerate(projection.others, 1) if run}
    metric_table(document, {fit_plots.minimum_name(0): projection.best, **others})
    _holdout_table(document, projection.series_fits)
    heading = f"# Written by seir fit. Estimated: {printable(', '.join(result.estimates))}.\n"
    written = scenario.document
    if draws:
        written = written.put([DRAWS], Text(draws, written.place))
    else:
        document.say("For intervals on the metrics and on what-ifs, add --posterior.")
    document.write("fitted.yaml", heading + to_yaml(written))
    if frame := result.fit.frame:
        document.write(frames.NAME, frames.as_csv(frame))
    document.csv("fit.csv", _fit_columns(result, projection.series_fits))
    document.csv("projection.csv", _projection_columns(result, projection.series_fits))
    document.figure("fit", lambda: fit_plots.against_data(result, projection))
    document.figure("projection", lambda: fit_plots.ahead(result, projection))


def _fill_summary(document: Document, result: Fitted, projection: Projection) -> None:
    runs = [projection.best, *projection.others]
    # The first guess decides where a search goes, so only the fit section is brought up to date.
    document.scenario = {
        **(document.scenario or {}),
        "fit": to_plain(result.scenario.document["fit"]),
    }
    document.fields |= {
        "engine": result.engine,
        "estimates": {address: asdict(each) for address, each in result.estimates.items()},
        "dispersion": asdict(result.dispersion) if result.dispersion else None,
        "loss": result.loss,
        "metrics": projection.best.metrics,
        "minima": [
            {"parameters": each.values, "loss": each.loss, "metrics": run.metrics if run else None}
            for each, run in zip(result.minima, runs, strict=True)
        ],
        "holdout": {
            each.rows.expression: asdict(errors)
            for each in projection.series_fits
            if (errors := each.holdout())
        },
    }


def _describe_data(result: Fitted) -> list[str]:
    return [
        f"{result.scenario.label_and_name(rows.expression)} fitted to {rows.title}: "
        f"{len(rows.times):,} rows, {rows.label(0)} to {rows.label(-1)}."
        for rows in result.series
    ]


def _estimate_table(document: Document, result: Fitted) -> None:
    time, rows = result.scenario.time, []
    has_intervals = next(iter(result.estimates.values())).low is not None

    def figures(each: Estimate) -> list[float]:
        return [x for x in (each.value, each.low, each.high) if x is not None]

    def row(name: str, each: Estimate) -> list[object]:
        return [name, *figures(each)]

    for address, each in result.estimates.items():
        rows.append(row(naming.address(result.scenario, address), each))
        if time.start and is_time(result.scenario, address):
            rows.append(["  date", *map(time.date_of, figures(each))])
    if result.dispersion:
        rows.append(row("dispersion", result.dispersion))
    document.table(["estimate", "value", *["95% low", "95% high"] * has_intervals], rows)
    lines = [f"Loss: {number(result.loss, 8)} ({_LOSS_NAMES[result.fit.loss]})."]
    if has_intervals:
        lines.append("The intervals are by profile likelihood. They take the model to be right,")
        lines.append(f"and assume {_ERROR_MODELS[result.fit.loss]}.")
        if result.fit.loss == "squares" and len(result.series) > 1:
            lines.append("A series' variance is taken to be in proportion to its rows / weight.")
    if result.dispersion and DISPERSIONS[1] in figures(result.dispersion):
        lines.append(
            f"A dispersion of {number(DISPERSIONS[1])} stands for no more scatter than Poisson's."
        )
    document.say("\n".join(lines))


def _minima_table(document: Document, result: Fitted) -> None:
    if len(minima := result.minima) > 1:
        rows: list[list[object]] = [["loss", *(number(each.loss, 7) for each in minima)]]
        rows += [
            [naming.address(result.scenario, name), *(each.values[name] for each in minima)]
            for name in result.estimates
        ]
        document.table(["minima found", *map(fit_plots.minimum_name, range(len(minima)))], rows)


def _holdout_table(document: Document, series_fits: list[SeriesFit]) -> None:
    rows = [
        [
            each.rows.series.name,
            errors.rows,
            number(errors.mean_absolute, 4),
            number(errors.root_mean_square, 4),
            percent(errors.relative),
        ]
        for each in series_fits
        if (errors := each.holdout())
    ]
    if rows:
        headers = ["held out", "rows", "mean absolute error", "RMS error", "error / data"]
        document.table(headers, rows)


def _stacked(result: Fitted, tables: list[dict[str, np.ndarray]]) -> dict[str, Column]:
    """The series one below another, each row with its name and its date."""
    columns = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    names = [rows.expression for rows in result.series]
    t, time = columns.pop("t"), result.scenario.time
    first: dict[str, Column] = {
        "series": np.repeat(np.array(names, object), [len(table["t"]) for table in tables]),
        "t": t,
    }
    if time.start:
        first["date"] = time.date_cells(t)
    return first | columns


def _fit_columns(result: Fitted, series_fits: list[SeriesFit]) -> dict[str, Column]:
    tables: list[dict[str, np.ndarray]] = [
        {
            "t": each.rows.times,
            "data": each.rows.values,
            "model": each.model,
            "residual": each.residuals,
            "held_out": (np.arange(len(each.model)) >= each.fitted).astype(int),
        }
        for each in series_fits
    ]
    return _stacked(result, tables)


def _projection_columns(result: Fitted, series_fits: list[SeriesFit]) -> dict[str, Column]:
    tables = [{"t": c.times[c.is_output], "model": c.curves[0, c.is_output]} for c in series_fits]
    return _stacked(result, tables)
