"""`seir forecast`"""

from typing import Annotated

from typer import Option

from seir_cli.commands import data as reading
from seir_cli.commands import fit, options
from seir_cli.commands.console import Console

Ahead = Annotated[int, Option("--ahead", metavar="WEEKS", help="How far to forecast.")]
AsOf = Annotated[str | None, Option("--as-of", metavar="DATE", help="Use no row after this date.")]
Backtest = Annotated[
    str | None,
    Option("--backtest", metavar="FROM:TO", help="Forecast from each row in this span, and score."),
]
Target = Annotated[
    str | None, Option("--hub-target", metavar="TEXT", help="The target in forecast.csv.")
]
Location = Annotated[
    str | None, Option("--hub-location", metavar="TEXT", help="The location in forecast.csv.")
]
Holdout = Annotated[
    float | None, Option("--holdout", metavar="DAYS", help="Forecast without the last days.")
]


def command(
    name: options.Scenario,
    data: fit.Data = None,
    where: options.Where = None,
    ahead: Ahead = 4,
    as_of: AsOf = None,
    backtest: Backtest = None,
    hub_target: Target = None,
    hub_location: Location = None,
    first: reading.From = None,
    last: reading.To = None,
    date_column: reading.DateColumn = None,
    date_format: reading.DateFormat = None,
    weeks: reading.Weeks = None,
    dated: reading.DatedBy = None,
    count: reading.Count = False,
    add: reading.Sum = False,
    refresh: reading.Refresh = False,
    loss: fit.Loss = None,
    holdout: Holdout = None,
    optimizer: fit.Optimizer = fit.OptimizerName.everywhere,
    seed: options.Seed = options.DEFAULT_SEED,
    changes: options.Set = None,
    method: options.Method = None,
    step: options.Step = None,
    engine: options.Engine = options.EngineName.auto,
    workers: options.Workers = None,
    out: options.Out = None,
    no_plot: options.NoPlot = False,
    plot_format: options.Format = options.PlotFormat.png,
    as_json: options.Json = False,
) -> None:
    """Forecast the next weeks' reports, or score past forecasts.

    \b
    Example:
      seir forecast flu_forecast --data admissions.csv --set population=5e6
    """
    with Console(out, no_plot, plot_format, as_json) as console:
        console.load(name, changes, None, method, step).forecast(
            data,
            where=options.pairs("--where", where),
            ahead=ahead,
            as_of=as_of,
            backtest=backtest,
            hub_target=hub_target,
            hub_location=hub_location,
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
            seed=seed,
            engine=engine,
            workers=workers,
        )
