"""The `seir` command: finds the subcommand, and turns every fault into a message and a code."""

import gc
import importlib
import os
import signal
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, NoReturn

from seir_cli.errors import SeirError
from seir_cli.report.render import terminal
from seir_cli.version import __version__

if TYPE_CHECKING:
    import typer

# One line a command, in the order of `seir --help`. Each names a module of seir_cli.commands
# with a function `command`, whose docstring is its help.
COMMANDS: tuple[str, ...] = (
    # Keep one name a line.
    "run",
    "report",
    "compare",
    "sweep",
    "check",
    "new",
    "list",
    "schema",
    "import",
    "export",
    "data",
    "growth",
    "rt",
    "fit",
    "forecast",
    "analyze",
    "optimize",
    "ensemble",
    "sensitivity",
)

_HELP = """Run, compare, sweep and fit compartmental epidemic models from a YAML file.

\b
Example:
  seir run brazos
"""
_INTERRUPTED = 128 + signal.SIGINT
_TERMINATED = 128 + signal.SIGTERM


def build_app(names: Sequence[str]) -> "typer.Typer":
    """The typer application with these commands."""
    import typer

    # Plain help: rich's doubles the start-up time, and reads `I[old]` as markup.
    app = typer.Typer(
        rich_markup_mode=None, context_settings={"help_option_names": ["-h", "--help"]}
    )

    def show_version(wanted: bool) -> None:
        if wanted:
            terminal.say(f"seir {__version__}")
            raise typer.Exit

    version = typer.Option(
        "--version", callback=show_version, is_eager=True, help="Show the version and exit."
    )

    @app.callback(help=_HELP, no_args_is_help=True)
    def root(_: Annotated[bool, version] = False) -> None:
        pass

    for name in names:
        app.command(name)(importlib.import_module(f"seir_cli.commands.{name}").command)
    return app


def execute() -> int:
    """Run the command line in `sys.argv`, and return its exit code."""
    try:
        _dispatch(sys.argv[1:])
    except SystemExit as leaving:
        return int(leaving.code or 0)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except Exception as error:
        if os.environ.get("SEIR_DEBUG", "0") not in ("", "0"):
            raise
        terminal.tell("Error", _describe(error))
        return error.exit_code if isinstance(error, SeirError) else 1
    return 0


def _dispatch(arguments: list[str]) -> None:
    import typer

    # Loading only the command that was asked for keeps start-up short.
    names = [name for name in arguments[:1] if name in COMMANDS] or COMMANDS
    # Windows would otherwise expand the `*` of an expression as a file pattern.
    typer.main.get_command(build_app(names)).main(
        arguments, prog_name="seir", windows_expand_args=False
    )


def _describe(error: Exception) -> str:
    if isinstance(error, SeirError):
        return str(error)
    if isinstance(error, MemoryError):
        return "there is not enough memory.\nAsk for fewer runs, groups or output rows."
    if isinstance(error, OSError):
        subject = f"'{error.filename}': " if error.filename else ""
        return f"{subject}{error.strerror or error}."
    return _describe_bug(error)


def _describe_bug(error: Exception) -> str:
    return (
        f"seir met a fault of its own ({type(error).__name__}: {error}).\n"
        "Please report it, with the details that it shows when SEIR_DEBUG=1 is set."
    )


def main() -> NoReturn:
    """The process: `execute`, with signals and streams set up around it."""
    # Imports make many objects and no garbage, so collecting at the usual pace only costs time.
    gc.set_threshold(200_000)
    # Cores are shared out by --workers. Threads of BLAS's own would fight those, and spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Leaving by an exception lets a terminated run clear away its unfinished files.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(_TERMINATED))
    terminal.prepare_streams()
    code = execute()
    if code in (_INTERRUPTED, _TERMINATED):
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        terminal.tell("Stopped", "the command was interrupted.")
        os._exit(code)  # A normal exit would wait for busy worker threads.
    terminal.drop_unwritable_output()
    gc.freeze()  # Spares the last collection, which is slow once matplotlib is loaded.
    sys.exit(code)
