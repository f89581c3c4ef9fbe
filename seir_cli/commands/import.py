"""`seir import`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from seir_cli.commands import options
from seir_cli.commands.console import Console


def command(
    model: Annotated[Path, Argument(metavar="MODEL.xml", help="An SBML file, Level 2 or 3.")],
    to: Annotated[Path, Option("--to", metavar="FILE.yaml", help="The scenario to write.")],
    end: Annotated[
        float | None,
        Option("--end", metavar="TIME", help="When a run ends; SBML does not say.  [default: 100]"),
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Turn an SBML model into a scenario.

    Needs the extra `sbml`.

    \b
    Example:
      seir import sidarthe.xml --to sidarthe.yaml --end 360
    """
    from seir_cli.api.sbml import import_model

    with Console(as_json=as_json) as console:
        import_model(console.open("import"), model, to, end, force)
