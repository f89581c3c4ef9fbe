"""`seir export`"""

from pathlib import Path
from typing import Annotated

from typer import Option

from seir_cli.commands import options
from seir_cli.commands.console import Console


def command(
    name: options.Scenario,
    to: Annotated[Path, Option("--to", metavar="FILE.xml", help="The SBML file to write.")],
    changes: options.Set = None,
    what_if: Annotated[
        str | None, Option("--what-if", metavar="NAME", help="Export this, not the baseline.")
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Write a scenario as SBML, for other solvers.

    Needs the extra `sbml`.

    \b
    Example:
      seir export us_abc --to us_abc.xml
    """
    with Console(as_json=as_json) as console:
        scenario = console.load(name, changes)
        (scenario if what_if is None else scenario.what_if(what_if)).export(to, force=force)
