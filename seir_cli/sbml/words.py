"""Text and units, as both directions need them."""

from dataclasses import dataclass, field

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
