"""Curves as SVG that stretches to any width, with HTML labels. `charts.js` draws them again."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seir_cli.data.headings import DAYS_IN
from seir_cli.kernel.graph import Array
from seir_cli.report import number, plot
from seir_cli.report.figures.run import compared, levels, quantity, size_classes
from seir_cli.report.page.markup import Markup, tag
from seir_cli.scenario.records import BASELINE, Time
from seir_cli.studies.run.study import Run

WIDTH, HEIGHT = 4000, 1000
_STRETCHES, _MOST_FURTHER, _MOST_TICKS, _MOST_IN_A_TITLE = 600, 8, 5, 3
_DASHES = (None, "9 4", "2 3", "10 4 2 4", "5 4", "14 4", "2 3 2 8", "12 3 2 3 2 3", "1 6")


class Curve(NamedTuple):
    run: str
    series: str
    label: str
    colour: str


@dataclass(frozen=True)
class Panel:
    """`levels` are limits that metrics name, as the scenario is written."""

    title: str
    curves: list[Curve]
    levels: dict[str, float] = field(default_factory=dict)


def series_of(run: Run) -> dict[str, Array]:
    return {name: run.total(name) for name in run.compartments} | run.overall


def outline(heights: Array) -> NDArray[np.intp]:
    """The rows to draw. Of many, the lowest and highest of each stretch, so no peak is lost."""
    size = len(heights) // _STRETCHES
    if size < 2:
        return np.arange(len(heights))
    padded = np.pad(heights, (0, -len(heights) % size), "edge").reshape(-1, size)
    ends = np.stack([padded.argmin(axis=1), padded.argmax(axis=1)]) + size * np.arange(len(padded))
    return np.unique(np.append(ends, [0, len(heights) - 1]))


def of_baseline(run: Run) -> list[Panel]:
    scenario, series = run.scenario, series_of(run)
    people = scenario.model.people or scenario.model.compartments
    colours = plot.compartment_colours(series)

    def panel(title: str, names: Sequence[str]) -> Panel:
        curves = [Curve(BASELINE, x, scenario.label_and_name(x), colours[x]) for x in names]
        return Panel(title, curves, {k: x for name in names for k, x in levels(run, name).items()})

    by_size = size_classes({name: float(np.abs(series[name]).max()) for name in people})
    by_size.sort(key=lambda names: scenario.focus()[0] not in names)
    further = [name for name in series if name not in people][:_MOST_FURTHER]
    unit = quantity(scenario)

    def title(names: Sequence[str]) -> str:
        named = f"{', '.join(map(scenario.label, names))} ({unit.lower()})"
        return unit if names[_MOST_IN_A_TITLE:] else named.removesuffix(" (value)")

    panels = [panel(title(names), names) for names in by_size]
    return panels + [panel(scenario.label(name), [name]) for name in further]


def of_what_ifs(runs: Mapping[str, Run]) -> list[Panel]:
    baseline = runs[BASELINE]
    scenario = baseline.scenario
    return [
        Panel(
            scenario.label_and_name(name),
            [Curve(run, name, run, plot.run_style(i)["color"]) for i, run in enumerate(runs)],
            levels(baseline, name),
        )
        for name in compared(scenario)
    ]


def round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)


def _value_ticks(low: float, high: float) -> list[float]:
    """They take in 0, and what is below it by more than rounding."""
    high = max(high, 0)
    low = low if low < -1e-6 * high else 0
    step = round_step((high - low or 1) / _MOST_TICKS)
    first = math.floor(low / step)
    return [step * i for i in range(first, max(math.ceil(high / step - 1e-6), first + 1) + 1)]


def _time_ticks(time: Time, end: float) -> tuple[dict[float, str], str]:
    """With the name of the axis."""
    if time.start and end >= _MOST_TICKS and time.date_of(end):
        from seir_cli.report.plot.ticks import dated_ticks

        return dated_ticks(time.start, end, _MOST_TICKS), ""
    in_years = time.unit == "day" and end > 3 * DAYS_IN["year"]
    unit = DAYS_IN["year"] if in_years else 1
    step = round_step(end / unit / (_MOST_TICKS + 1))
    ticks = {i * step * unit: number(i * step) for i in range(int(end / unit / step + 1e-9) + 1)}
    return ticks, "Years" if in_years else time.units.capitalize() or "Time"


class Charts:
    """All share the baseline's time axis, from 0 to `end`."""

    def __init__(self, runs: Mapping[str, Run], end: float) -> None:
        self._runs, self._end = runs, end
        self._series = {name: series_of(run) for name, run in runs.items()}
        time = runs[BASELINE].scenario.time
        self._time_ticks, self._time_name = _time_ticks(time, end)
        self.offsets = {name: run.scenario.time.days_after(time) for name, run in runs.items()}

    def draw(self, panel: Panel) -> Markup:
        values = [self._series[curve.run][curve.series] for curve in panel.curves]
        known = np.concatenate([*values, list(panel.levels.values())])
        known = np.append(known[np.isfinite(known)], 0)
        ticks = _value_ticks(known.min(), known.max())

        def height(value: Array) -> Array:
            return HEIGHT * (ticks[-1] - value) / (ticks[-1] - ticks[0])

        is_alone = {curve.run for curve in panel.curves} == {BASELINE}
        lines, keys = [], []
        for index, (curve, own) in enumerate(zip(panel.curves, values, strict=True)):
            style = {"stroke": curve.colour, "stroke_dasharray": _DASHES[index % len(_DASHES)]}
            rows, times = outline(own), self._runs[curve.run].times + self.offsets[curve.run]
            path = self._path(times[rows], height(own[rows]))
            lines.append(tag("path", d=path, data_run=curve.run, data_series=curve.series, **style))
            keys.append(_key(tag("path", d="M0 4H34", **style), curve.label, tag("b")))
        for name, level in panel.levels.items():
            path = f"M0 {height(np.array(level)):.0f}H{WIDTH}"
            lines.append(tag("path.level", d=path, data_level=name, data_value=level))
            label = self._runs[BASELINE].scenario.label(name) + " (baseline)" * (not is_alone)
            keys.append(_key(tag("path.level", d="M0 4H34"), label, tag("i", number(level, 4))))
        shades = [self._spans(BASELINE, name) for name in self.policies(BASELINE) if is_alone]
        described = f"{panel.title} over time: {', '.join(curve.label for curve in panel.curves)}"
        plotted = tag(
            "div.plot",
            tag("div.grid", (tag("span", tag("i", number(tick))) for tick in reversed(ticks))),
            _stretched(*shades, *lines),
            tag("div.cursor"),
            role="img",
            aria_label=described,
        )
        caption = tag("figcaption", panel.title, tag("time"))
        return tag("figure.chart", caption, plotted, self._time_axis(), tag("ul.keys", keys))

    def timeline(self) -> Markup | None:
        """A bar for each policy of each run."""
        rows = [
            tag("li", tag("span", f"{run}: {name}"), _stretched(self._spans(run, name)))
            for run in self._runs
            for name in self.policies(run)
        ]
        caption = tag("figcaption", "When each policy acts")
        return tag("figure.timeline", caption, tag("ul", rows), self._time_axis()) if rows else None

    def policies(self, run: str) -> list[str]:
        return list(self._runs[run].system.scenario.interventions)

    def _spans(self, run: str, policy: str) -> Markup:
        times = np.array(self._runs[run].spans().get(policy, [])) + self.offsets[run]
        spans = WIDTH / self._end * times
        path = "".join(f"M{first:.0f} -50H{last:.0f}V1050H{first:.0f}Z" for first, last in spans)
        return tag("path.span", d=path, data_run=run, data_policy=policy)

    def _time_axis(self) -> Markup:
        ticks = self._time_ticks.items()
        labels = (tag("span", text, style=f"left:{100 * t / self._end:.2f}%") for t, text in ticks)
        name = tag("div.unit", self._time_name) if self._time_name else None
        return tag("div", tag("div.times", labels), name, aria_hidden="true")

    def _path(self, times: Array, heights: Array) -> str:
        points = np.rint(np.stack([times * WIDTH / self._end, heights], axis=1))
        return "".join(_moves(points[np.isfinite(heights)].astype(int).tolist()))


def _moves(points: list[list[int]]) -> Iterator[str]:
    """Each from the last point, which takes half the text."""
    for index, (x, y) in enumerate(points):
        last = points[index - 1]
        yield f" {x - last[0]} {y - last[1]}" if index else f"m{x} {y}"


def _stretched(*paths: Markup) -> Markup:
    return tag("svg", paths, viewBox=f"0 0 {WIDTH} {HEIGHT}", preserveAspectRatio="none")


def _key(line: Markup, label: str, value: Markup) -> Markup:
    return tag("li", tag("svg", line, viewBox="0 0 34 8", aria_hidden="true"), label, " ", value)
