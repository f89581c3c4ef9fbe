"""The errors that users see: where, why, and how to mend it."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from dataclasses import dataclass

_LONGEST_QUOTE = 160
_MOST_COMPARED = 5_000


@dataclass(frozen=True)
class Place:
    """A line of a file, or an option on the command line (then `line` is None)."""

    source: str
    line: int | None = None
    text: str = ""

    def __str__(self) -> str:
        return self.source if self.line is None else f"{self.source}, line {self.line}"

    @classmethod
    def of_option(cls, written: str) -> Place:
        return cls(shorten(written, 100))


class SeirError(Exception):
    """A fault with a message for the user; never shown as a traceback."""

    exit_code = 1

    def __init__(self, cause: str, place: Place | None = None, fix: str = "") -> None:
        super().__init__(cause, place, fix)
        self.cause = cause
        self.place = place
        self.fix = fix

    def __str__(self) -> str:
        lines = [f"{self.place}: {self.cause}" if self.place else self.cause]
        if self.place and self.place.text.strip():
            quote = shorten(self.place.text.strip(), _LONGEST_QUOTE)
            lines.append(f"  {self.place.line or ''} | {quote}")
        if self.fix:
            lines.append(self.fix)
        return "\n".join(lines)

    def prefixed(self, context: str) -> SeirError:
        """The same fault, with words before its cause."""
        return type(self)(context + self.cause, self.place, self.fix)


class InputError(SeirError):
    """A file or an option is wrong."""

    exit_code = 2


class ComputationError(SeirError):
    """The input is valid, but no trustworthy answer could be computed."""


def shorten(text: str, length: int = 60) -> str:
    return text if len(text) <= length else text[: length - 3] + "..."


def listing(names: Iterable[str], most: int = 12) -> str:
    items = [shorten(name) for name in names]
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name; empty if none is near."""
    options = list(dict.fromkeys(known))
    compared = [option for option in options[:_MOST_COMPARED] if len(option) <= _LONGEST_QUOTE]
    folded = {option.casefold(): option for option in reversed(compared)}
    nearest = difflib.get_close_matches(name.casefold()[:100], folded, n=1)
    # As in 'initial conditions' for 'initial'.
    nearest = nearest or [word for word in name.casefold().split(maxsplit=1)[:1] if word in folded]
    return f"Did you mean '{folded[nearest[0]]}'?" if nearest else ""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    options = list(dict.fromkeys(known))
    if nearest := did_you_mean(name, options):
        return nearest
    return f"Choose from: {listing(options, 16)}." if options else ""
