"""`seir sweep`"""

from typing import Annotated

from typer import Option

from seir_cli.commands import options
from seir_cli.commands.console import Console

_PARAM = Option(
    "--param",
    metavar="ADDRESS[=VALUES]",
    help="What to vary: beta, beta=0.1,0.2 or beta=LOW:HIGH:COUNT[:log]. Repeat it for a grid.",
)


def command(
    params: Annotated[list[str], _PARAM],
    name: options.OptionalScenario = None,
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
    """Run a scenario once for each value of an address.

    \b
    Example:
      seir sweep us_abc --param lockdown.start=0:60:13
    """
    with Console(out, no_plot, plot_format, as_json) as console:
        scenario = console.load(name, changes, metrics, method, step)
        scenario.grid(*params, log=log, engine=engine, workers=workers, scheduler=scheduler)
