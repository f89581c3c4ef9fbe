"""`seir fit`"""

from enum import StrEnum
from typing import Annotated

from typer import Option

from seir_cli.commands import options
from seir_cli.commands.console import Console
from seir_cli.commands.data import (
    Count,
    DateColumn,
    DatedBy,
    DateFormat,
    From,
    Refresh,
    Sum,
    To,
    Weeks,
)


class LossName(StrEnum):
    squares = "squares"
    poisson = "poisson"
    negbin = "negbin"


class OptimizerName(StrEnum):
    everywhere = "global"
    simplex = "nelder-mead"


Data = Annotated[
    str | None,
    Option(
        "--data", metavar="FILE", help="A data file or web address, in place of the scenario's."
    ),
]
Loss = Annotated[
    LossName | None,
    Option("--loss", case_sensitive=False, help="What to minimise, in place of the scenario's."),
]
Optimizer = Annotated[
    OptimizerName,
    Option(
        "--optimizer",
        case_sensitive=False,
        help="Search all within the bounds, or go downhill from the first guess.",
    ),
]
Holdout = Annotated[
    float | None,
    Option("--holdout", metavar="DAYS", help="Fit without the last days; show the error on them."),
]
NoIntervals = Annotated[bool, Option("--no-intervals", help="Skip the 95% intervals.")]
Posterior = Annotated[
    bool,
    Option(
        "--posterior", help="Draw from the joint posterior, for intervals on metrics and what-ifs."
    ),
]


def command(
    name: options.Scenario,
    data: Data = None,
    where: options.Where = None,
    first: From = None,
    last: To = None,
    date_column: DateColumn = None,
    date_format: DateFormat = None,
    weeks: Weeks = None,
    dated: DatedBy = None,
    count: Count = False,
    add: Sum = False,
    refresh: Refresh = False,
    loss: Loss = None,
    holdout: Holdout = None,
    optimizer: Optimizer = OptimizerName.everywhere,
    no_intervals: NoIntervals = False,
    posterior: Posterior = False,
    seed: options.Seed = options.DEFAULT_SEED,
    changes: options.Set = None,
    metrics: options.Metric = None,
    method: options.Method = None,
    step: options.Step = None,
    engine: options.Engine = options.EngineName.auto,
    workers: options.Workers = None,
    out: options.Out = None,
    no_plot: options.NoPlot = False,
    plot_format: options.Format = options.PlotFormat.png,
    as_json: options.Json = False,
) -> None:
    """Estimate a scenario's values from data, and project.

    \b
    Example:
      seir fit boarding_school --holdout 3
      seir fit boarding_school --posterior
    """
    with Console(out, no_plot, plot_format, as_json) as console:
        console.load(name, changes, metrics, method, step).fit(
            data,
            where=options.pairs("--where", where),
            from_=first,
            to=last,
            date_column=date_column,
            date_format=date_format,
            weeks=weeks,
            dated=dated,
            count=count,
            sum=add,
            refresh=refresh,
            loss=loss,
            holdout=holdout,
            optimizer=optimizer,
            no_intervals=no_intervals,
            posterior=posterior,
            seed=seed,
            engine=engine,
            workers=workers,
        )
