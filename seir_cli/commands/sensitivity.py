"""`seir sensitivity`"""

from typing import Annotated

from typer import Option

from seir_cli import limits
from seir_cli.commands import options
from seir_cli.commands.console import Console

_SAMPLES = Option(
    "--samples",
    metavar="N",
    min=2,
    max=limits.RUNS,
    help="Rounded up to a power of 2. Each takes a run for every uncertain input, and two more.",
)


def command(
    name: options.Scenario,
    samples: Annotated[int, _SAMPLES] = 4096,
    seed: options.Seed = options.DEFAULT_SEED,
    changes: options.Set = None,
    metrics: options.Metric = None,
    method: options.Method = None,
    step: options.Step = None,
    engine: options.Engine = options.EngineName.auto,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    no_plot: options.NoPlot = False,
    plot_format: options.Format = options.PlotFormat.png,
    as_json: options.Json = False,
) -> None:
    """Rank the uncertain inputs by how much each metric hangs on them.

    \b
    Example:
      seir sensitivity uncertain_lockdown
    """
    with Console(out, no_plot, plot_format, as_json) as console:
        scenario = console.load(name, changes, metrics, method, step)
        scenario.sensitivity(
            samples=samples, seed=seed, engine=engine, workers=workers, scheduler=scheduler
        )
