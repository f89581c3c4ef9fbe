"""`seir report`"""

from typing import Annotated

from typer import Option

from seir_cli.commands import options
from seir_cli.commands.console import Console

_SLIDER = Option(
    "--slider",
    metavar="ADDRESS=LOW:HIGH",
    help="A value for the reader to move, such as beta=0.1:0.5. Can be repeated.",
)


def command(
    name: options.Scenario,
    sliders: Annotated[list[str] | None, _SLIDER] = None,
    changes: options.Set = None,
    metrics: options.Metric = None,
    method: options.Method = None,
    step: options.Step = None,
    seed: options.Seed = 1,
    engine: options.Engine = options.EngineName.auto,
    workers: options.Workers = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Write one page to send, with findings, curves and live sliders.

    \b
    Example:
      seir report us_abc --slider lockdown.start=0:60
    """
    with Console(out, as_json=as_json) as console:
        console.load(name, changes, metrics, method, step).report(
            sliders=options.pairs("--slider", sliders), seed=seed, engine=engine, workers=workers
        )
