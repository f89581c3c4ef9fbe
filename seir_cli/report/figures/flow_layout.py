"""Where the boxes, arrows and labels of a flow diagram go. Lengths are in inches."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from seir_cli.kernel.graph import Array
from seir_cli.reproduction.infection import Edges, backwards, reach

RADIUS = 0.42
_COLUMN, _ROW, _STUB = 2.4, 2.1, 0.5
_GAP, _CLEARANCE, _LETTER, _LINE = 0.04, 0.3, 0.08, 0.2
_BENDS = (0, 0.3, -0.3, 0.5, -0.5, 0.18, -0.18, 0.75, -0.75)
_LABEL_SHARES = (0.5, 0.35, 0.65, 0.25, 0.75)
_DEGREES_IN, _DEGREES_OUT = (180, 90, 135, 45, 225, 270), (270, 90, 315, 45, 0, 225)
_ALONG = np.linspace(0, 1, 101)[:, None]


class Layout:
    """A box is a circle of RADIUS, drawn out sideways by `stretch` each way.

    Arrows take the straightest way, and labels the nearest spot, that is still clear.
    """

    def __init__(self, names: Sequence[str], edges: Edges, stretch: float) -> None:
        spacing = np.array([_COLUMN + 2 * stretch, -_ROW])
        self.places = {name: spacing * cell for name, cell in _cells(names, edges).items()}
        self._spines = {name: _level_line(place, stretch) for name, place in self.places.items()}
        self._stretch = stretch
        self._arrows: list[Array] = []
        self._labels: list[Array] = []

    def bounds(self) -> tuple[Array, Array]:
        points = np.vstack([*self._spines.values(), *self._arrows, *self._labels])
        return points.min(axis=0) - RADIUS - 0.1, points.max(axis=0) + RADIUS + 0.1

    def between(self, source: str, target: str, text: str) -> tuple[Array, Array]:
        """An arrow's path, and the centre of its label."""
        others = [spine for name, spine in self._spines.items() if name not in (source, target)]

        def crowding(curve: Array) -> tuple[bool, int]:
            hits_a_box = bool(_distance(curve, others).min() < RADIUS + _CLEARANCE)
            # Crossing another arrow is fine; running along it is not.
            return hits_a_box, int((_distance(curve[25:-25], self._arrows) < 0.2).sum()) // 15

        start, end = self.places[source], self.places[target]
        curve = min((_curve(start, end, bend) for bend in _BENDS), key=crowding)
        path = curve[_distance(curve, [self._spines[source], self._spines[target]]) > RADIUS + _GAP]
        is_level = np.ptp(path[:, 1]) < 1e-9
        lift = np.array([0, _size(text)[1] / 2 + 0.1 if is_level else 0])
        spot = self._label([path[int(share * len(path))] + lift for share in _LABEL_SHARES], text)
        self._arrows.append(path)
        return path, spot

    def outside(self, name: str, inwards: bool, text: str) -> tuple[Array, Array]:
        """As `between`, for an arrow from or to the world outside."""
        angles = np.radians(_DEGREES_IN if inwards else _DEGREES_OUT)
        stubs = []
        for way in np.column_stack([np.cos(angles), np.sin(angles)]):
            centre = self.places[name] + [self._stretch * np.sign(way[0].round(6)), 0]
            stubs.append(centre + (RADIUS + _GAP + _STUB * _ALONG) * way)
        taken = self._arrows + self._labels
        stub = max(stubs, key=lambda stub: min(0.6, _distance(stub[-1:], taken)[0]))
        outwards = (stub[-1] - stub[0]) / _STUB
        self._arrows.append(stub[::-1] if inwards else stub)
        return self._arrows[-1], self._label([stub[-1] + outwards * (_size(text) / 2 + 0.1)], text)

    def _label(self, spots: list[Array], text: str) -> Array:
        half_width = _size(text)[0] / 2

        def room(spot: Array) -> float:
            line = _level_line(spot, half_width)
            to_boxes = _distance(line, list(self._spines.values())).min() - RADIUS
            to_arrows = _distance(line, self._arrows).min() + 0.1
            return float(min(0.22, to_boxes, to_arrows, _distance(line, self._labels).min()))

        spot = max(spots, key=room)
        self._labels.append(_level_line(spot, half_width))
        return spot


def _cells(names: Sequence[str], edges: Edges) -> dict[str, tuple[int, int]]:
    """A column for each stage, and a row. Populations that no flow joins lie one below another."""
    forward: Edges = []
    for source, target in sorted(edges, key=lambda edge: names.index(edge[0])):
        if source not in reach([target], forward):
            forward.append((source, target))
    stage = dict.fromkeys(names, 0)
    while late := [(a, b) for a, b in forward if stage[b] <= stage[a]]:
        stage |= {b: stage[a] + 1 for a, b in late}
    cells: dict[str, tuple[int, int]] = {}
    for first in names:
        if first in cells:
            continue
        top = max((row + 1 for _, row in cells.values()), default=0)
        joined = reach([first], edges + backwards(edges))
        detours = {name for name in joined if _is_detour(name, forward)}
        for name in sorted(joined, key=lambda n: (stage[n], n in detours, names.index(n))):
            row = min((cells[a][1] for a, b in forward if b == name), default=top)
            row += name in detours
            while (stage[name], row) in cells.values():
                row += 1
            cells[name] = (stage[name], row)
    return cells


def _is_detour(name: str, edges: Edges) -> bool:
    """A way round, such as V in S -> V -> E beside S -> E, steps out of the main line."""
    before, after = [a for a, b in edges if b == name], [b for a, b in edges if a == name]
    return any((a, b) in edges for a in before for b in after)


def _size(text: str) -> Array:
    lines = text.split("\n")
    return np.array([_LETTER * max(map(len, lines)), _LINE * len(lines)])


def _level_line(centre: Array, half_length: float) -> Array:
    return np.asarray(centre + np.linspace([-half_length, 0], [half_length, 0], 7))


def _curve(start: Array, end: Array, bend: float) -> Array:
    control = (start + end) / 2 + bend * np.array([end[1] - start[1], start[0] - end[0]])
    return np.asarray(
        (1 - _ALONG) ** 2 * start + 2 * _ALONG * (1 - _ALONG) * control + _ALONG**2 * end
    )


def _distance(points: Array, others: list[Array]) -> Array:
    """From each point to the nearest of the others."""
    if not others:
        return np.full(len(points), np.inf)
    return np.asarray(np.linalg.norm(points[:, None] - np.vstack(others), axis=2).min(axis=1))
