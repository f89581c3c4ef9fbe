"""How a case file was read: its form, its columns, and a picture of one series."""

from __future__ import annotations

import datetime as dt
from pathlib import PurePosixPath
from typing import TYPE_CHECKING

import numpy as np

from seir_cli.data.cases.cumulative import Basis, Floats
from seir_cli.data.cases.reader import CaseFile
from seir_cli.data.cases.series import Bound, Series
from seir_cli.errors import InputError, listing
from seir_cli.report import Document, plot
from seir_cli.report.formatting import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LINE_COLOUR = plot.run_style(1)["color"]
FLAG_COLOUR = plot.run_style(2)["color"]
_MOST_COLUMNS = 80
_HEADERS = ("column", "reads as", "last value", "largest", "blank", "negative", "falls")


def file_stem(source: str) -> str:
    """The name of a file or an address, without its folder and suffix."""
    name = PurePosixPath(source.replace("\\", "/").partition("?")[0]).name
    return PurePosixPath(name.removesuffix(".gz")).stem


def subject(series: Series, where: dict[str, str]) -> str:
    """What a series is of, for titles: "Total cases, Italy"."""
    name = series.name.replace("_", " ")
    return ", ".join(filter(None, [name[:1].upper() + name[1:], *where.values()]))


def time_column(series: Series) -> tuple[str, list[str] | list[float]]:
    """The name and cells of the time column in CSV and JSON."""
    if series.dated:
        return "date", [series.label(time) for time in series.times]
    return "t", series.times.tolist()


def time_fields(series: Series, rows: list[int]) -> dict[str, object]:
    """`dates` for a dated series, and `times` for one without dates."""
    cells = time_column(series)[1]
    chosen = [cells[row] for row in rows]
    return {"dates": chosen if series.dated else None, "times": None if series.dated else chosen}


def plot_times(series: Series) -> Floats:
    return series.times - series.times[0] if series.dated else series.times


def time_axis(axes: Axes, series: Series) -> None:
    t = plot_times(series)
    start = dt.date.fromordinal(int(series.times[0])) if series.dated else None
    margin = 0.01 * (t[-1] - t[0])
    plot.time_axis(
        axes, t[0] - margin, t[-1] + margin, start, f"{series.unit}s" if series.unit else ""
    )


def show_form(document: Document, cases: CaseFile) -> None:
    layout = cases.layout
    names = [name for i, name in enumerate(layout.header.cells) if name and i not in layout.times]
    kind = "date" if cases.times.dated else "time"
    shape = f"long, with the {kind} in '{layout.time_name}'"
    if layout.wide:
        shape = f"wide, with a column for each {kind}"
    header = "" if cases.sheet.is_records else f"; header on line {layout.header.line}"
    document.say(
        f"File: {cases.sheet.form}{header}\n"
        f"Layout: {shape}\n"
        f"Other columns: {listing(names, _MOST_COLUMNS)}"
    )
    document.fields |= {"layout": "wide" if layout.wide else "long", "columns": names}


def show_overview(
    document: Document, cases: CaseFile, first: Bound, last: Bound, cumulative: bool | None
) -> None:
    """Every column of numbers. A fault in one does not hide the others."""
    cases.require_one_series()
    readable, faults = [], []
    for name in cases.value_columns()[:_MOST_COLUMNS]:
        try:
            readable.append(cases.series(name, first, last).read_as(cumulative))
        except InputError as error:
            faults.append(error)
    if not readable:
        raise faults[0]
    for series in readable:
        document.warn(*series.remarks, *series.findings(blanks=False))  # The table counts blanks.
    document.warn(*map(str, faults))
    _show_columns(document, readable)
    if any(map(_is_open, readable)):
        document.say("? marks a reading by shape alone, where the other is plausible too.")
    document.say("Pick one with --column for its values and a plot.")


def _is_open(series: Series) -> bool:
    return series.basis is Basis.LEANING and not np.isnan(series.values).all()


def _show_columns(document: Document, columns: list[Series]) -> None:
    """A row for each column of numbers; they share their times."""
    series = columns[0]
    unit = {1: "daily", 7: "weekly"}.get(int(series.period), "") if series.dated else ""
    apart = (
        series.span(series.period, number(series.period)) if series.unit else number(series.period)
    )
    unit = "on irregular days" if series.is_irregular_total else unit
    document.say(
        f"Span: {series.label(series.times[0])} to {series.label(series.times[-1])}; "
        f"{len(series.times):,} rows, {unit or f'{apart} apart'}; "
        f"gaps: {len(series.gaps()) or 'none'}"
    )
    document.table(_HEADERS, map(_overview, columns))
    document.fields |= time_fields(series, list(range(len(series.times))))
    document.fields |= {"values": None, "period": series.period, "time_unit": series.unit}


def _overview(series: Series) -> list[object]:
    known = series.values[~np.isnan(series.values)]
    return [
        series.name,
        ("running total" if series.cumulative else "per period") + "?" * _is_open(series),
        known[-1] if len(known) else None,
        known.max() if len(known) else None,
        len(series.blanks()),
        len(series.negatives()),
        len(series.falls()) if series.cumulative else None,
    ]


def show_series(document: Document, series: Series, where: dict[str, str]) -> None:
    document.warn(*series.warnings)
    if _is_open(series):
        known = series.values[~np.isnan(series.values)]
        sums = [f"{number(total)} in all" for total in (known[-1], known.sum())]
        document.warn(series.both_readings(*sums[:: 1 if series.cumulative else -1]))
    _show_columns(document, [series])
    document.fields |= {"values": series.values, "cumulative": series.cumulative}
    document.csv("data.csv", [time_column(series), (series.name, series.values)])
    document.figure("data", lambda: _draw(series, subject(series, where)))


def _draw(series: Series, title: str) -> Figure:
    figure, (axes,) = plot.panels(title)
    t = plot_times(series)
    # A break in the line shows each gap.
    gaps = np.flatnonzero(np.diff(t) > 1.5 * series.period) + 1
    broken = np.insert(t, gaps, np.nan), np.insert(series.values, gaps, np.nan)
    size = 5 if len(t) < 120 else 2
    axes.plot(*broken, "o-", color=LINE_COLOUR, markersize=size, linewidth=1.5)
    odd = np.isin(series.times, [time for time, _ in series.falls() + series.negatives()])
    if odd.any():
        name = "Total falls" if series.cumulative else "Negative"
        axes.plot(t[odd], series.values[odd], "D", color=FLAG_COLOUR, label=name)
        plot.legend(axes)
    time_axis(axes, series)
    plot.value_axis(axes, "Running total" if series.cumulative else "Reported value")
    return figure
