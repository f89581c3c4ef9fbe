"""`seir new`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from seir_cli.commands import options
from seir_cli.commands.console import Console
from seir_cli.errors import InputError, Place


def command(
    name: Annotated[str, Argument(metavar="NAME", help="The file to write; .yaml is added.")],
    bundled: Annotated[
        str | None, Option("--from", metavar="SCENARIO", help="Start from a bundled scenario.")
    ] = None,
    model: Annotated[
        str | None,
        Option("--model", metavar="MODEL", help="Start from a built-in model.  [default: seir]"),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Write a commented starter file.

    \b
    Example:
      seir new flu --model seirs
    """
    from seir_cli.scenario import catalog, starter
    from seir_cli.scenario.values import check_known

    if bundled is not None and model is not None:
        raise InputError("--from and --model each choose the start.", None, "Keep one of them.")
    if not Path(name).stem.strip(". ") or name.endswith(("/", "\\")) or not name.isprintable():
        raise InputError(f"'{name}' is not a file name.", None, "Try: seir new mine")
    flag, kind, choices = "--model", "a built-in model", catalog.models()
    if bundled is not None:
        flag, kind, choices = "--from", "a bundled scenario", catalog.scenarios()
    chosen = next(choice for choice in (bundled, model, "seir") if choice is not None)
    template = choices[check_known(chosen.lower(), list(choices), kind, Place(f"{flag} {chosen}"))]
    target = Path(name if name.lower().endswith((".yaml", ".yml")) else f"{name}.yaml")
    with Console(as_json=as_json) as console:
        document = console.open("new")
        written = [path.as_posix() for path in starter.copy(template, target)]
        document.fields["written"] = written
        then = f"seir run {starter.as_argument(target)}"
        document.say(f"Wrote {', '.join(written)}. Edit it, and then: {then}")
