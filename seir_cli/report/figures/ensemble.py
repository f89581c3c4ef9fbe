"""The pictures of an ensemble: fan charts, intervals, sample paths and outbreak sizes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from seir_cli.kernel.graph import Array
from seir_cli.report import Document, number, percent, plot
from seir_cli.report.figures import run as run_plots
from seir_cli.scenario.records import BASELINE
from seir_cli.studies.uncertainty import chance
from seir_cli.studies.uncertainty.digest import Digest, Figures, probability_interval
from seir_cli.studies.uncertainty.ensemble import Ensemble, Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

NAMES = ("bands", "what_ifs", "metrics", "paths", "outbreak_sizes")
_MOST_PANELS, _MOST_BINS = 12, 50
_FANS = (
    ("low", "high", 0.2, "95% of runs"),
    ("lower_quartile", "upper_quartile", 0.45, "50% of runs"),
)
_MINOR, _MAJOR = "#0072B2", "#D55E00"


def draw_all(
    document: Document, ensemble: Ensemble, summaries: Mapping[str, Summary], log: bool
) -> None:
    shown = dict(list(summaries.items())[:_MOST_PANELS])
    document.figure("bands", lambda: bands(ensemble, summaries[BASELINE], log))
    if len(shown) > 1:
        document.figure("what_ifs", lambda: what_ifs(ensemble, shown, log))
    document.figure("metrics", lambda: metrics(ensemble, shown))
    if ensemble.kind:
        document.figure("paths", lambda: paths(ensemble, summaries[BASELINE], log))
    if ensemble.kind and chance.SIZE in ensemble.metrics:
        document.figure("outbreak_sizes", lambda: outbreak_sizes(ensemble, shown))


def _fan(axes: Axes, times: Array, band: Digest, colour: str) -> None:
    levels = band.quantiles()
    for low, high, alpha, _ in _FANS:
        axes.fill_between(times, levels[low], levels[high], color=colour, alpha=alpha, linewidth=0)
    axes.plot(times, levels["median"], color=colour)


def _fan_legend(figure: Figure, colour: str) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    fans = [Patch(color=colour, alpha=alpha, lw=0, label=name) for *_, alpha, name in _FANS[::-1]]
    median = Line2D([], [], color=colour, label="Median")
    figure.legend(handles=[median, *fans], loc="outside lower center", ncols=3)


def bands(ensemble: Ensemble, summary: Summary, log: bool) -> Figure:
    """The baseline's compartments, each on a scale of its own."""
    scenario, times = ensemble.scenario, ensemble.times[BASELINE]
    colours = plot.compartment_colours(scenario.model.compartments)
    names = scenario.model.compartments[:_MOST_PANELS]
    figure, panels = plot.panels(scenario.name, len(names), sharex=True)
    for axes, name in zip(panels, names, strict=True):
        _fan(axes, times, summary.bands[name], colours[name])
        axes.set_title(plot.label(scenario.label(name), 26, lines=1))
        run_plots.time_axis(axes, scenario, times[-1])
        run_plots.value_axis(axes, scenario, log)
    _fan_legend(figure, plot.INK)
    return figure


def what_ifs(ensemble: Ensemble, summaries: Mapping[str, Summary], log: bool) -> Figure:
    """The featured compartment of each run, on one scale."""
    scenario, name = ensemble.scenario, ensemble.scenario.focus()[0]
    colour = plot.compartment_colours(scenario.model.compartments)[name]
    figure, panels = plot.panels(scenario.name, len(summaries), sharex=True, sharey=True)
    for axes, (run, summary) in zip(panels, summaries.items(), strict=True):
        _fan(axes, ensemble.times[run], summary.bands[name], colour)
        axes.set_title(plot.label(run, 26, lines=1))
    for axes in panels:
        run_plots.time_axis(axes, scenario, max(ensemble.times[r][-1] for r in summaries))
        run_plots.value_axis(axes, scenario, log, name)
        _name_left_only(axes)
    _fan_legend(figure, colour)
    return figure


def _name_left_only(axes: Axes) -> None:
    if (place := axes.get_subplotspec()) and not place.is_first_col():
        axes.set_ylabel("")


def metrics(ensemble: Ensemble, summaries: Mapping[str, Summary]) -> Figure:
    """A panel for each metric: its spread, or each what-if's change in it, draw by draw.

    The runs' own intervals would overlap even where every draw shows the same effect.
    """
    names, baseline = ensemble.metrics[:_MOST_PANELS], summaries[BASELINE].metrics
    changes = {run: summary.changes for run, summary in summaries.items() if run != BASELINE}
    columns = 1 if len(names) == 1 else 2 if len(names) in (2, 4) else 3
    height = math.ceil(len(names) / columns) * (1.3 + 0.36 * len(summaries)) + 1
    size = (12.0 if columns > 2 else 10.0, max(5.625, height))
    title = ensemble.scenario.name + (": change from the baseline" if changes else "")
    figure, panels = plot.panels(title, len(names), columns=columns, size=size, sharey=True)
    lines, time = changes or {BASELINE: baseline}, ensemble.scenario.time
    for row, (axes, name) in enumerate(zip(panels, names, strict=True)):
        heading = plot.label(ensemble.scenario.label(name), 30, lines=1)
        usual = baseline.described(names)[name]
        if ensemble.is_condition(name):
            shares = [summaries[run].metrics.described(names)[name] for run in lines]
            _probabilities(axes, shares, usual["mean"] if changes else None)
        else:
            _spreads(axes, [digest.quantiles() for digest in lines.values()], row)
            if changes:
                axes.axvline(0, color=plot.INK, linewidth=1)
                is_moment = ensemble.is_moment(name) and math.isfinite(usual["median"])
                median = usual["median"]
                text = (
                    plot.time_text(median, time.start, time.units)
                    if is_moment
                    else number(median, 4)
                )
                axes.set_xlabel(f"Change{f' in {time.units}' * is_moment} from {text}")
                if any(x.count[row] < baseline.count.max() for x in changes.values()):
                    heading += "\n(in runs where both have one)"
            elif ensemble.is_moment(name):
                plot.time_axis(axes, *axes.get_xlim(), time.start, time.units)
        axes.set_title(heading)
        axes.set_yticks(range(len(lines)), [plot.label(run, 18) for run in lines])
        axes.set_ylim(len(lines) - 0.4, -0.6)
        axes.grid(False, axis="y")
    _fan_legend(figure, _MINOR)
    return figure


