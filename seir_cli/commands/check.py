"""`seir check`"""

from seir_cli.commands import options
from seir_cli.commands.console import Console


def command(
    name: options.Scenario,
    changes: options.Set = None,
    metrics: options.Metric = None,
    method: options.Method = None,
    step: options.Step = None,
    out: options.Out = None,
    no_plot: options.NoPlot = False,
    as_json: options.Json = False,
) -> None:
    """Validate a scenario, and show how it is understood.

    Nothing is run, and nothing is written unless --out names a folder for the summary.

    \b
    Example:
      seir check us_abc
    """
    with Console(out, no_plot, as_json=as_json) as console:
        console.load(name, changes, metrics, method, step).check()
