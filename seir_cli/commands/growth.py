"""`seir growth`: how fast reported cases grow."""

from typing import Annotated

from typer import Option

from seir_cli.commands import data, options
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
    from seir_cli.data.cases.reader import open_for_column
    from seir_cli.report.report import Report
    from seir_cli.report.views.data import file_stem
    from seir_cli.report.views.growth import show_growth
    from seir_cli.studies.growth import growth

    selection = options.pairs("--where", where)
    reading = ReadOptions(selection, date_column, date_format, weeks, dated, count, add)
    series = open_for_column(file, reading, column, refresh=refresh).series(column)
    result = growth(series.read_as(cumulative), first, last, window, infectious_days, susceptible)
    stem = file_stem(file)
    with Report(
        "growth", stem, out=out, no_plot=no_plot, plot_format=plot_format, as_json=as_json
    ) as report:
        show_growth(report, result, selection)
