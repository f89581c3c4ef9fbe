"""`seir optimize`"""

from typing import Annotated

from typer import Option

from seir_cli.commands import options
from seir_cli.commands.console import Console

Vary = Annotated[
    list[str] | None,
    Option(
        "--vary",
        metavar="ADDRESS=LOW:HIGH",
        help="A value to choose, such as lockdown.start=0:60. Can be repeated.",
    ),
]
# Lists, so that a second objective is refused and does not replace the first.
Minimize = Annotated[
    list[str] | None,
    Option("--minimize", metavar="EXPRESSION", help='What to make small, such as "peak(I)".'),
]
Maximize = Annotated[
    list[str] | None,
    Option("--maximize", metavar="EXPRESSION", help="What to make large, such as lockdown.start."),
]
Require = Annotated[
    list[str] | None,
    Option(
        "--require",
        metavar="CONDITION",
        help='What must hold, such as "peak(H) <= 300". Can be repeated.',
    ),
]


def command(
    name: options.Scenario,
    vary: Vary = None,
    minimize: Minimize = None,
    maximize: Maximize = None,
    require: Require = None,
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
    """Find the best policy that meets your conditions.

    \b
    Example, the latest lockdown that keeps the peak at 1%:
      seir optimize us_abc --vary lockdown.start=0:60 \\
        --maximize lockdown.start --require "peak(i) <= 0.01"
    """
    with Console(out, no_plot, plot_format, as_json) as console:
        console.load(name, changes, metrics, method, step).optimize(
            vary=options.pairs("--vary", vary),
            minimize=minimize or (),
            maximize=maximize or (),
            require=require or (),
            engine=engine,
        )
