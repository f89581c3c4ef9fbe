"""When each run's interventions act, as a panel beneath the curves of the what-ifs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from seir_cli.report import plot
from seir_cli.report.plot import marks
from seir_cli.studies.run.study import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS, _INCHES_A_ROW = 16, 0.33
_SHARED = "#777777"


class Row(NamedTuple):
    name: str
    spans: Sequence[marks.Span]
    colour: str


def rows(runs: Mapping[str, Run]) -> list[Row]:
    """One for each run and intervention, but only one for what is the same in every run."""
    spans = [run.spans() for run in runs.values()]
    shared = {n: own for n, own in spans[0].items() if all(x.get(n) == own for x in spans)}
    found = [Row(f"every run: {name}", own, _SHARED) for name, own in shared.items()]
    for index, (title, by_name) in enumerate(zip(runs, spans, strict=True)):
        colour = plot.run_style(index)["color"]
        found += [
            Row(title if name.replace("_", " ") == title else f"{title}: {name}", own, colour)
            for name, own in by_name.items()
            if name not in shared
        ]
    if len(found) > _MOST_ROWS:
        found[_MOST_ROWS - 1 :] = [Row(f"and {len(found) - _MOST_ROWS + 1:,} more", [], _SHARED)]
    return found


def inches(count: int) -> float:
    return _INCHES_A_ROW * count + 0.1


def draw(axes: Axes, shown: Sequence[Row]) -> None:
    """On a panel whose time axis is already set."""
    for index, row in enumerate(shown):
        marks.bars(axes, row.name, row.spans, row.colour, 1 - (index + 0.8) / len(shown), 0)
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)
    axes.set_ylabel("Policies")
