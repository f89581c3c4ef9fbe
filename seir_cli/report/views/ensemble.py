"""The files and the JSON of `seir ensemble`, and what there is to say about its runs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from seir_cli.diagnostics import review
from seir_cli.equations.system import System
from seir_cli.errors import SeirError, listing
from seir_cli.report import Document, number
from seir_cli.report.figures import ensemble as ensemble_plots
from seir_cli.report.output.csv_text import Column
from seir_cli.report.views import ensemble_tables
from seir_cli.report.views.run import describe_solver
from seir_cli.scenario.records import BASELINE
from seir_cli.studies.run.unfinished import Curves, delay_warning
from seir_cli.studies.uncertainty import chance
from seir_cli.studies.uncertainty.digest import rank_error
from seir_cli.studies.uncertainty.ensemble import Ensemble, Summary

FILES = ("runs.csv", "bands.csv", *ensemble_plots.NAMES)
_SECONDS_WORTH_TELLING = 60
_FEWEST_RUNS_FOR_INTERVALS = 40  # with fewer, 2.5% of them is less than one


def show(
    document: Document, ensemble: Ensemble, workers: int | None, scheduler: str | None, log: bool
) -> None:
    document.notice(*ensemble.notices())
    document.warn(*ensemble.warnings())
    seconds = ensemble.exact_seconds(workers, scheduler) if ensemble.kind == "exact" else 0
    if seconds > _SECONDS_WORTH_TELLING:
        document.notice(f"exact may take some {seconds / 60:.0f} min; binomial is much faster.")
    summaries: dict[str, Summary] = {}
    with (
        document.csv_stream("runs.csv", ensemble.headers()) as write,
        document.progress("Running", ensemble.runs) as advance,
    ):
        for chunk in ensemble.chunks(workers, scheduler):
            write(chunk.csv)
            chunk.merge_into(summaries)
            advance(chunk.count)
    _raise_if_all_failed(summaries)
    document.warn(*_warnings(ensemble, summaries))
    if ensemble.band_stride > 1:
        error = rank_error(ensemble.runs, ensemble.chunk_size, ensemble.band_stride)
        document.notice(
            f"to save memory, the bands keep one value in {ensemble.band_stride:,}. "
            f"Their edges are right to within {number(100 * error, 1)}% of the runs."
        )
    document.fields |= {
        "seed": ensemble.seed,
        "stochastic": ensemble.kind,
        "engine": ensemble.batches[BASELINE].engine,
        "count": ensemble.runs,
        "runs": [_json_run(ensemble, name, summary) for name, summary in summaries.items()],
    }
    document.say(f"{ensemble.scenario.name}\n{_describe(ensemble)}")
    ensemble_tables.show(document, ensemble, summaries)
    document.csv("bands.csv", _bands(ensemble, summaries))
    ensemble_plots.draw_all(document, ensemble, summaries, log)


def _raise_if_all_failed(summaries: Mapping[str, Summary]) -> None:
    for name, summary in summaries.items():
        try:
            summary.tally.raise_if_all_failed()
        except SeirError as error:
            where = "" if name == BASELINE else f"in '{name}': "
            raise error.prefixed(where) from None


def _warnings(ensemble: Ensemble, summaries: Mapping[str, Summary]) -> Iterator[str]:
    (_, baseline), *what_ifs = summaries.items()
    # Draws that spoil the baseline mostly spoil its what-ifs too, which need not be said again.
    own = {name: s.tally.warnings() for name, s in what_ifs if not _fares_alike(s, baseline)}
    yield from review.by_run({BASELINE: baseline.tally.warnings(), **own})
    if any(summary.tally.failed for summary in summaries.values()):
        yield "the results rest on the runs that did not fail, and may be biased."
    if ensemble.runs < _FEWEST_RUNS_FOR_INTERVALS:
        yield "so few runs give 95% intervals that are too narrow. Raise --runs."
    for name, summary in what_ifs:
        pairs = zip(summary.bands.values(), baseline.bands.values(), strict=True)
        curves_agree = all(np.array_equal(a.mean, b.mean) for a, b in pairs)
        if curves_agree and np.array_equal(summary.metrics.mean, baseline.metrics.mean):
            yield f"the what-if '{name}' gives the same results as the baseline."
    if what_ifs:
        yield from delay_warning({n: _mean_curves(ensemble, n, s) for n, s in summaries.items()})


def _mean_curves(ensemble: Ensemble, name: str, summary: Summary) -> Curves:
    bands = {each: summary.bands[each] for each in ensemble.scenario.model.compartments}
    # Draws give each run a smooth curve; only chance makes the mean jitter from row to row.
    errors = {c: b.deviations() / np.sqrt(np.maximum(b.count, 1)) for c, b in bands.items()}
    system = System(ensemble.variants[name].written)
    means = {compartment: band.means() for compartment, band in bands.items()}
    return Curves(system, ensemble.times[name], means, errors if ensemble.kind else {})


def _fares_alike(one: Summary, other: Summary) -> bool:
    return (one.tally.causes, one.tally.problems) == (other.tally.causes, other.tally.problems)


def _describe(ensemble: Ensemble) -> str:
    scenario = ensemble.scenario
    how = describe_solver(scenario)
    if ensemble.kind == "exact":
        how = "By chance, event by event."
    elif ensemble.kind:
        how = f"By chance, in binomial steps of {scenario.solver.options['step'].text}."
    runs = f"{ensemble.runs:,} {'run' if ensemble.runs == 1 else 'runs'}"
    lines = [f"{runs}{' each' if scenario.what_ifs else ''}, seed {ensemble.seed}. {how}"]
    if columns := ensemble.from_table:
        count = len(next(iter(columns.values())).values)
        lines.append(f"Each takes {listing(columns)} from one of {count:,} draws.")
    if ensemble.outbreak and chance.EXTINCTION in ensemble.outbreak.metrics:
        most = ensemble.outbreak.most_minor
        lines.append(f"Early extinction: over after at most {most:,} new infections.")
    return "\n".join(lines)


def _json_run(ensemble: Ensemble, name: str, summary: Summary) -> dict[str, object]:
    metrics = summary.metrics.described(ensemble.metrics)
    for metric in filter(ensemble.is_condition, metrics):
        metrics[metric]["probability"] = metrics[metric]["mean"]
    run = {"name": name, "failed": summary.tally.failed, "metrics": metrics}
    if name != BASELINE:
        run["changes"] = summary.changes.described(ensemble.metrics)
    return run


def _bands(ensemble: Ensemble, summaries: Mapping[str, Summary]) -> dict[str, Column]:
    """One row for each run, series and time."""
    is_dated = any(variant.written.time.start for variant in ensemble.variants.values())
    blocks = []
    for name, summary in summaries.items():
        times, clock = ensemble.times[name], ensemble.variants[name].written.time
        moments = {"run": np.full(len(times), name, dtype=object), "t": times}
        if is_dated:
            moments["date"] = np.array(clock.date_cells(times))
        for series, band in summary.bands.items():
            names = np.full(len(times), series.replace(" ", "_"), dtype=object)
            blocks.append({**moments, "series": names, "mean": band.means(), **band.quantiles()})
    return {header: np.concatenate([block[header] for block in blocks]) for header in blocks[0]}
