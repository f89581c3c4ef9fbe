"""`seir growth`: how fast reported cases grow."""

from typing import Annotated

from typer import Option

from seir_cli.commands import data, options
from seir_cli.commands.console import Console
from seir_cli.data.options import ReadOptions

Window = Annotated[int, Option("--window", metavar="DAYS", help="The span of the trailing mean.")]
InfectiousDays = Annotated[
    float, Option("--infectious-days", metavar="DAYS", help="The mean infectious period.")
]
Susceptible = Annotated[
    float, Option("--susceptible", metavar="SHARE", help="The share still susceptible, up to 1.")
]


def command(
    file: data.File,
    column: data.Column = None,
    where: options.Where = None,
    first: data.From = None,
    last: data.To = None,
    window: Window = 7,
    infectious_days: InfectiousDays = 14,
    susceptible: Susceptible = 1,
    count: data.Count = False,
    add: data.Sum = False,
    cumulative: data.Cumulative = None,
    date_column: data.DateColumn = None,
    date_format: data.DateFormat = None,
    weeks: data.Weeks = None,
    dated: data.DatedBy = None,
    refresh: data.Refresh = False,
    out: options.Out = None,
    no_plot: options.NoPlot = False,
    plot_format: options.Format = options.PlotFormat.png,
    as_json: options.Json = False,
) -> None:
    """Estimate growth, doubling time and contact rate from case counts.

    \b
    Example:
      seir growth cases.csv --column cases --from 2020-10-08 --to 2020-11-20
    """
    from seir_cli.api.cases import Selection

    pairs = options.pairs("--where", where)
    reading = ReadOptions(pairs, date_column, date_format, weeks, dated, count, add)
    with Console(out, no_plot, plot_format, as_json) as console:
        selection = Selection(console, file, column, reading, cumulative, refresh)
        selection.growth(first, last, window, infectious_days, susceptible)
