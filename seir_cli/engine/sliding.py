"""Filippov's sliding solution: where both sides push towards a surface, the state stays on it.

The rates are then a mix of those of the two sides, in the one proportion that keeps it there: a
full ward admits as many as leave.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

from seir_cli.engine.averaging import Averages
from seir_cli.engine.operators import TIE
from seir_cli.engine.surfaces import Surface
from seir_cli.engine.switches import Watch, differs
from seir_cli.engine.variables import CULPRIT, STATUS, TIME, Status
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import ZERO, Node
from seir_cli.kernel.program import Program
from seir_cli.kernel.transform import derivative, moves, substitute

_HALF = g.lift(0.5)
_NEWTON_ROUNDS = 5
_CANCELLED = 1e-13  # of the terms of a sum: less than this is left by rounding alone
_PAST_THE_EDGE = 1e-10  # a weight must leave 0 to 1 by this much, or rounding would end a slide
_STILL = 1e-7  # of the push between the two sides


class Sliding:
    """`rates` has each state's derivative, and `hold` holds the switches of any expression."""

    def __init__(
        self, surfaces: Iterable[Surface], rates: Mapping[Node, Node], hold: Callable[[Node], Node]
    ) -> None:
        self.surfaces = list(surfaces)
        self._averages = Averages(self.surfaces)
        self._sides = {s: [hold(side) for side in s.comparison.args] for s in self.surfaces}
        self._gaps = {s: right - left for s, (left, right) in self._sides.items()}
        # With the weights still open.
        self._rates = {state: self._averages.mean(rate) for state, rate in rates.items()}
        self._drifts = {s: self._drift(gap) for s, gap in self._gaps.items()}
        self._own_drifts = {s: self._without_parallels(s) for s in self.surfaces}
        self.weights = self._solve()

    @property
    def variables(self) -> list[Node]:
        return [symbol for s in self.surfaces for symbol in (s.side, s.slides)]

    def mixed(self, root: Node) -> Node:
        """An expression with its switches held, as it reads when some of them slide."""
        if not self.surfaces:
            return root
        mean = self._solved(self._averages.of(root))
        return mean if mean.is_logical else self._averages.finished(mean)

    def without_residue(self, state: Node, rate: Node) -> Node:
        """A compartment that a slide holds at 0 must not be stirred by rounding."""
        holding = [s for s, gap in self._gaps.items() if state in g.symbols_in(gap)]
        slides = g.any_of(g.anywhere(s.slides > 0) for s in holding)
        pushes = g.add_all(abs(self._push(self._rates[state], s)) for s in holding)
        size = self._solved(_gross(self._rates[state]) + pushes)
        return g.where(slides & (abs(rate) <= _CANCELLED * size), 0, rate)

    def watches(self) -> list[Watch]:
        """For the state to leave its side of each surface, or for its slide to end."""
        found = []
        for s in self.surfaces:
            above, below = self._clear_sides(s)
            has_left = differs(s.side > 0, above) | differs(s.side < 0, below)
            excess = abs(self.weights[s.weight] - 0.5) - (0.5 + _PAST_THE_EDGE)
            is_over = (excess > 0) | (self._own_push(s) > 0) | self._is_adrift(s)
            slides = s.slides > 0
            towards = g.where(s.side > 0, -g.margin(above), -g.margin(below))
            towards = g.where(
                g.equal(s.side, 0), g.maximum(*map(g.margin, (above, below))), towards
            )
            holds = (slides & is_over) | (~slides & has_left)
            found.append(Watch(g.anywhere(holds), g.largest(g.where(slides, excess, towards))))
        return found

    def choose_sides(self, p: Program, instant: Node) -> None:
        for s in self.surfaces:
            above, below = self._clear_sides(s)
            side = p[g.where(above, 1, g.where(below, -1, 0))]
            p.update({s.side: side, s.slides: 0})
            # A crossing is found to within an instant, in which the state moves so far.
            [push] = derivative([self._drifts[s]], {s.weight: g.broadcast(g.ONE, s.weight.shape)})
            [push] = substitute([push], {s.slides: g.ONE} | dict.fromkeys(self.weights, _HALF))
            is_near = p[(~above & ~below) | (abs(self._gaps[s]) <= 10 * instant * abs(push))]
            with p.when(g.anywhere(is_near)):
                drifts = []
                for tried in (1, -1):
                    p[s.side] = g.where(is_near, tried, side)
                    drifts.append(p[self._solved(self._drifts[s])])
                is_held = (drifts[0] <= 0) & (drifts[1] >= 0)
                slides = is_near & is_held & (drifts[1] - drifts[0] > p[self._noise(s)])
                p.update({s.side: g.where(slides, 0, side), s.slides: slides})
                still = _STILL * p[self._pushed(self._drifts[s], but=s)]
                is_twin = is_near & (abs(drifts[0]) < still) & (abs(drifts[1]) < still)
                _fail(p, is_twin, Status.SAME_LIMIT, s.number)

    def project(self, p: Program, rates: Mapping[Node, Node]) -> None:
        """Puts the state back on the surfaces, along the flows that they steer.

        `rates` has the derivatives of the states and of the running totals, which move along.
        """
        for s in self.surfaces:
            push = self._own_push(s)
            time = g.where((s.slides > 0) & (push < 0), -self._gaps[s] / push, 0)
            weights = dict.fromkeys((s.weight, self.weights[s.weight]), time)
            changes = derivative([self._rates.get(x, rate) for x, rate in rates.items()], weights)
            moved = {x: x + self._solved(dx) for x, dx in zip(rates, changes, strict=True)}
            with p.when(g.anywhere(p[s.slides] > 0)):
                cleared = {x: g.where(abs(y) < TIE * abs(x), 0, y) for x, y in moved.items()}
                p.update({x: p[value] for x, value in cleared.items() if moved[x] is not x})

    def fail_if_unsound(self, p: Program, others: Iterable[Node]) -> None:
        """Where no weights hold the state, or a slide holds one of the `others` at equality too.

        Those are the model's further comparisons. Such a one asks the same in other words, and
        would have to share the weight.
        """
        if not self.surfaces:
            return
        with p.when(g.any_of(g.anywhere(p[s.slides] > 0) for s in self.surfaces)):
            for s in self.surfaces:
                _fail(p, p[self._is_adrift(s)], Status.CANNOT_SLIDE, s.number)
            for index, (left, right) in enumerate((c.args for c in others), len(self.surfaces)):
                drift = self._drift(right - left)
                is_still = abs(self._solved(drift)) < _STILL * self._pushed(drift)
                is_equal = abs(right - left) <= _STILL * abs(left)
                _fail(p, p[is_equal & is_still], Status.SAME_LIMIT, index)

    def _is_adrift(self, s: Surface) -> Node:
        allowed = _STILL * abs(self._own_push(s)) + self._noise(s)
        return (s.slides > 0) & ~(abs(self._solved(self._drifts[s])) <= allowed)

    def _clear_sides(self, s: Surface) -> tuple[Node, Node]:
        left, right = self._sides[s]
        return g.compare("lt", left, right, TIE), g.compare("lt", right, left, TIE)

    def _drift(self, gap: Node) -> Node:
        return derivative([gap], {TIME: g.ONE, **self._rates})[0]

    def _without_parallels(self, s: Surface) -> Node:
        """Its drift while it slides: other limits on the same quantity then lie elsewhere."""

        def quantity(surface: Surface) -> set[Node]:
            return {x for x in self._sides[surface] if not g.symbols_in(x).isdisjoint(self._rates)}

        parallels = [o.slides for o in self.surfaces if o is not s and quantity(o) == quantity(s)]
        return substitute([self._drifts[s]], dict.fromkeys(parallels, ZERO))[0]

    def _push(self, value: Node, s: Surface) -> Node:
        """How much a rate differs between the surface's two sides: 0 unless it slides."""
        return derivative([value], {s.weight: g.broadcast(g.ONE, s.weight.shape)})[0]

    def _pushed(self, value: Node, but: Surface | None = None) -> Node:
        """How strongly the slides bear on a rate."""
        shares = {
            s.weight: g.broadcast(g.lift(0.7**s.number), s.weight.shape) for s in self.surfaces
        }
        [push] = derivative(
            [value], {w: x for w, x in shares.items() if not but or w is not but.weight}
        )
        return abs(substitute([push], dict.fromkeys(shares, _HALF))[0])

    def _own_push(self, s: Surface) -> Node:
        return self._solved(self._push(self._own_drifts[s], s))

    def _noise(self, s: Surface) -> Node:
        """What rounding adds to the drift, as when flows cancel in S + I + R."""
        gross = {state: _gross(rate) for state, rate in self._rates.items()}
        sizes = substitute(derivative(self._sides[s], gross), dict.fromkeys(self.weights, _HALF))
        return TIE * (abs(sizes[0]) + abs(sizes[1]))

    def _solved(self, node: Node) -> Node:
        return substitute([node], self.weights)[0]

    def _solve(self) -> dict[Node, Node]:
        """The weights at which no surface that slides has a drift, by Newton's method."""
        weights = {s.weight: _HALF for s in self.surfaces}
        rows, is_exact = [], True
        for s in self.surfaces:
            row = [self._push(self._own_drifts[s], other) for other in self.surfaces]
            is_exact &= not any(moves(push, weights) for push in row)
            for other in self.surfaces:
                # Rows are solved group by group, so weights by other groups are left to iteration.
                if other.weight.shape not in ((), s.weight.shape):
                    is_exact &= row[other.number] is ZERO
                    row[other.number] = ZERO
            is_set = (s.slides > 0) & (row[s.number] < 0)
            idle = {s.number: g.ONE, len(row): s.weight}
            row.append(self._own_drifts[s])
            rows.append([g.where(is_set, x, idle.get(i, ZERO)) for i, x in enumerate(row)])
        for _ in range(1 if is_exact else _NEWTON_ROUNDS):
            steps = _eliminate([substitute(row, weights) for row in rows])
            weights = {w: weights[w] - step for w, step in zip(weights, steps, strict=True)}
        return weights


def _fail(p: Program, condition: Node, status: Status, culprit: int) -> None:
    with p.when(g.anywhere(condition)):
        p.update({STATUS: status, CULPRIT: culprit})


def _gross(rate: Node) -> Node:
    added, taken = g.signed_terms(rate)
    return g.add_all(abs(term) for term in added + taken)


def _eliminate(rows: list[list[Node]]) -> list[Node]:
    """Gauss and Jordan's method. Each row ends with its right-hand side."""
    for index in range(len(rows)):
        pivot = [g.share(x, rows[index][index]) for x in rows[index]]
        rows = [[x - row[index] * y for x, y in zip(row, pivot, strict=True)] for row in rows]
        rows[index] = pivot
    return [row[-1] for row in rows]
