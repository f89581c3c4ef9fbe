"""`seir data`: show how a case file is read."""

from typing import Annotated

from typer import Argument, Option

from seir_cli.commands import options
from seir_cli.commands.console import Console
from seir_cli.data.options import Calendar, Dated, ReadOptions

File = Annotated[
    str,
    Argument(metavar="FILE", help="A table (CSV, workbook, JSON, zip...), or its web address."),
]
Column = Annotated[str | None, Option("--column", metavar="NAME", help="The column of counts.")]
From = Annotated[str | None, Option("--from", metavar="DATE", help="The first date or time.")]
To = Annotated[str | None, Option("--to", metavar="DATE", help="The last date or time.")]
DateColumn = Annotated[
    str | None,
    Option("--date-column", metavar="NAME", help="The column of dates, if it is not found."),
]
DateFormat = Annotated[
    str | None,
    Option("--date-format", metavar="FORMAT", help="How dates are written, such as DD/MM/YYYY."),
]
Weeks = Annotated[
    Calendar | None,
    Option("--weeks", case_sensitive=False, help="The calendar of numbered weeks."),
]
DatedBy = Annotated[
    Dated | None,
    Option("--dated", case_sensitive=False, help="Which end of its period a row's date is."),
]
Count = Annotated[bool, Option("--count", help="Each row is one case: count them by date.")]
Sum = Annotated[bool, Option("--sum", help="Add up the rows that share a date.")]
Refresh = Annotated[bool, Option("--refresh", help="Download a web address again.")]
Cumulative = Annotated[
    bool | None,
    Option(
        "--cumulative/--daily",
        help="The column holds a running total, or new cases. Left out, this is detected.",
        show_default=False,
    ),
]


def command(
    file: File,
    column: Column = None,
    where: options.Where = None,
    first: From = None,
    last: To = None,
    count: Count = False,
    add: Sum = False,
    cumulative: Cumulative = None,
    date_column: DateColumn = None,
    date_format: DateFormat = None,
    weeks: Weeks = None,
    dated: DatedBy = None,
    refresh: Refresh = False,
    out: options.Out = None,
    no_plot: options.NoPlot = False,
    plot_format: options.Format = options.PlotFormat.png,
    as_json: options.Json = False,
) -> None:
    """Show how a file of case counts is read, and what is odd in it.

    \b
    Example:
      seir data cases.csv --column total_cases --where location=Italy
    """
    from seir_cli.api.cases import Selection

    pairs = options.pairs("--where", where)
    reading = ReadOptions(pairs, date_column, date_format, weeks, dated, count, add)
    with Console(out, no_plot, plot_format, as_json) as console:
        Selection(console, file, column, reading, cumulative, refresh, first, last).describe()
