"""The rows that a forecast uses, the run's span around them, and the origins among them."""

from __future__ import annotations

import datetime
from collections.abc import Iterable
from dataclasses import replace
from itertools import product

import numpy as np

from seir_cli.data.cases.periods import usual_step
from seir_cli.equations.system import System
from seir_cli.errors import InputError, Place
from seir_cli.kernel.graph import Array
from seir_cli.scenario.addresses import with_values
from seir_cli.scenario.records import Scenario
from seir_cli.scenario.sections.fit import Fit
from seir_cli.studies.fit.rows import Remarks, Rows, read_rows

_LONG_AGO, _FAR_AHEAD = datetime.date(1800, 1, 1), 1e9
_LONGEST_PERIOD = 14  # days; months differ in length


def read(
    scenario: Scenario, fit: Fit, starts_with_data: bool, remarks: Remarks
) -> tuple[Scenario, list[Rows]]:
    """All rows from the start on, whatever `time.end`; and the scenario that ends with them."""
    wide = {"time.end": _FAR_AHEAD} | ({"time.start": _LONG_AGO} if starts_with_data else {})
    series = read_rows(System(with_values(scenario, wide)), fit, remarks)
    for rows in (x for x in series if x.series.dated and x.series.period > _LONGEST_PERIOD):
        cause = f"'{rows.series.name}' has a row every {rows.series.span(rows.series.period)}."
        raise InputError(cause, Place(rows.series.source), "Forecasts need daily or weekly data.")
    if starts_with_data:
        first = min(min(rows.times[0] - rows.series.period, rows.starts[0]) for rows in series)
        if series[0].series.dated:
            start = _LONG_AGO + datetime.timedelta(first := int(first))
            scenario = with_values(scenario, {"time.start": start})
        series = [
            replace(x, times=x.times - first, starts=x.starts - first, origin=x.origin + first)
            for x in series
        ]
    last = max(float(rows.times[-1] + rows.series.period) for rows in series)
    return with_values(scenario, {"time.end": last}), series


def require_same_period(series: list[Rows], origins: Iterable[float]) -> None:
    """A file's period is judged on all its rows, so later daily rows would recast weekly ones."""
    for rows, origin in product(series, origins):
        past, period = rows.times[rows.times <= origin], rows.series.period
        if len(past) > 2 and 7 in (usual_step(past) / period, period / usual_step(past)):
            cause = (
                f"up to {rows.label(len(past) - 1)}, '{rows.series.name}' has a row every "
                f"{rows.series.span(usual_step(past))}, but the file one every "
                f"{rows.series.span(period)}."
            )
            raise InputError(cause, Place(rows.series.source), "Keep only rows of one kind in it.")


def times_between(series: list[Rows], first: str | None, last: str | None, flag: str) -> Array:
    """Those of the rows of any series, with both bounds included."""
    own = series[0]
    times = np.unique(np.concatenate([rows.times for rows in series]))
    try:
        chosen: Array = times[replace(own.series, times=times + own.origin).within(first, last)]
    except InputError as error:
        cause = error.cause.replace("`from` and `to`", "those times")
        cause = cause.replace("`from` (--from)", "its start").replace("`to` (--to)", "its end")
        raise InputError(cause, Place(flag), error.fix) from None
    return chosen
