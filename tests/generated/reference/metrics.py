"""The metric functions, read from the pieces of a run."""

import ast
import itertools
import math
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar

from tests.generated.reference.formulas import parse
from tests.generated.reference.mode import reached
from tests.generated.reference.scopes import Outset
from tests.generated.reference.simulation import LeftOpen
from tests.generated.reference.switches import SAMPLES, slopes

_OF_AN_EXPRESSION = (
    *("peak", "peak_time", "initial", "final", "at"),
    *("total", "romberg", "first_time", "time_while"),
)


class Metrics(Outset):
    """Made before the run, to which it adds its integrals and switches, and read after it.

    `tilt` favours late peaks, or early ones, by that share of their height.
    """

    def __init__(self, texts, model, tilt=0.0):
        super().__init__(model)
        self._texts, self._tilt, self.run = texts, tilt, None
        self._nodes, self._integrals, self._peaks = {}, {}, {}
        for text in texts.values():
            for tree in ast.walk(parse(text, self.first_date)):
                if isinstance(tree, ast.Call) and tree.func.id in _OF_AN_EXPRESSION:
                    node = model.totals.evaluate(tree.args[0]).item()
                    self._nodes[ast.dump(tree.args[0])] = node
                    model.observed.append(node)
                    if tree.func.id in ("total", "romberg"):
                        self._integrals[node] = model.integrate(node)
        self._functions = {node: self.graph.function([node]) for node in self._nodes.values()}

    def meaning(self, name):
        return self.read(self._texts[name]) if name in self._texts else super().meaning(name)

    def evaluate(self, tree):
        if isinstance(tree, ast.Attribute):
            return self.read(self.model.interventions[tree.value.id][tree.attr])
        return super().evaluate(tree)

    def call(self, name, arguments):
        if name == "active":
            wanted = getattr(arguments[0], "id", None) or arguments[0].value
            return self.constant(self._duration(lambda piece: wanted in piece.active))
        if name not in _OF_AN_EXPRESSION:
            return super().call(name, arguments)
        others = [self.evaluate(argument).item().value for argument in arguments[1:]]
        function = getattr(self, f"_{name}")
        return self.constant(function(self._nodes[ast.dump(arguments[0])], *others))

    def _value(self, node, piece, t, y=None):
        y = piece.curve(t) if y is None else y
        shares = self.run.switches.shares(t, y, piece.mode)
        return float(self._functions[node](t, y.tolist(), piece.mode, shares)[0])

    def _at(self, node, t):
        return self._value(node, self.run.piece_at(t), t)

    def _initial(self, node):
        return self._at(node, 0.0)

    def _final(self, node):
        return self._at(node, self.model.end)

    def _total(self, node, *window):
        self._check_on_steps(node)
        if not window:
            return self.run.pieces[-1].curve(self.model.end)[self._integrals[node]]
        if self.run.fixed_step and not all(map(self._is_on_a_step, window)):
            raise LeftOpen("the window of a total ends within a fixed step")
        before, after = (self.run.piece_at(t).curve(t)[self._integrals[node]] for t in window)
        return after - before

    def _romberg(self, node):
        if not self.run.fixed_step:
            return self._total(node)
        self._check_on_steps(node)
        stretches = itertools.pairwise(sorted(self.run.breaks))
        return sum(self._under_spline(node, *stretch) for stretch in stretches)

    def _under_spline(self, node, start, end):
        pieces = [piece for piece in self.run.pieces if start <= piece.start < piece.end <= end]
        times = [t for t in self.run.method.ends if start < t < end]
        points = [
            (pieces[0], start),
            *((self.run.piece_at(t), t) for t in times),
            (pieces[-1], end),
        ]
        clamps = [(1, self._slope(node, *point)) for point in (points[0], points[-1])]
        values = [self._value(node, *point) for point in points]
        return CubicSpline([start, *times, end], values, bc_type=clamps).integrate(start, end)

    def _slope(self, node, piece, t):
        y = piece.curve(t)
        velocity = self.run.switches.velocity(t, y, piece.mode)
        return slopes(self._functions[node], t, y, velocity, piece.mode, {})[0]

    def _first_time(self, node):
        self._check_not_grazed(node)
        times = (piece.start for piece in self.run.pieces if self._value(node, piece, piece.start))
        return next(times, math.inf)

    def _time_while(self, node):
        self._check_not_grazed(node)
        return self._duration(lambda piece: self._value(node, piece, piece.start))

    def _duration(self, holds):
        return sum(piece.end - piece.start for piece in self.run.pieces if holds(piece))

    def _peak(self, node, *window):
        return self._highest(node, window)[1]

    def _peak_time(self, node, *window):
        return self._highest(node, window)[0]

    def _highest(self, node, window):
        if (node, window) not in self._peaks:
            pieces = self._within(*window) if window else self.run.pieces
            points = (self._on_steps if self.run.fixed_step else self._between_steps)(node, pieces)
            points += [(t, self._at(node, t)) for t in window]
            height = max(value for _, value in points)
            lean = self._tilt * (abs(height) or 1) / self.model.end
            time, _ = max(points, key=lambda point: (point[1] + lean * point[0], -point[0]))
            self._peaks[node, window] = time, height
        return self._peaks[node, window]

    def _within(self, start, end):
        """The pieces from just after `start`, up to and with all that happens at `end`."""
        return [
            replace(piece, start=min(max(piece.start, start), end), end=min(piece.end, end))
            for piece in self.run.pieces
            if not reached(start, piece.end)
            and (reached(end, piece.end) or not reached(piece.start, end))
        ]

    def _is_on_a_step(self, t):
        return any(reached(t, end) and reached(end, t) for end in self.run.method.ends)

    def _on_steps(self, node, pieces):
        self._check_on_steps(node)
        return [
            (t, self._value(node, piece, t))
            for piece in pieces
            for t in (piece.start, piece.end)
            if self._is_on_a_step(t)
        ]

    def _between_steps(self, node, pieces):
        points, humps = [], []
        for piece in pieces:
            times = np.unique(piece.start + (piece.end - piece.start) * SAMPLES[:-1])
            times = np.append(times, piece.end)
            states = zip(times.tolist(), piece.curve(times).T, strict=True)
            values = [self._value(node, piece, t, y) for t, y in states]
            points += zip(times.tolist(), values, strict=True)
            top = int(np.argmax(values))
            if 0 < top < len(times) - 1:
                humps.append((values[top], piece, times[top - 1], times[top + 1]))
        for _, piece, start, end in sorted(humps, key=lambda hump: -hump[0])[:12]:
            # Timed from `start`, as the search stops at a share of its variable's size.
            found = minimize_scalar(
                lambda lag, piece=piece, start=start: -self._value(node, piece, start + lag),
                bounds=(0, end - start),
                options={"xatol": 1e-8 * (end - start)},
            )
            points.append((start + found.x, -found.fun))
        return points

    def _check_not_grazed(self, node):
        # Where the side of a comparison jumps or bends, seir's further run has a further stop.
        bends = frozenset().union(*(self.graph.gaps[switch].breaks for switch in node.switches))
        if self.run.fixed_step and bends - self.model.rate_breaks:
            raise LeftOpen("a metric has switches of its own within a fixed step")
        if node.switches & self.run.switches.grazed:
            raise LeftOpen("ill-conditioned: a threshold is only grazed")

    def _check_on_steps(self, node):
        model = self.model
        own = node.switches - model.rate_switches or node.breaks - model.rate_breaks
        if self.run.fixed_step and own:
            raise LeftOpen("a metric has switches of its own within a fixed step")
