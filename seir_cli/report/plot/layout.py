"""Figures, their panels and legends, and text that fits in them."""

from __future__ import annotations

import math
import re
import textwrap
from typing import TYPE_CHECKING, Any

from seir_cli.report.formatting import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SLIDE = (10.0, 5.625)
_PANEL_HEIGHT = 2.1
_TITLE_CHARACTERS_AN_INCH = 7.2
_MOST_LEGEND_LINES = 18
# What matplotlib calls an artist that was given no label.
_UNLABELLED = re.compile(r"(_(child\d+|container\d+|nolegend_))?")


def label(text: str, width: int = 28, lines: int = 2) -> str:
    """Users' text, wrapped to `width` characters. If too long, it loses its middle."""
    text = printable(text)
    keep = width * lines
    shown = text
    while len(shown) > width * lines or len(wrapped := textwrap.wrap(shown, width)) > lines:
        keep -= 1
        # Names that differ tend to do so at their end.
        shown = f"{text[: keep - keep // 3]}…{text[len(text) - keep // 3 :]}"
    return "\n".join(wrapped)


def panels(
    title: str,
    count: int = 1,
    *,
    columns: int | None = None,
    size: tuple[float, float] | None = None,
    **options: Any,
) -> tuple[Figure, list[Axes]]:
    """A titled figure, 16:9 unless it has many rows, and its panels in reading order.

    `size` is in inches. Other keywords go to `Figure.subplots`: `sharex`, `height_ratios`...
    """
    from seir_cli.report.plot.figure import ShownFigure

    columns = columns or (count if count <= 3 else min(4, math.ceil(math.sqrt(count))))
    rows = math.ceil(count / columns)
    size = size or (max(_SLIDE[0], 3.2 * columns), max(_SLIDE[1], _PANEL_HEIGHT * rows + 0.8))
    figure = ShownFigure(figsize=size, layout="constrained")
    figure.suptitle(label(title, int(size[0] * _TITLE_CHARACTERS_AN_INCH)), x=0.012, ha="left")
    grid = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for index in range(count, len(grid)):
        grid[index].remove()
        grid[index - columns].tick_params(labelbottom=True)
    return figure, grid[:count]


def legend(owner: Axes | Figure, title: str = "") -> None:
    """Name what was drawn with a `label`, to the right of one panel or of the whole figure."""
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

    entries: dict[str, Any] = {}
    for axes in [owner] if isinstance(owner, Axes) else owner.axes:
        drawn: list[Any] = [*axes.lines, *axes.collections, *axes.patches, *axes.containers]
        for artist in drawn:
            if not _UNLABELLED.fullmatch(name := str(artist.get_label() or "")):
                entries.setdefault(name, artist)
    if not entries:
        return
    room = _MOST_LEGEND_LINES
    place: dict[str, Any] = {"loc": "outside right center"}
    if isinstance(owner, Axes):
        room = max(3, round(room * owner.get_position().height / 0.77))
        place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0}
    lines = 2 if sum(1 + (len(name) > 24) for name in entries) <= room else 1
    texts, handles = [label(name, 24, lines) for name in entries], list(entries.values())
    if len(texts) > 2 * room:
        texts[2 * room - 1 :] = [f"and {len(texts) - 2 * room + 1:,} more"]
        handles[2 * room - 1 :] = [Line2D([], [], linestyle="none")]
    # matplotlib drops labels that start with "_", so the real ones go in afterwards.
    box = owner.legend(
        handles,
        ["x"] * len(texts),
        title=label(title, 24) or None,
        ncols=math.ceil(len(texts) / room),
        alignment="left",
        **place,
    )
    for entry, text in zip(box.get_texts(), texts, strict=True):
        entry.set_text(text)
