"""HTML in which text is escaped unless it was made here."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape
from typing import TypeAlias

from seir_cli.report.formatting import printable

_VOID = frozenset({"input", "meta"})


class Markup(str):
    __slots__ = ()


Content: TypeAlias = "str | Iterable[Content] | None"


def joined(content: Content) -> Markup:
    if isinstance(content, Markup):
        return content
    if isinstance(content, str):
        return Markup(escape(printable(content)))
    return Markup("".join(map(joined, content or ())))


def tag(selector: str, /, *content: Content, **attributes: object) -> Markup:
    """`tag("p.note", text, data_run=0)`. An attribute that is None is left out."""
    name, *classes = selector.split(".")
    given = {"class": " ".join(classes) or None} | attributes
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{joined(str(value))}"'
        for key, value in given.items()
        if value is not None
    )
    rest = "" if name in _VOID else f"{joined(content)}</{name}>"
    return Markup(f"<{name}{written}>{rest}")
