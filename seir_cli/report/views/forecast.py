"""The tables and files of `seir forecast`."""

from __future__ import annotations

from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from seir_cli.errors import InputError, Place, listing
from seir_cli.kernel.graph import Array
from seir_cli.report import Document, naming, number, percent
from seir_cli.report.figures import forecast as plots
from seir_cli.report.output.csv_text import Column
from seir_cli.report.views.effects import change_in_words
from seir_cli.scenario.records import BASELINE
from seir_cli.scenario.sections.forecast import Forecast
from seir_cli.studies.fit.observable import Quantity
from seir_cli.studies.fit.rows import Rows
from seir_cli.studies.forecast.model import week_of
from seir_cli.studies.forecast.paths import periods_in_a_week
from seir_cli.studies.forecast.scores import LEVELS, Scores, level
from seir_cli.studies.forecast.study import Fan, Forecasts
from seir_cli.studies.values import rounded

FILES = ("forecast.csv", "forecast", "backtest")
_HARDLY_BETTER, _TOO_SURE, _DIGITS = 0.95, 0.85, 7


class Hub(NamedTuple):
    target: str | None
    location: str | None


def show(document: Document, result: Forecasts, section: Forecast, hub: Hub) -> None:
    [origin], [fans] = result.origins, result.fans
    _begin(document, result, section, hub, f"Forecast from {_when(result, origin)}.")
    document.fields["origin"] = _cell(result, origin)
    document.fields["levels"] = LEVELS
    document.fields["runs"] = [
        {
            "name": name,
            "series": [_json(result, *pair) for pair in zip(result.series, own, strict=True)],
        }
        for name, own in fans.items()
    ]
    for index, rows in enumerate(result.series):
        _table(document, result, rows, {name: own[index] for name, own in fans.items()})
    if len(fans) > 1:
        document.say(f"What-ifs act from {_when(result, origin)} on. The past is the same in all.")
    document.figure("forecast", lambda: plots.ahead(result))


def show_backtest(document: Document, result: Forecasts, section: Forecast, hub: Hub) -> None:
    if (scores := result.scores()) is None:
        cause = "no later row is there to score these forecasts on."
        raise InputError(cause, Place("--backtest"), "End the span earlier.")
    pooled, by_horizon = scores
    first, last = (_when(result, t) for t in (result.origins[0], result.origins[-1]))
    _begin(
        document,
        result,
        section,
        hub,
        f"{len(result.origins):,} forecasts, from {first} to {last}.",
    )
    document.fields["scores"] = asdict(pooled)
    document.fields["scores_by_horizon"] = [
        {"horizon": h} | asdict(x) for h, x in by_horizon.items()
    ]
    series = result.series[0].series
    named = {series.span((h + 1) * result.period): own for h, own in by_horizon.items()}
    headers = ["ahead", "scored", "WIS", "flat WIS", "relative", "in 50%", "in 95%"]
    document.table(
        headers, [[name, *_score_cells(x)] for name, x in (named | {"all": pooled}).items()]
    )
    document.say(_verdict(pooled, named))
    if pooled.coverage_95 < _TOO_SURE:
        document.warn(
            f"the 95% intervals held only {percent(pooled.coverage_95)} of the reports, so the "
            "forecasts are too sure. Let more values drift, or drift faster."
        )
    document.figure("backtest", lambda: plots.backtest(result))


def _begin(document: Document, result: Forecasts, section: Forecast, hub: Hub, what: str) -> None:
    drifting = listing(naming.address(result.scenario, name) for name in section.drift)
    how = f"Drifting: {drifting}." if section.drift else "Nothing drifts."
    if section.blend:
        how += f" Blended: {listing(section.blend)}."
    document.say(f"{result.scenario.name}\n{what} {how}")
    document.fields["engine"] = result.engine
    document.csv("forecast.csv", _hub_columns(result, hub))


def _when(result: Forecasts, t: float) -> str:
    return result.series[0].series.label(t + result.series[0].origin)


def _cell(result: Forecasts, t: float) -> str | float:
    return _when(result, t) if result.series[0].series.dated else t + result.series[0].origin


def _json(result: Forecasts, rows: Rows, fan: Fan) -> dict[str, object]:
    return {
        "name": rows.expression,
        "dates" if rows.series.dated else "times": [_cell(result, t) for t in fan.times.tolist()],
        **{
            key: fan.quantiles[:, level(x)]
            for key, x in (("median", 0.5), ("low", 0.025), ("high", 0.975))
        },
        "quantiles": fan.quantiles,
    }


