"""The answer, table, files and picture of `seir rt`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from seir_cli.errors import listing
from seir_cli.report import Document, plot
from seir_cli.report.formatting import number
from seir_cli.report.views import data
from seir_cli.studies.rt.cautions import REASONS, Caution
from seir_cli.studies.rt.reports import Mask
from seir_cli.studies.rt.serial_interval import moments
from seir_cli.studies.rt.study import Rt

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FILES = ("rt.csv", "rt")
_LATEST_ROWS = 7
_GREY = "#999999"


def show_rt(document: Document, result: Rt, where: dict[str, str]) -> None:
    series, known = result.series, result.known
    document.warn(*result.warnings, *_doubts(result))
    document.notice(*result.notes)
    document.say(_basis(result))
    rows = np.flatnonzero(known)[-_LATEST_ROWS:]
    headers = ["window ends", "Rt", "95% interval", "chance above 1", "caution"]
    width = len(headers) - (not result.doubtful[rows].any())
    document.table(headers[:width], [_row(result, row)[:width] for row in rows])
    document.say(_answer(result))
    document.say(
        "Reports lag infection, often by one to two weeks and more for deaths, so each Rt tells of "
        "transmission that long before its date. If the last counts are still incomplete, the "
        "last Rt is too low."
    )
    cautions = ["; ".join(result.cautions_at(row)) for row in range(len(known))]
    estimates = result.posterior._asdict()
    mean, sd = moments(result.weights)
    document.fields |= {
        **data.time_fields(series, np.flatnonzero(known).tolist()),
        **{name: values[known] for name, values in estimates.items()},
        "cautions": [
            list(map(str, result.cautions_at(row))) for row in np.flatnonzero(known).tolist()
        ],
        "verdict": result.verdict,
        "noise": result.noise,
        "window": result.window,
        "serial_interval": {"mean": mean, "sd": sd},
        "cumulative": series.cumulative,
    }
    document.csv(
        "rt.csv",
        [
            data.time_column(series),
            ("new_cases", result.new_cases),
            *estimates.items(),
            ("caution", cautions),
        ],
    )
    document.figure("rt", lambda: _draw(result, data.subject(series, where)))


def _basis(result: Rt) -> str:
    kind = "a running total (if not, pass --daily)"
    if not result.series.cumulative:
        kind = "new cases (if not, pass --cumulative)"
    mean, sd = moments(result.weights)
    noise = "overdispersion" + " and a weekday pattern" * result.has_pattern
    return (
        f"'{result.series.name}' is read as {kind}.\n"
        f"Rt over {result.window}-day windows, allowing for "
        f"{'Poisson noise alone' if result.noise == 'poisson' else noise}.\n"
        f"Serial interval, in whole days: mean {number(mean, 3)}, SD {number(sd, 3)}."
    )


def _figures(result: Rt, row: int) -> tuple[str, str]:
    """The median and the interval, with the decimals that the latest verdict needs."""
    median, low, high = (getattr(result.posterior, end)[row] for end in ("median", "low", "high"))
    latest = result.posterior.low[result.latest], result.posterior.high[result.latest], 1
    digits = next((n for n in (2, 3) if len({round(x, n) for x in latest}) == 3), 4)
    return f"{median:.{digits}f}", f"{low:.{digits}f} to {high:.{digits}f}"


def _chance(result: Rt, row: int) -> str:
    chance = result.posterior.above_one[row]
    return ">99%" if chance > 0.99 else "<1%" if chance < 0.01 else f"{chance:.0%}"


def _label(result: Rt, row: int) -> str:
    return result.series.label(result.series.times[row])


def _row(result: Rt, row: int) -> list[object]:
    cautions = ", ".join(result.cautions_at(row))
    return [_label(result, row), *_figures(result, row), _chance(result, row), cautions]


def _answer(result: Rt) -> str:
    row, last = result.latest, len(result.known) - 1
    median, interval = _figures(result, row)
    days = f"{result.window} days to " if result.window > 1 else "day of "
    figures = f"Rt was {median} (95% interval {interval}) in the {days}{_label(result, row)}"
    if cautions := result.cautions_at(row):
        answer = f"It cannot be told whether the epidemic is growing. {figures}, but "
        answer += f"{REASONS[cautions[0]]}."
    elif result.is_stale:
        answer = f"It cannot be told whether the epidemic is growing now. {figures}."
    elif result.verdict == "unclear":
        answer = f"It is not clear whether the epidemic is growing: {figures}. The chance that it "
        answer += f"was above 1 is {_chance(result, row)}."
    else:
        answer = f"The epidemic is {result.verdict}: {figures}."
    if row < last:
        answer += f" The later rows, to {_label(result, last)}, hold too little for an estimate."
    return answer


def _doubts(result: Rt) -> list[str]:
    """The latest dates come first, since a long list is cut short."""
    doubts = []
    for caution, rows in result.cautions.items():
        if (rows := rows & result.known).any():
            doubts.append(f"Do not trust Rt for {_stretches(result, rows)}: {REASONS[caution]}.")
    empty = ~result.known & result.cautions[Caution.ZEROS]
    if (empty := empty & np.logical_or.accumulate(result.known)).any():
        doubts.append(
            f"There is no Rt for {_stretches(result, empty)}, in or after a run of zeros."
        )
    return doubts


def _stretches(result: Rt, rows: Mask) -> str:
    edges = np.flatnonzero(np.diff(rows, prepend=False, append=False)).reshape(-1, 2)
    ends = (dict.fromkeys([_label(result, a), _label(result, b - 1)]) for a, b in edges[::-1])
    return listing((" to ".join(pair) for pair in ends), 3)


def _draw(result: Rt, subject: str) -> Figure:
    median, interval = _figures(result, result.latest)
    doubt = ", not to be trusted" * bool(result.doubtful[result.latest])
    title = f"{subject}: latest Rt {median} ({interval}){doubt}"
    figure, (top, bottom) = plot.panels(title, 2, columns=1, sharex=True)
    t = data.plot_times(result.series)
    size = 4 if len(t) < 120 else 2
    top.plot(t, result.new_cases, "o", color=plot.INK, markersize=size, label="Reported")
    per = {1: "day", 7: "week"}.get(result.period, f"{result.period} days")
    plot.value_axis(top, f"New cases per {per}")
    _draw_rt(bottom, result)
    for axes in (top, bottom):
        data.time_axis(axes, result.series)
        plot.legend(axes)
    figure.align_ylabels()
    return figure


def _draw_rt(axes: Axes, result: Rt) -> None:
    t, estimate = data.plot_times(result.series), result.posterior
    sound = result.known & ~result.doubtful
    # Weekends without an estimate are drawn across. A longer stretch breaks the line.
    rows = np.flatnonzero(result.known)
    breaks = np.flatnonzero(np.diff(t[rows]) > 3.5 * result.series.period) + 1

    def draw(chosen: Mask, colour: str, line: str, band: str | None) -> None:
        x, low, median, high = (
            np.insert(np.where(chosen, values, np.nan)[rows], breaks, np.nan)
            for values in (t, estimate.low, estimate.median, estimate.high)
        )
        marker = "o" if len(rows) < 40 else ""
        axes.plot(x, median, color=colour, marker=marker, markersize=4, label=line)
        axes.fill_between(x, low, high, color=colour, alpha=0.25, linewidth=0, label=band)
        if len(rows) == 1:
            axes.vlines(x, low, high, color=colour)

    axes.axhline(1, color=plot.INK, linewidth=1, linestyle="--")
    if (doubtful := result.known & result.doubtful).any():
        joined = np.convolve(doubtful, np.ones(3))[1:-1] > 0
        draw(joined, _GREY, "Not to be trusted", None)
    if sound.any():
        draw(sound, data.LINE_COLOUR, "Median", "95% interval")
    # Estimates from the first few cases can be huge, and would flatten the rest.
    scaled = sound if sound.any() else result.known
    top = min(estimate.high[scaled].max(), 2 * estimate.median[scaled].max())
    axes.set_ylim(0, 1.1 * max(1.5, top, estimate.median[result.latest]))
    axes.set_ylabel(f"Rt, {result.window}-day window")
