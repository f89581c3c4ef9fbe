"""`seir fit`"""

from enum import StrEnum
from typing import Annotated

from typer import Option

from seir_cli.commands import options, scenarios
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
from seir_cli.data.options import ReadOptions
from seir_cli.errors import InputError, Place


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
    seed: options.Seed = options.DEFAULT_SEED,
    changes: options.Set = None,
    metrics: options.Metric = None,
    method: options.Method = None,
    step: options.Step = None,
    engine: options.Engine = options.EngineName.auto,
    out: options.Out = None,
    no_plot: options.NoPlot = False,
    plot_format: options.Format = options.PlotFormat.png,
    as_json: options.Json = False,
) -> None:
    """Estimate a scenario's values from data, and project.

    \b
    Example:
      seir fit boarding_school --holdout 3
    """
    from dataclasses import replace

    from seir_cli.report.views import fit as fit_report
    from seir_cli.scenario import fit as section
    from seir_cli.studies.fit.projection import project
    from seir_cli.studies.fit.study import estimate

    if holdout is not None and not holdout > 0:
        raise InputError("this must be above 0.", Place(f"--holdout {holdout:g}"), "Try 7.")
    scenario = scenarios.load(name, changes, metrics, method, step)
    fit = section.read_fit(scenario)
    fit = fit if data is None else section.with_data(fit, data)
    fit = section.with_where(fit, options.pairs("--where", where))
    fit = section.with_options(
        fit, ReadOptions({}, date_column, date_format, weeks, dated, count, add)
    )
    fit = replace(
        fit,
        first=fit.first if first is None else first,
        last=fit.last if last is None else last,
        loss=loss.value if loss else fit.loss,
        refresh=refresh,
    )
    output = options.Output(out, no_plot, plot_format, as_json)
    with scenarios.reporting("fit", scenario, output, fit_report.FILES) as report:
        report.fields |= {"seed": seed, "optimizer": optimizer.value}
        with report.progress("Fitting") as advance:
            result = estimate(
                scenario,
                fit,
                report,
                seed=seed,
                optimizer=optimizer,
                intervals=not no_intervals,
                holdout=holdout or 0,
                engine=engine,
                on_runs=advance,
            )
        projection = project(result, engine)
        report.warn(*projection.best.warnings)
        fit_report.show(report, result, projection)
