"""`seir ensemble`"""

from enum import StrEnum
from typing import Annotated

from typer import Option

from seir_cli import limits
from seir_cli.commands import options, scenarios
from seir_cli.errors import InputError, Place


class Stochastic(StrEnum):
    exact = "exact"
    binomial = "binomial"


_RUNS = Option(
    "--runs", metavar="N", min=1, max=limits.RUNS, help="Runs of the baseline and of each what-if."
)
_STOCHASTIC = Option(
    "--stochastic",
    case_sensitive=False,
    help="Move whole people by chance: event by event (exact), or a --step at a time (binomial).",
)


def command(
    name: options.Scenario,
    runs: Annotated[int, _RUNS] = 1000,
    stochastic: Annotated[Stochastic | None, _STOCHASTIC] = None,
    seed: options.Seed = options.DEFAULT_SEED,
    changes: options.Set = None,
    metrics: options.Metric = None,
    method: options.Method = None,
    step: options.Step = None,
    log: options.Log = False,
    engine: options.Engine = options.EngineName.auto,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    no_plot: options.NoPlot = False,
    plot_format: options.Format = options.PlotFormat.png,
    as_json: options.Json = False,
) -> None:
    """Give bands and intervals, from uncertain inputs or from chance.

    \b
    Examples:
      seir ensemble uncertain_lockdown --runs 1000
      seir ensemble small_outbreak --stochastic exact
    """
    from seir_cli.report.output import csv_text
    from seir_cli.report.views import ensemble
    from seir_cli.studies.uncertainty import chance, draws
    from seir_cli.studies.uncertainty.ensemble import Ensemble

    given = options.pairs("--set", changes)
    kind = stochastic.value if stochastic else None
    if kind:
        step = _take_step(given, method, step)
        scenario = scenarios.load(name, [f"{a}={value}" for a, value in given.items()], metrics)
        scenario = chance.with_solver(scenario, kind, step)
    else:
        scenario = scenarios.load(name, changes, metrics, method, step)
    scenario = draws.with_settled(scenario, given)
    output = options.Output(out, no_plot, plot_format, as_json)
    with scenarios.reporting("ensemble", scenario, output, ensemble.FILES, what_ifs=True) as report:
        study = Ensemble(scenario, runs, kind, seed, engine, csv_text.rows)
        ensemble.show(report, study, workers=workers, scheduler=scheduler, log=log)


def _take_step(given: dict[str, str], method: str | None, step: str | None) -> str | None:
    """The step of a run by chance, out of --step or --set. The file's method would refuse it."""
    if (method := given.get("solver.method", method)) is not None:
        place = Place.of_option(f"--method {method}")
        raise InputError("--stochastic takes the place of a method.", place, "Leave one out.")
    if step is not None and "solver.step" in given:
        raise InputError("the step is given twice.", Place("--step"), "Keep one of the two.")
    return given.pop("solver.step", step)
