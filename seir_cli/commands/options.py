"""Arguments and options that several commands share, so that they read the same everywhere.

def command(
    scenario: options.Scenario,
    changes: options.Set = None,
    out: options.Out = None,
    no_plot: options.NoPlot = False,
    plot_format: options.Format = options.PlotFormat.png,
    as_json: options.Json = False,
) -> None: ...
"""

import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from seir_cli import limits, methods
from seir_cli.errors import InputError, Place

DEFAULT_SEED = 1


class PlotFormat(StrEnum):
    png = "png"
    svg = "svg"
    pdf = "pdf"


class EngineName(StrEnum):
    auto = "auto"
    numpy = "numpy"
    compiled = "compiled"


def _scenario_names(incomplete: str) -> list[str]:
    """For the shell, which offers paths itself when none of these fits."""
    from seir_cli.scenario import catalog

    names = [*catalog.scenarios(), *(path.name for path in Path().glob("*.y*ml"))]
    return [name for name in names if name.startswith(incomplete)]


_SCENARIO = "A scenario file, or the name of a bundled scenario (see `seir list`)."
Scenario = Annotated[
    str, Argument(metavar="SCENARIO", help=_SCENARIO, autocompletion=_scenario_names)
]
OptionalScenario = Annotated[
    str | None,
    Argument(
        metavar="SCENARIO",
        help=f"{_SCENARIO} Left out, it is brazos.",
        autocompletion=_scenario_names,
    ),
]
Set = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="ADDRESS=VALUE",
        help="Change a value, such as beta=0.3 or lockdown.start=20. Can be repeated.",
    ),
]
Force = Annotated[bool, Option("--force", help="Replace the file if it exists.")]
Metric = Annotated[
    list[str] | None,
    Option(
        "--metric",
        metavar="NAME=EXPRESSION",
        help='Add a metric, such as "worst=peak(I)". Can be repeated.',
    ),
]
Method = Annotated[
    str | None,
    Option("--method", metavar="NAME", help=f"Solve by {methods.in_words(methods.names())}."),
]
# Text, since a step may be an expression such as 1/24.
Step = Annotated[
    str | None, Option("--step", metavar="SIZE", help="The step of a fixed-step method.")
]
Engine = Annotated[
    EngineName,
    Option("--engine", case_sensitive=False, help="What computes the runs; auto picks the faster."),
]
Out = Annotated[
    Path | None,
    Option("--out", metavar="DIR", help="The folder for results.  [default: outputs/NAME/COMMAND]"),
]
Log = Annotated[bool, Option("--log", help="Plot curves on a logarithmic scale.")]
NoPlot = Annotated[bool, Option("--no-plot", help="Draw no pictures.")]
Format = Annotated[
    PlotFormat, Option("--format", case_sensitive=False, help="The file type of pictures.")
]
Json = Annotated[bool, Option("--json", help="Print the summary as JSON, in place of the tables.")]
Seed = Annotated[
    int, Option("--seed", metavar="N", min=0, help="The same seed gives the same random draws.")
]
Workers = Annotated[
    int | None,
    Option(
        "--workers",
        metavar="N",
        min=1,
        max=limits.WORKERS,
        help="How many cores to use; all, if left out.",
    ),
]
Scheduler = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."),
]
Where = Annotated[
    list[str] | None,
    Option(
        "--where",
        metavar="KEY=VALUE",
        help="Keep the rows whose column KEY holds VALUE. Can be repeated.",
    ),
]


def pairs(option: str, items: list[str] | None) -> dict[str, str]:
    """The values of a repeated `NAME=VALUE` option, split at the first `=`."""
    found: dict[str, str] = {}
    for item in items or []:
        # The `=` inside a selection, as in I[age=old], belongs to the name.
        masked = re.sub(r"\[[^\[\]]*\]", lambda selection: " " * len(selection[0]), item)
        head, equals, _ = masked.partition("=")
        name, value = item[: len(head)].strip(), item[len(head) + 1 :].strip()
        place = Place(f"{option} {item}")
        if not (name and equals):
            raise InputError(
                "expected a name, '=' and a value.", place, f"Use {option} NAME=VALUE."
            )
        if name in found:
            raise InputError(f"'{name}' is given twice.", place, "Keep one of the two.")
        found[name] = value
    return found
