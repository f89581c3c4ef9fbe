"""What `--posterior` adds to the tables and files of `seir fit`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from seir_cli.kernel.graph import Array
from seir_cli.report import Document, naming, number, percent
from seir_cli.report.figures import posterior as plots
from seir_cli.report.formatting import MISSING
from seir_cli.studies.fit.projection import Projection
from seir_cli.studies.fit.study import Fitted
from seir_cli.studies.posterior.bands import bands
from seir_cli.studies.posterior.study import Posterior
from seir_cli.studies.values import is_time

TABLE = "posterior.csv"
FILES = (TABLE, "posterior", "pairs")
_KEYS = ("mean", "sd", "median", "low", "high")
_DIGITS = 4


def show(
    document: Document, fitted: Fitted, projection: Projection, posterior: Posterior, engine: str
) -> None:
    r0: dict[str, Array] = {}
    labelled = dict(posterior.metrics)
    if posterior.r0 is not None and (readings := projection.best.readings):
        name = "R0 of the flows" if "R0" in posterior.metrics else "R0"
        r0[name] = posterior.r0
        labelled[f"{name}, {readings.name_of_r0}" if readings.distinct[1:] else name] = posterior.r0
    document.fields["posterior"] = {
        "estimates": {name: described(x) for name, x in posterior.estimates.items()},
        "metrics": {name: described(x) for name, x in (posterior.metrics | r0).items()},
        "log_evidence": posterior.log_evidence,
        "effective_samples": round(posterior.sample.effective.min()),
        "converged": posterior.sample.has_converged,
    }
    _estimate_table(document, fitted, posterior)
    _metric_table(document, fitted, posterior, labelled)
    document.say(_summary(posterior))
    document.csv(TABLE, posterior.estimates)
    found = cache(lambda: bands(fitted, projection, posterior, engine))
    document.figure("posterior", lambda: plots.with_data(fitted, projection, found()))
    document.figure("pairs", lambda: plots.pairs(fitted, posterior))
    document.main_picture = "posterior"


def described(values: Array) -> dict[str, float | None]:
    """Over the draws that have a value."""
    values = values[np.isfinite(values)]
    if len(values) < 2:
        return dict.fromkeys(_KEYS)
    figures = values.mean(), values.std(ddof=1), *np.quantile(values, [0.5, 0.025, 0.975])
    return dict(zip(_KEYS, map(float, figures), strict=True))


def _cells(values: Array, text: Callable[[float], str]) -> list[object]:
    figures = [described(values)[key] for key in ("median", "low", "high")]
    return [MISSING if x is None else text(x) for x in figures]


def _rows(name: str, values: Array, fitted: Fitted, is_moment: bool) -> Iterator[list[object]]:
    figures, time = described(values), fitted.scenario.time
    moments = [number(figures["mean"], _DIGITS), number(figures["sd"], 3)]
    yield [name, *moments, *_cells(values, lambda x: number(x, _DIGITS))]
    if is_moment and time.start:
        yield ["  date", "", "", *_cells(values, lambda t: str(time.date_of(t) or MISSING))]


def _estimate_table(document: Document, fitted: Fitted, posterior: Posterior) -> None:
    rows: list[list[object]] = []
    for name, values in posterior.estimates.items():
        is_moment = name in fitted.estimates and is_time(fitted.scenario, name)
        rows += _rows(naming.address(fitted.scenario, name), values, fitted, is_moment)
    document.table(["posterior", "mean", "SD", "median", "2.5%", "97.5%"], rows)


def _metric_table(
    document: Document, fitted: Fitted, posterior: Posterior, metrics: dict[str, Array]
) -> None:
    rows: list[list[object]] = []
    for name, values in metrics.items():
        label = fitted.scenario.label_and_name(name) if name in posterior.metrics else name
        if name in posterior.conditions:
            rows.append(
                [f"{label}, probability", percent(described(values)["mean"]), "", "", "", ""]
            )
            continue
        rows += _rows(
            label, values, fitted, name in posterior.metrics and fitted.scenario.is_moment(name)
        )
        if (never := np.isnan(values).sum() - posterior.failed) > 0 and name in posterior.metrics:
            share = never / (len(values) - posterior.failed)
            rows.append([f"  never in {percent(share)}", "", "", "", "", ""])
    document.table(["metric", "mean", "SD", "median", "2.5%", "97.5%"], rows)


def _summary(posterior: Posterior) -> str:
    sample, marginals = posterior.sample, posterior.model.prior.marginals
    given = [f"{name} {each.text}" for name, each in marginals.items() if each.text != "flat"]
    if len(given) < len(marginals):
        given.append("the others flat between their bounds" if given else "flat between the bounds")
    lines = [f"Priors: {'; '.join(given)}."]
    effective = sample.effective.min() // 100 * 100 or sample.effective.min()
    worth = f"{len(sample.draws):,} draws, worth {effective:,.0f} independent ones."
    if posterior.log_evidence is not None:
        worth += f" Log evidence: {posterior.log_evidence:,.2f}."
    lines += [
        worth,
        "Run seir ensemble on fitted.yaml for each what-if's effect, with its interval.",
    ]
    return "\n".join(lines)
