"""How numbers and users' text are shown, in tables, sentences and plots alike."""

import math
import re
from collections.abc import Sequence
from typing import SupportsFloat

from seir_cli.errors import shorten

MISSING = "-"
# Figures that a view has formatted: "+12.3%", "1,200 (-5%)", "0.47 to 0.63", a date, yes or no.
FIGURES = re.compile(r"(?:[-+<>~±–\d.,%()\[\]:/ ]|(?<=\d)[ex]|to|times|inf)+|yes|no")
_LONGEST_CELL = 300
_SAID_AS_A_MULTIPLE = 10
# Control characters, marks that reorder text, and code points that no file can hold.
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def number(value: SupportsFloat | None, digits: int = 6) -> str:
    """`digits` significant digits, but never fewer than the whole part has: 16,963,370."""
    if value is None or math.isnan(x := float(value)):
        return MISSING
    if x == 0:
        return "0"
    if math.isinf(x):
        return str(x)
    mantissa, _, power = f"{x:.{digits - 1}e}".partition("e")
    exponent = int(power)
    if not -4 <= exponent < 15:
        return f"{_without_trailing_zeros(mantissa)}e{exponent}"
    return _without_trailing_zeros(f"{x:,.{max(0, digits - 1 - exponent)}f}")


def percent(share: SupportsFloat | None, *, signed: bool = False) -> str:
    """A share as a percentage, 0.1234 as 12.3%; `signed` writes a change as +12.3%."""
    if share is None or not math.isfinite(x := 100 * float(share)):
        return MISSING
    # Nearly all is not all: 99.96% must not read as 100%.
    digits = next((n for n in range(3, 7) if number(abs(x), n) != "100"), 3)
    return f"{'+' if signed and x > 0 else ''}{number(x, digits)}%"


def relative_change(base: float, value: float) -> str:
    """From a base that is not 0: +12.3%, or `138 times` where a percentage is hard to take in."""
    if _SAID_AS_A_MULTIPLE <= value / base < math.inf:
        return f"{number(value / base, 3)} times"
    return percent((value - base) / abs(base), signed=True)


def cell_text(cell: object) -> str:
    if isinstance(cell, bool) or getattr(cell, "dtype", None) == "bool":
        return "yes" if cell else "no"
    if cell is None or (isinstance(cell, SupportsFloat) and not isinstance(cell, str)):
        return number(cell)
    return shorten(printable(str(cell)), _LONGEST_CELL)


def is_numeric(cells: Sequence[str]) -> bool:
    """Whether a column is mostly figures, and so is aligned on the right."""
    filled = [cell for cell in cells if cell not in ("", MISSING)]
    return 2 * sum(bool(FIGURES.fullmatch(cell)) for cell in filled) >= len(filled)


def printable(text: str) -> str:
    """One line of text that cannot steer a terminal or break a file."""
    return _UNPRINTABLE.sub(lambda found: " " if found[0].isspace() else "?", text)


def _without_trailing_zeros(text: str) -> str:
    return text.rstrip("0").rstrip(".") if "." in text else text
