"""What a user can say about how a case file is read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum


class Calendar(StrEnum):
    """Of numbered weeks. ISO weeks run from Monday, and MMWR weeks from Sunday."""

    iso = "iso"
    mmwr = "mmwr"


class Dated(StrEnum):
    """The end of its period by which a row is dated."""

    start = "start"
    end = "end"


@dataclass(frozen=True)
class ReadOptions:
    """The keys under `fit`, which are flags too. What is None is detected."""

    where: Mapping[str, str] = field(default_factory=dict)
    date_column: str | None = None
    date_format: str | None = None
    weeks: Calendar | None = None
    dated: Dated | None = None
    count: bool = False
    sum: bool = False

    @property
    def pools_rows(self) -> bool:
        return self.count or self.sum


def setting(key: str, value: str = "") -> str:
    """A key and its flag, as messages name them: `date_column` (--date-column)."""
    flag = "--" + key.replace("_", "-")
    return f"`{key}: {value}` ({flag} {value})" if value else f"`{key}` ({flag})"
