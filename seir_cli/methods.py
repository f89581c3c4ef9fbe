"""The registry of methods. A new one is a file in `solve/methods/` and a line in `METHODS`.

The scenario checks, the schema, messages and help texts all read it, so it imports nothing heavy.
"""

from enum import Enum
from typing import NamedTuple

DEFAULT_STEP = 1.0
# With so small an atol, the relative tolerance governs a compartment however small it gets.
SMALLEST_ATOL = 1e-290


class Kind(Enum):
    ADAPTIVE = "adaptive"
    FIXED_STEP = "fixed step"
    STOCHASTIC = "stochastic"  # chosen by --stochastic, and not in a scenario


class Entry(NamedTuple):
    """`path` is module:class, from `solve.methods`. The rest applies to adaptive methods."""

    kind: Kind
    path: str
    rtol: float = 1e-8
    atol: float = 1e-12
    for_stiff: bool = False

    @property
    def defaults(self) -> dict[str, float]:
        """The options that the method takes, with their values where they are left out."""
        if self.kind is Kind.ADAPTIVE:
            return {"rtol": self.rtol, "atol": self.atol}
        return {"step": DEFAULT_STEP} if self.kind is Kind.FIXED_STEP else {}


METHODS = {
    "auto": Entry(Kind.ADAPTIVE, ".auto:Auto", rtol=1e-9, atol=SMALLEST_ATOL, for_stiff=True),
    "dopri5": Entry(Kind.ADAPTIVE, ".dopri5:Dopri5"),
    "dop853": Entry(Kind.ADAPTIVE, ".dop853:Dop853"),
    "rodas5p": Entry(Kind.ADAPTIVE, ".rodas5p:Rodas5P", for_stiff=True),
    "lsoda": Entry(Kind.ADAPTIVE, ".lsoda:Lsoda", rtol=1e-9, for_stiff=True),
    "euler": Entry(Kind.FIXED_STEP, ".euler:Euler"),
    "heun": Entry(Kind.FIXED_STEP, ".heun:Heun"),
    "rk4": Entry(Kind.FIXED_STEP, ".rk4:RungeKutta4"),
    "pece": Entry(Kind.FIXED_STEP, ".pece:Pece"),
    "exact": Entry(Kind.STOCHASTIC, ".gillespie:Gillespie"),
    "binomial": Entry(Kind.STOCHASTIC, ".binomial:Binomial"),
}


def names(*kinds: Kind) -> list[str]:
    """The methods of these kinds, kind by kind; by default, all that a scenario can name."""
    kinds = kinds or (Kind.ADAPTIVE, Kind.FIXED_STEP)
    return [name for kind in kinds for name, entry in METHODS.items() if entry.kind is kind]


def in_words(methods: list[str], conjunction: str = "or") -> str:
    """Like 'euler, heun or rk4'."""
    *others, last = methods
    return f"{', '.join(others)} {conjunction} {last}" if others else last
