"""`seir rt`: the reproduction number over time, from case counts."""

from enum import StrEnum
from typing import Annotated

from typer import Option

from seir_cli.commands import data, options
from seir_cli.commands.console import Console
from seir_cli.data.options import ReadOptions


class NoiseModel(StrEnum):
    overdispersed = "overdispersed"
    poisson = "poisson"


SerialInterval = Annotated[
    str,
    Option(
        "--serial-interval",
        metavar="MEAN,SD|FILE",
        help="The days from a case to those it causes: a mean and an SD, or a file of days and "
        "probabilities.",
    ),
]
Window = Annotated[int, Option("--window", metavar="DAYS", help="The span of each estimate.")]
Noise = Annotated[
    NoiseModel,
    Option(
        "--noise",
        case_sensitive=False,
        help="Allow for overdispersion and a weekday pattern, or follow Cori et al. 2013.",
    ),
]


def command(
    file: data.File,
    serial_interval: SerialInterval,
    column: data.Column = None,
    where: options.Where = None,
    first: data.From = None,
    last: data.To = None,
    window: Window = 7,
    noise: Noise = NoiseModel.overdispersed,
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
    """Estimate Rt from case counts: is the epidemic growing?

    \b
    Example:
      seir rt cases.csv --column cases --serial-interval 4.7,2.9
    """
    from seir_cli.api.cases import Selection

    pairs = options.pairs("--where", where)
    reading = ReadOptions(pairs, date_column, date_format, weeks, dated, count, add)
    with Console(out, no_plot, plot_format, as_json) as console:
        selection = Selection(console, file, column, reading, cumulative, refresh)
        selection.rt(serial_interval, first, last, window, noise.value)
