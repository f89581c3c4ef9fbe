"""`seir ensemble`"""

from enum import StrEnum
from typing import Annotated

from typer import Option

from seir_cli import limits
from seir_cli.commands import options
from seir_cli.commands.console import Console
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
    with Console(out, no_plot, plot_format, as_json) as console:
        if stochastic:
            changes, method, step = _solver_set_apart(changes, method, step)
            scenario = console.load(name, changes, metrics)
        else:
            scenario = console.load(name, changes, metrics, method, step)
            method = step = None  # The scenario has them now.
        scenario.ensemble(
            runs=runs,
            stochastic=stochastic,
            seed=seed,
            method=method,
            step=step,
            log=log,
            engine=engine,
            workers=workers,
            scheduler=scheduler,
        )


def _solver_set_apart(
    changes: list[str] | None, method: str | None, step: str | None
) -> tuple[list[str], str | None, str | None]:
    """The file's own method would refuse the step of a run by chance."""
    given = options.pairs("--set", changes)
    if step is not None and "solver.step" in given:
        raise InputError("the step is given twice.", Place("--step"), "Keep one of the two.")
    method, step = given.pop("solver.method", method), given.pop("solver.step", step)
    return [f"{address}={value}" for address, value in given.items()], method, step
