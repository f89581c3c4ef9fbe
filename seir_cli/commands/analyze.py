"""`seir analyze`"""

from seir_cli.commands import options
from seir_cli.commands.console import Console


def command(
    name: options.Scenario,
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
    """Find R0, the growth rate, herd immunity and the equilibria.

    \b
    Example:
      seir analyze us_seircd
    """
    with Console(out, no_plot, plot_format, as_json) as console:
        console.load(name, changes, metrics, method, step).analyze(engine=engine)
