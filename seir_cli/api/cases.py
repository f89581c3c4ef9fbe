"""Case data: what `seir data` shows, and what `seir growth` and `seir rt` make of them."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from seir_cli.api import arguments
from seir_cli.api.arguments import Length, Moment
from seir_cli.api.results import Library, Report
from seir_cli.data.cases.reader import open_for_column
from seir_cli.data.cases.series import Series
from seir_cli.data.options import ReadOptions
from seir_cli.report.document import Document, Host
from seir_cli.report.views import data as data_view

if TYPE_CHECKING:
    import pandas


class Cases(Report):
    """One series of counts, from `read_cases`. `values` are NaN where the file is blank."""

    def __init__(self, document: Document, series: Series, selection: Selection) -> None:
        super().__init__(document)
        self._selection = selection
        self.name: str = series.name
        self.dates: list[datetime.date] | None = series.dates
        self.times: NDArray[np.float64] | None = None if series.dated else series.times.copy()
        self.values: NDArray[np.float64] = series.values.copy()
        self.cumulative: bool = series.cumulative

    def __repr__(self) -> str:
        return f"<Cases: {self.name!r}, {len(self.values):,} rows>"

    def growth(
        self,
        *,
        from_: Moment = None,
        to: Moment = None,
        window: Length = 7,
        infectious_days: Length = 14,
        susceptible: float = 1,
    ) -> Report:
        """Growth ratios, the doubling time and the contact rate. Earlier rows feed the window."""
        span = arguments.whole_number("window", arguments.length("window", window, "day"), 1)
        infectious = arguments.length("infectious_days", infectious_days, "day")
        return self._selection.growth(from_, to, span, infectious, susceptible)

    def rt(
        self,
        serial_interval: Sequence[Length] | str | Path | Mapping[Any, float] | pandas.DataFrame,
        *,
        from_: Moment = None,
        to: Moment = None,
        window: Length = 7,
        noise: str = "overdispersed",
    ) -> Report:
        """Rt over time. The serial interval is (mean, sd), a table, or {day: probability}."""
        span = arguments.whole_number("window", arguments.length("window", window, "day"), 1)
        return self._selection.rt(serial_interval, from_, to, span, noise)


class Selection:
    """The chosen rows of a file, which have been read but not yet reported on."""

    def __init__(
        self,
        host: Host,
        source: Any,
        column: str | None,
        options: ReadOptions,
        cumulative: bool | None,
        refresh: bool,
        from_: Moment = None,
        to: Moment = None,
    ) -> None:
        self._host, self._column, self._cumulative = host, column, cumulative
        self._first, self._last = arguments.bound(from_), arguments.bound(to)
        self._file = open_for_column(
            arguments.data_source(source), options, column, refresh=refresh
        )
        self._where, self._stem = dict(options.where), data_view.file_stem(self._file.sheet.source)

    @cached_property
    def _series(self) -> Series:
        return self._file.series(self._column).read_as(self._cumulative)

    def describe(self) -> Report:
        """The series, or an overview where there are several and none was named."""
        if self._column is not None or len(self._file.value_columns()) <= 1:
            return self.cases()
        document = self._host.open("data", self._stem)
        data_view.show_form(document, self._file)
        data_view.show_overview(document, self._file, self._first, self._last, self._cumulative)
        return Report(document)

    def cases(self) -> Cases:
        document = self._host.open("data", self._stem)
        data_view.show_form(document, self._file)
        series = self._series.between(self._first, self._last)
        data_view.show_series(document, series, self._where)
        return Cases(document, series, self)

    def growth(
        self, from_: Moment, to: Moment, window: int, infectious_days: float, susceptible: float
    ) -> Report:
        from seir_cli.report.views.growth import show_growth
        from seir_cli.studies.growth import growth

        first = self._first if from_ is None else arguments.bound(from_)
        last = self._last if to is None else arguments.bound(to)
        result = growth(self._series, first, last, window, infectious_days, susceptible)
        document = self._host.open("growth", self._stem)
        show_growth(document, result, self._where)
        return Report(document)

    def rt(
        self, serial_interval: object, from_: Moment, to: Moment, window: int, noise: str
    ) -> Report:
        from seir_cli.api.serial_interval import serial_weights
        from seir_cli.report.views.rt import FILES, show_rt
        from seir_cli.studies.rt.study import NOISES, rt

        noise = arguments.choice("noise", noise, NOISES)
        first = self._first if from_ is None else arguments.bound(from_)
        last = self._last if to is None else arguments.bound(to)
        notes: list[str] = []
        weights = serial_weights(serial_interval, notes)
        result = rt(self._series, weights, first, last, window, noise)
        document = self._host.open("rt", self._stem, FILES)
        document.warn(*notes)
        show_rt(document, result, self._where)
        return Report(document)


def read_cases(
    source: str | Path | pandas.DataFrame | pandas.Series[Any] | Mapping[str, Any],
    column: str | None = None,
    *,
    where: Mapping[str, object] | None = None,
    from_: Moment = None,
    to: Moment = None,
    count: bool = False,
    sum: bool = False,
    cumulative: bool | None = None,
    date_column: str | None = None,
    date_format: str | None = None,
    weeks: str | None = None,
    dated: str | None = None,
    refresh: bool = False,
) -> Cases:
    """One series from a file, a web address or a DataFrame. The keywords are flags of `data`."""
    options = arguments.read_options(where, date_column, date_format, weeks, dated, count, sum)
    column = None if column is None else arguments.cell(column)
    return Selection(Library(), source, column, options, cumulative, refresh, from_, to).cases()
