"""Names, text and units, as both directions need them."""

from collections.abc import Container
from dataclasses import dataclass, field
from itertools import count

from seir_cli.data.headings import DAYS_IN

SECONDS_IN = {unit: days * 86_400 for unit, days in DAYS_IN.items()}


@dataclass
class Converted:
    """The text of the new file, and what there is to say of it."""

    text: str = ""
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def printable_words(text: str) -> str:
    """One line, which neither XML nor a YAML comment can choke on."""
    return " ".join("".join(x if x.isprintable() else " " for x in text).split())


def unused(wanted: str, taken: Container[str]) -> str:
    """That name, or else the first of `wanted_2`, `wanted_3`... that is free."""
    options = (f"{wanted}_{number}" if number > 1 else wanted for number in count(1))
    return next(name for name in options if name not in taken)