def _table(document: Document, result: Forecasts, rows: Rows, fans: dict[str, Fan]) -> None:
    size = periods_in_a_week(rows, week_of(result.scenario))
    is_new, past = rows.kind is Quantity.INCIDENCE, rows.only(rows.times <= result.origins[0])
    is_count = not (past.values % 1).any()

    def text(x: float) -> str:
        return f"{x:,.0f}" if is_count and np.isfinite(x) else number(x, 3)

    def cells(quantiles: Array) -> list[str]:
        spans = (
            " to ".join(text(quantiles[level(x)]) for x in (low, 1 - low)) for low in (0.25, 0.025)
        )
        return [text(quantiles[level(0.5)]), *spans]

    table: list[list[object]] = []
    latest = past.times[-size:]
    if len(latest) == size and np.isclose(np.ptp(latest), (size - 1) * rows.series.period):
        reported = past.per_period[-size:].sum() if is_new else past.values[-1]
        table.append(["reported", _when(result, latest[-1]), text(reported), "", ""])
    for name, fan in fans.items():
        labels = [name if len(fans) > 1 else "forecast", *[""] * len(fan.weekly)]
        weeks = zip(labels, fan.times[size - 1 :: size].tolist(), fan.weekly, strict=False)
        table += [[label, _when(result, t), *cells(quantiles)] for label, t, quantiles in weeks]
    is_weekly = is_new and size * rows.series.period == week_of(result.scenario)
    headers = ["week to" if is_weekly else "on", "median", "50% interval", "95% interval"]
    document.table([rows.title, *headers], table)
    for name, fan in list(fans.items())[1:]:
        median, low, high = (float(fan.change[level(x)]) for x in (0.5, 0.025, 0.975))
        subject = "the expected total" if is_new else "the expected last value"
        document.say(
            f"{name}: {change_in_words(subject, median, low, high) or 'no effect by then'}"
        )


def _score_cells(scores: Scores) -> list[object]:
    means = (number(x, 4) for x in (scores.wis, scores.baseline_wis))
    relative = None if scores.relative_wis is None else f"{scores.relative_wis:.2f}"
    return [
        scores.count,
        *means,
        relative,
        percent(scores.coverage_50),
        percent(scores.coverage_95),
    ]


def _verdict(pooled: Scores, by_horizon: dict[str, Scores]) -> str:
    flat = "the flat baseline, which expects the last count again"
    if pooled.relative_wis is None or pooled.relative_wis >= 1:
        return f"The model is no better than {flat}."
    if pooled.relative_wis >= _HARDLY_BETTER:
        return f"The model is hardly better than {flat}."
    text = f"The model's score is {1 - pooled.relative_wis:.0%} better than that of {flat}."
    worse = [name for name, x in by_horizon.items() if x.wis >= x.baseline_wis]
    return text + f" But it is no better {listing(worse, 4)} ahead." * bool(worse)


def _hub_columns(result: Forecasts, hub: Hub) -> dict[str, Column]:
    rows_out: list[tuple[object, ...]] = []
    values = []
    for fans in result.fans:
        for rows, fan in zip(result.series, fans[BASELINE], strict=True):
            target = hub.target or (rows.series.name if len(result.series) == 1 else rows.title)
            location = hub.location or " ".join(rows.observed.source.where.values())
            reference = _cell(result, float(fan.times[0]))
            for horizon in np.flatnonzero(np.isfinite(fan.quantiles).all(axis=1)).tolist():
                end = _cell(result, float(fan.times[horizon]))
                rows_out.append((reference, target, horizon, end, location, "quantile"))
                values.append(fan.quantiles[horizon])
    names = ("reference_date", "target", "horizon", "target_end_date", "location", "output_type")
    columns: dict[str, Column] = {
        name: np.repeat(
            np.array(cells, dtype=object if isinstance(cells[0], str) else None), len(LEVELS)
        )
        for name, cells in zip(names, zip(*rows_out, strict=True), strict=True)
    }
    return columns | {
        "output_type_id": np.tile(LEVELS, len(values)),
        "value": rounded(np.concatenate(values), _DIGITS),
    }
