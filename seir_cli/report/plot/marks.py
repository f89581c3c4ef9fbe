"""Interventions and peaks, marked on a panel whose time axis is already set."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from seir_cli.report.plot.colours import INK
from seir_cli.report.plot.layout import label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Span = tuple[float, float]

_TINTS = ("#5B6B8C", "#A0783C", "#4F8A7B", "#94628F", "#777777")
_FONT_SIZE = 10
_LANE_POINTS = 19
# With more than these, an intervention shows in its lane alone, and leaves the curves clear.
_MOST_LINES, _MOST_SPANS = 6, 20
_MOST_ARROWHEADS = 40


def shade(axes: Axes, spans: Mapping[str, Sequence[Span]], *, named: bool = True) -> None:
    """Shade when each intervention was active; a span that ends as it starts is an instant.

    Each intervention gets its own lane above the panel, with a bar a span and its name once, so
    that names cannot collide however the spans repeat or overlap. Set the panel's title first.
    `named=False` only shades, for the lower panels of a stack.
    """
    low, high = axes.get_xlim()
    lanes = [
        (name, visible)
        for name, own in spans.items()
        if (visible := [(max(a, low), min(b, high)) for a, b in own if a <= high and b >= low])
    ]
    if len(lanes) > len(_TINTS):
        rest = lanes[len(_TINTS) - 1 :]
        merged = [span for _, own in rest for span in own]
        lanes[len(_TINTS) - 1 :] = [(f"{len(rest)} other interventions", merged)]
    for index, ((name, own), tint) in enumerate(zip(lanes, _TINTS, strict=False)):
        _tint(axes, [] if _are_many(own) else own, tint)
        if named:
            bars(axes, name, own, tint, 1, 4 + _LANE_POINTS * (len(lanes) - 1 - index))
    if named and lanes and (title := axes.get_title("left")):
        axes.set_title(title, loc="left", pad=8 + _LANE_POINTS * len(lanes))


def _are_many(spans: Sequence[Span]) -> bool:
    return len(spans) > _MOST_SPANS or sum(b <= a for a, b in spans) > _MOST_LINES


def _tint(axes: Axes, spans: Sequence[Span], tint: str) -> None:
    from matplotlib.collections import LineCollection, PolyCollection

    common = {"transform": axes.get_xaxis_transform(), "zorder": 0.4}
    boxes = [[(a, 0), (a, 1), (b, 1), (b, 0)] for a, b in spans if b > a]
    lines = [[(a, 0), (a, 1)] for a, b in spans if b <= a]
    shapes = (
        PolyCollection(boxes, facecolors=tint, linewidths=0, alpha=0.13),
        LineCollection(lines, colors=tint, linewidths=1, linestyles=":", alpha=0.7),
    )
    for shape in shapes:
        shape.set(**common)
        axes.add_collection(shape, autolim=False)


def bars(
    axes: Axes, name: str, spans: Sequence[Span], tint: str, level: float, height: float
) -> None:
    """A named lane, `height` points above `level`, which is a share of the panel's height."""
    from matplotlib.lines import Line2D
    from matplotlib.transforms import ScaledTranslation

    lift = ScaledTranslation(0, height / 72, axes.figure.dpi_scale_trans)
    ends = [x for a, b in spans if b > a for x in (a, b, float("nan"))]
    instants = [a for a, b in spans if b <= a]
    marker = "v" if len(instants) <= _MOST_ARROWHEADS else "|"
    for line in (
        Line2D(ends, [level] * len(ends), linewidth=3.5, solid_capstyle="butt"),
        Line2D(instants, [level] * len(instants), linestyle="none", marker=marker, markersize=5),
    ):
        line.set(color=tint, transform=axes.get_xaxis_transform() + lift, clip_on=False)
        line.set_in_layout(False)
        axes.add_artist(line)
    if _are_many(spans):
        name += f", {len(spans):,} times"
    text = label(name, max(12, min(60, int(1 / _share_of_width(axes, "x")))), lines=1)
    left = _across(axes, min(spans)[0]) if spans else 0
    fits = left + _share_of_width(axes, text) <= 1
    axes.annotate(
        text,
        (left if fits else 1, level),
        (0, height + 3),
        xycoords="axes fraction",
        textcoords="offset points",
        ha="left" if fits else "right",
        va="bottom",
        fontsize=_FONT_SIZE,
        color=INK,
    )


def mark_peak(axes: Axes, t: float, value: float, text: str, colour: str = INK) -> None:
    """A dot with `text` above it, such as f"Peak {number(value)} on {time_text(t)}"."""
    axes.plot([t], [value], "o", color=colour, markeredgecolor="white", markersize=8, zorder=5)
    text = label(text, max(16, int(1 / _share_of_width(axes, "x"))))
    half, across = _share_of_width(axes, text) / 2, _across(axes, t)
    side = "left" if across < half else "right" if across > 1 - half else "center"
    if side != "center" and half > max(across, 1 - across) / 2:
        across, side = 0.5, "center"
    axes.annotate(
        text,
        (across, value),
        ({"left": 4, "center": 0, "right": -4}[side], 6),
        xycoords=axes.get_yaxis_transform(),
        textcoords="offset points",
        ha=side,
        va="bottom",
        fontsize=_FONT_SIZE,
        zorder=6,
        bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 1},
    )


def _across(axes: Axes, t: float) -> float:
    low, high = axes.get_xlim()
    return (t - low) / (high - low)


def _share_of_width(axes: Axes, text: str) -> float:
    """An estimate: the panel's final width is not known until the figure is laid out."""
    longest = max(map(len, text.split("\n")))
    return float(0.62 * _FONT_SIZE * longest / (72 * axes.bbox.width / axes.figure.dpi))
