"""`seir run`"""

from seir_cli.commands import options
from seir_cli.commands.console import Console


def command(
    name: options.Scenario,
    changes: options.Set = None,
    metrics: options.Metric = None,
    method: options.Method = None,
    step: options.Step = None,
    log: options.Log = False,
    engine: options.Engine = options.EngineName.auto,
    out: options.Out = None,
    no_plot: options.NoPlot = False,
    plot_format: options.Format = options.PlotFormat.png,
    as_json: options.Json = False,
) -> None:
    """Run a scenario and its what-ifs.

    \b
    Example:
      seir run brazos --set beta=0.2
    """
    with Console(out, no_plot, plot_format, as_json) as console:
        scenario = console.load(name, changes, metrics, method, step)
        scenario.run(what_ifs=True, log=log, engine=engine)