def _spreads(axes: Axes, lines: list[dict[str, Array]], row: int) -> None:
    for line, levels in enumerate(lines):
        for low, high, alpha, _ in _FANS:
            span = levels[low][row], levels[high][row]
            axes.fill_between(span, line - 0.2, line + 0.2, color=_MINOR, alpha=alpha, lw=0)
        axes.plot([levels["median"][row]] * 2, [line - 0.28, line + 0.28], color=_MINOR)


def _probabilities(axes: Axes, lines: list[Figures], baseline: float | None) -> None:
    for line, figures in enumerate(lines):
        axes.plot(probability_interval(figures), [line] * 2, color=plot.INK, linewidth=1.2)
        axes.plot(figures["mean"], line, "D", color=plot.INK, markersize=5, clip_on=False)
    axes.set(xlim=(0, 1), xlabel="Probability, with 95% interval")
    if baseline is not None:
        axes.axvline(baseline, color=plot.INK, linewidth=1)
        axes.set_xlabel(f"Probability, against {percent(baseline)}")
    axes.xaxis.set_major_formatter(lambda share, _: percent(share))


def paths(ensemble: Ensemble, summary: Summary, log: bool) -> Figure:
    """The baseline's first runs. Those that die out are too small to see but in a close-up."""
    scenario, times = ensemble.scenario, ensemble.times[BASELINE]
    is_minor = np.zeros(summary.paths.shape[1], dtype=bool)
    if chance.EXTINCTION in ensemble.metrics:
        is_minor = summary.path_metrics[ensemble.metrics.index(chance.EXTINCTION)] == 1
    minor, major = summary.paths[:, is_minor], summary.paths[:, ~is_minor]
    has_close_up = bool(minor.any() and major.size)
    figure, panels = plot.panels(scenario.name, 2 if has_close_up else 1)
    kinds = (major, _MAJOR, "Went on" if minor.size else ""), (minor, _MINOR, "Died out early")
    for axes in panels:
        for curves, colour, name in (kind for kind in kinds if kind[0].size):
            lines = axes.plot(times, curves, color=colour, linewidth=1, alpha=0.7)
            lines[0].set_label(f"{name}: {curves.shape[1]}" if name else "")
        run_plots.time_axis(axes, scenario, times[-1])
        run_plots.value_axis(axes, scenario, log, scenario.focus()[0])
    panels[0].set_title(f"Sample runs: {len(is_minor)} of {ensemble.runs:,}")
    if has_close_up:
        last_row = np.flatnonzero(minor.any(axis=1))[-1]
        run_plots.time_axis(panels[1], scenario, times[min(max(last_row + 2, 10), len(times) - 1)])
        panels[1].set_ylim(top=max(4 * minor.max(), 20))
        if not log:
            panels[1].locator_params(axis="y", integer=True)
        panels[1].set_title("Their start, close up")
    if minor.size:
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def outbreak_sizes(ensemble: Ensemble, summaries: Mapping[str, Summary]) -> Figure:
    row = ensemble.metrics.index(chance.SIZE)
    samples = [summary.metrics.sample()[row] for summary in summaries.values()]
    samples = [sizes[~np.isnan(sizes)] for sizes in samples]
    every_size = np.concatenate(samples)
    smallest, span = every_size.min(), np.ptp(every_size)
    # Every bin holds the same number of whole sizes, or the bars would alternate.
    width = math.ceil((span + 1) / _MOST_BINS)
    edges = smallest - 0.5 + width * np.arange(span // width + 2)
    figure, panels = plot.panels(ensemble.scenario.name, len(samples), sharex=True, sharey=True)
    for axes, sizes, (run, summary) in zip(panels, samples, summaries.items(), strict=True):
        shares = np.histogram(sizes, edges)[0] / max(len(sizes), 1)
        axes.bar(edges[:-1], shares, width, align="edge", color=_MAJOR)
        lines = [plot.label(run, 26, lines=1)] if len(panels) > 1 else []
        if extinct := summary.metrics.described(ensemble.metrics).get(chance.EXTINCTION):
            lines.append(f"{percent(extinct['mean'])} die out early")
        axes.set_title("\n".join(lines))
        if width == 1:
            axes.locator_params(axis="x", integer=True)
    for axes in panels:
        plot.value_axis(axes, "Share of runs")
        axes.yaxis.set_major_formatter(lambda share, _: percent(share))
        _name_left_only(axes)
    figure.supxlabel("Outbreak size (new infections in all)", fontsize="medium")
    return figure
