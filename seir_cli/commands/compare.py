"""`seir compare`"""

from typing import Annotated

from typer import Option

from seir_cli.commands import options
from seir_cli.commands.console import Console
from seir_cli.errors import InputError

_METHODS = Option("--methods", "--method", metavar="LIST", help="The methods to compare.")
_STEPS = Option(
    "--steps",
    "--step",
    metavar="LIST",
    help="Their steps, such as 1,0.5,0.25. Left out, enough to measure the order.",
)
_HOLD = Option(
    "--hold", help="Hold dopri5, dop853 and rodas5p at those steps, to measure their order."
)


def command(
    name: options.OptionalScenario = None,
    methods: Annotated[str, _METHODS] = "euler,heun,rk4,pece",
    steps: Annotated[str | None, _STEPS] = None,
    hold: Annotated[bool, _HOLD] = False,
    changes: options.Set = None,
    metrics: options.Metric = None,
    engine: options.Engine = options.EngineName.auto,
    out: options.Out = None,
    no_plot: options.NoPlot = False,
    plot_format: options.Format = options.PlotFormat.png,
    as_json: options.Json = False,
) -> None:
    """Measure the error, the order and the cost of methods.

    \b
    Example:
      seir compare egypt --methods euler,heun,rk4 --steps 1,0.5,0.25
    """
    for address in {"solver.method", "solver.step"} & options.pairs("--set", changes).keys():
        raise InputError(f"compare chooses {address} itself.", None, "Use --methods and --steps.")
    with Console(out, no_plot, plot_format, as_json) as console:
        scenario = console.load(name, changes, metrics)
        scenario.compare(methods=methods, steps=steps, hold=hold, engine=engine)
