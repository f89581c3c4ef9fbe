"""Filippov's sliding solution: where both sides push towards a surface, the state stays on it.

The rates are then a mix of those of the two sides, in the one proportion that keeps it there: a
full ward admits as many as leave.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

from seir_cli.equations.averaging import Averages
from seir_cli.equations.surfaces import Surface
from seir_cli.equations.switches import EventFunction, flip_of
from seir_cli.equations.variables import FAILED_ON, STATUS, TIME, Status
from seir_cli.kernel import graph as g
from seir_cli.kernel.elimination import cells, eliminate, eliminate_by_cell
from seir_cli.kernel.graph import TIE, ZERO, Node
from seir_cli.kernel.program import Program
from seir_cli.kernel.transform import derivative, substitute, varies_with

_HALF = g.lift(0.5)
_NEWTON_ROUNDS, _MOST_GROUPS_THAT_MIX = 5, 32
_CANCELLED = 1e-13  # of the terms of a sum: less than this is left by rounding alone
_ROUNDING = 1e-15
_PAST_THE_EDGE = 1e-10  # a weight must leave 0 to 1 by this much, or rounding would end a slide
_NEGLIGIBLE = 1e-7  # of the push between the two sides


class Sliding:
    """`rates` has each state's derivative, and `hold` fixes an expression's switches."""

    def __init__(
        self, surfaces: Iterable[Surface], rates: Mapping[Node, Node], hold: Callable[[Node], Node]
    ) -> None:
        self.surfaces = list(surfaces)
        self.variables = [symbol for s in self.surfaces for symbol in (s.side, s.slides)]
        self._averages = Averages(self.surfaces)
        self._sides = {s: [hold(side) for side in s.comparison.args] for s in self.surfaces}
        self._gaps = {s: right - left for s, (left, right) in self._sides.items()}
        # With the weights still open.
        self._rates = {state: self._averages.mean(rate) for state, rate in rates.items()}
        self._drifts = {s: self._drift(gap) for s, gap in self._gaps.items()}
        self._own_drifts = {s: self._without_parallels(s) for s in self.surfaces}
        self.weights = self._solve()
        self._means: dict[Node, Node] = {}

    def averaged(self, root: Node) -> Node:
        """A quantity of the model, with its switches held, as it reads when some of them slide."""
        if self.surfaces and not root.is_logical and root not in self._means:
            mean = self._solved(self._averages.mean(root))
            self._means |= {root: mean, mean: mean}
        return self._means.get(root, root)

    def mixed(self, root: Node) -> Node:
        """With the model's quantities averaged. Its own comparisons see equal sides."""
        return substitute([root], self._means)[0] if self._means else root

    def unmixed_sides(self, mixed: Node) -> set[Node]:
        """The sides that an expression reads by comparisons of its own."""
        sides = {s.side for s in self.surfaces}
        return sides.intersection(g.walk([mixed], set(self._means.values())))

    def without_residue(self, state: Node, rate: Node) -> Node:
        """A compartment that a slide holds at 0 must not be moved by rounding."""
        holding = [s for s, gap in self._gaps.items() if state in g.symbols_in(gap)]
        slides = g.any_of(g.anywhere(s.slides > 0) for s in holding)
        pushes = g.add_all(abs(self._push(self._rates[state], s)) for s in holding)
        size = self._solved(_gross(self._rates[state]) + pushes)
        return g.where(slides & (abs(rate) <= _CANCELLED * size), 0, rate)

    def rounding(self, state: Node, rate: Node) -> Node:
        """How far rounding in the weights may put a derivative out, however small that is."""
        rate, found = self._rates.get(state, rate), ZERO
        for weight, solved in self.weights.items():
            ones = dict.fromkeys((weight, solved), g.broadcast(g.ONE, weight.shape))
            found += abs(self._solved(derivative([rate], ones)[0]))
        return found * _ROUNDING

    def events(self) -> list[EventFunction]:
        """For each surface: the state crosses it, or stops sliding along it."""
        found = []
        for s in self.surfaces:
            above, below = self._clear_sides(s)
            side = g.where(s.slides < 0, 0, s.side)
            crossed = flip_of(above, side > 0) | flip_of(below, side < 0)
            # Just after a slide, the state may lie slightly behind the surface that it is leaving.
            is_ahead = ((s.side > 0) & above) | ((s.side < 0) & below)
            is_heading_back = s.side * self._solved(self._drifts[s]) < 0
            has_left = crossed.holds & ((s.slides >= 0) | is_ahead | is_heading_back)
            excess = abs(self.weights[s.weight] - 0.5) - (0.5 + _PAST_THE_EDGE)
            is_over = (excess > 0) | (self._own_push(s) > 0) | self._is_drifting(s)
            slides = s.slides > 0
            holds = (slides & is_over) | (~slides & has_left)
            margin = g.where(slides, excess, crossed.margin)
            found.append(EventFunction(g.anywhere(holds), g.largest(margin)))
        return found

    def choose_sides(self, p: Program, instant: Node) -> None:
        for s in self.surfaces:
            above, below = self._clear_sides(s)
            side, slid = p[g.where(above, 1, g.where(below, -1, 0))], p[abs(s.slides) > 0]
            p.update({s.side: side, s.slides: 0})
            # A crossing is found to within an instant, in which the state moves so far.
            halves = {s.slides: g.ONE} | dict.fromkeys(self.weights, _HALF)
            [push] = substitute([self._push(self._drifts[s], s)], halves)
            is_near = p[(~above & ~below) | (abs(self._gaps[s]) <= 10 * instant * abs(push))]
            with p.when(g.anywhere(is_near)):
                if self._averages.crosses_groups(self._drifts[s], s):
                    self._try_all_groups(p, s, side, is_near)
                else:
                    self._try_both_sides(p, s, side, is_near, slid)

    def _try_both_sides(
        self, p: Program, s: Surface, side: Node, is_near: Node, slid: Node
    ) -> None:
        drifts = []
        for tried in (1, -1):
            p[s.side] = g.where(is_near, tried, side)
            drifts.append(p[self._solved(self._drifts[s])])
        on_top, underneath = drifts
        slides = is_near & (on_top <= 0) & (underneath >= 0)
        slides &= underneath - on_top > p[self._noise(s)]
        leaves = slid & is_near & (on_top * underneath > 0) & (side * on_top <= 0)
        p[s.side] = g.where(slides, 0, g.where(leaves, g.where(on_top > 0, 1, -1), side))
        p[s.slides] = g.where(slides, 1, g.where(leaves, -1, 0))
        negligible = _NEGLIGIBLE * p[self._pushed(self._drifts[s], but=s)]
        is_duplicate = is_near & (abs(on_top) < negligible) & (abs(underneath) < negligible)
        _fail(p, is_duplicate, Status.SAME_LIMIT, s.number)

    def _try_all_groups(self, p: Program, s: Surface, side: Node, is_near: Node) -> None:
        """Where groups act on one another: all slide, unless their weight leaves 0 to 1."""
        p.update({s.slides: is_near, s.side: g.where(is_near, 0, side)})
        weight = self.weights[s.weight]
        is_pushed = self._own_push(s) < -self._noise(s)
        excess = g.where(s.slides > 0, g.where(is_pushed, abs(weight - 0.5) - 0.5, g.INFINITY), 0)
        with p.loop(lambda: p[g.largest(excess) > 0]):
            is_worst = p[g.equal(excess, g.largest(excess))]
            leaves = p[is_pushed] & (side * (p[weight] - 0.5) <= 0)
            way = g.where(leaves, g.where(p[weight] > 0.5, 1, -1), side)
            p[s.side] = g.where(is_worst, way, p[s.side])
            p[s.slides] = g.where(is_worst, g.where(leaves, -1, 0), p[s.slides])

    def project(self, p: Program, rates: Mapping[Node, Node]) -> None:
        """Puts the state back on the surfaces, along the flows that they steer.

        `rates` has the derivatives of the states and of the running totals, which move along.
        """
        for s in self.surfaces:
            push = self._own_push(s)
            is_held = (s.slides > 0) & (push < 0) & ~self._is_drifting(s)
            time = g.where(is_held, -self._gaps[s] / push, 0)
            weights = dict.fromkeys((s.weight, self.weights[s.weight]), time)
            changes = derivative([self._rates.get(x, rate) for x, rate in rates.items()], weights)
            moved = {x: x + self._solved(dx) for x, dx in zip(rates, changes, strict=True)}
            with p.when(g.anywhere(p[s.slides] > 0)):
                cleared = {x: g.where(abs(y) < TIE * abs(x), 0, y) for x, y in moved.items()}
                p.update({x: p[value] for x, value in cleared.items() if moved[x] is not x})

    def fail_if_unsound(self, p: Program, others: Iterable[Node]) -> None:
        """Fails where no weights keep the state on a surface, or one limit is written twice.

        That shows as a slide that keeps one of the `others`, the other comparisons, equal too.
        """
        if not self.surfaces:
            return
        with p.when(g.any_of(g.anywhere(p[s.slides] > 0) for s in self.surfaces)):
            for s in self.surfaces:
                _fail(p, p[self._is_drifting(s)], Status.CANNOT_SLIDE, s.number)
            for index, other in enumerate(others, len(self.surfaces)):
                if not other.is_logical:
                    continue
                left, right = other.args
                drift = self._drift(right - left)
                is_steady = abs(self._solved(drift)) < _NEGLIGIBLE * self._pushed(drift)
                is_equal = abs(right - left) <= _NEGLIGIBLE * abs(left)
                _fail(p, p[is_equal & is_steady], Status.SAME_LIMIT, index)

    def _is_drifting(self, s: Surface) -> Node:
        allowed = _NEGLIGIBLE * abs(self._own_push(s)) + self._noise(s)
        return (s.slides > 0) & ~(abs(self._solved(self._drifts[s])) <= allowed)

    def _clear_sides(self, s: Surface) -> tuple[Node, Node]:
        left, right = self._sides[s]
        return g.compare("lt", left, right, TIE), g.compare("lt", right, left, TIE)

    def _drift(self, gap: Node) -> Node:
        """How fast the difference between two sides changes."""
        return derivative([gap], {TIME: g.ONE, **self._rates})[0]

    def _without_parallels(self, s: Surface) -> Node:
        """Its drift while it slides, when no other limit on the same quantity can slide."""

        def quantity(surface: Surface) -> set[Node]:
            return {x for x in self._sides[surface] if not g.symbols_in(x).isdisjoint(self._rates)}

        parallels = [o.slides for o in self.surfaces if o is not s and quantity(o) == quantity(s)]
        return substitute([self._drifts[s]], dict.fromkeys(parallels, ZERO))[0]

    def _push(self, value: Node, s: Surface) -> Node:
        """How much a rate differs between the surface's two sides: 0 unless it slides."""
        return derivative([value], {s.weight: g.broadcast(g.ONE, s.weight.shape)})[0]

    def _pushed(self, value: Node, but: Surface | None = None) -> Node:
        """How much a rate depends on the weights."""
        others = [s for s in self.surfaces if s is not but]
        directions = {s.weight: g.broadcast(g.lift(0.7**s.number), s.weight.shape) for s in others}
        halves = {s.weight: _HALF for s in self.surfaces}
        return abs(substitute(derivative([value], directions), halves)[0])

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
        """The weights at which no surface that slides has a drift.

        Surfaces of one shape are solved together. The finest come first, in terms of the others.
        """
        blocks: dict[object, list[Surface]] = {}
        for s in sorted(self.surfaces, key=lambda s: -s.weight.size):
            is_alone = self._averages.crosses_groups(self._own_drifts[s], s)
            blocks.setdefault(s if is_alone else s.weight.shape, []).append(s)
        weights: dict[Node, Node] = {}
        for block in blocks.values():
            drifts = substitute([self._own_drifts[s] for s in block], weights)
            found = self._newton(dict(zip(block, drifts, strict=True)))
            weights = dict(zip(weights, substitute(weights.values(), found), strict=True)) | found
        return weights

    def _newton(self, drifts: Mapping[Surface, Node]) -> dict[Node, Node]:
        weights = {s.weight: _HALF for s in drifts}
        rows, is_exact = [], True
        for index, (s, drift) in enumerate(drifts.items()):
            row = [self._push(drift, other) for other in drifts]
            is_exact &= not any(varies_with(push, weights) for push in row)
            is_set = (s.slides > 0) & (row[index] < 0)
            if self._averages.crosses_groups(self._own_drifts[s], s):
                if s.weight.size <= _MOST_GROUPS_THAT_MIX:
                    row, drift = [g.ONE], _across_groups(drift, s.weight, is_set)
                else:
                    is_exact = False
            idle = {index: g.ONE, len(row): s.weight}
            entries = enumerate([*row, drift])
            rows.append([g.where(is_set, x, idle.get(i, ZERO)) for i, x in entries])
        for _ in range(1 if is_exact else _NEWTON_ROUNDS):
            steps = eliminate([substitute(row, weights) for row in rows])
            weights = {w: weights[w] - step for w, step in zip(weights, steps, strict=True)}
        return weights


def _across_groups(drift: Node, weight: Node, is_set: Node) -> Node:
    """Newton's step for the weights of all groups at once."""
    masks = [g.mask(weight.shape, cell) for cell in cells(weight.shape)]
    pushes = [derivative([drift], {weight: g.as_number(mask)})[0] for mask in masks]
    columns = [g.where(is_set, x, g.as_number(m)) for x, m in zip(pushes, masks, strict=True)]
    return eliminate_by_cell(columns, g.where(is_set, drift, 0))


def _fail(p: Program, condition: Node, status: Status, failed_on: int) -> None:
    with p.when(g.anywhere(condition)):
        p.update({STATUS: status, FAILED_ON: failed_on})


def _gross(rate: Node) -> Node:
    added, taken = g.signed_terms(rate)
    return g.add_all(abs(term) for term in added + taken)
