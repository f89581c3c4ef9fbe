"""The equations linearized at the start of a step, and the linear systems of a stiff method.

The Jacobian is exact. Its part within each group and stage is factored, for all of them at once.
Without groups or stages that is all of it. Else, with the part from each stage to the next, it
preconditions an iteration on the whole.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial

from seir_cli.equations.routes import diagonal
from seir_cli.equations.space import STAGES
from seir_cli.equations.system import System
from seir_cli.equations.variables import TIME
from seir_cli.equations.vector import Layout, Vector
from seir_cli.kernel import graph as g
from seir_cli.kernel.elimination import SparseLU
from seir_cli.kernel.graph import ZERO, Node
from seir_cli.kernel.program import Program
from seir_cli.kernel.transform import chain_rule, dependents, derivative, fixed_parts, substitute
from seir_cli.solve.bicgstab import bicgstab
from seir_cli.solve.steps import Point

_RESIDUAL = 0.01  # of the error that a step may make
_SWEEPS_A_PRODUCT = 8  # that cost about as much


class Linearization:
    """Solves (1 / shift - J) k = r, with `allowed` as the error that a step may make.

    `rates_of_change` is df/dt. The variables `products` and `is_unsolved` count the products
    with J, and say whether an iteration has given up.
    """

    def __init__(self, p: Program, system: System, at: Point, shift: Node, allowed: Vector) -> None:
        states, rates = list(system.derivatives), list(system.derivatives.values())
        self._layout, self._shift = at.y.layout, shift
        # A state that no rate reads, such as a running total, follows from the others.
        read = g.symbols_in(*rates)
        self._coupled = [i for i, state in enumerate(states) if state in read]
        coupled = [states[i] for i in self._coupled]
        self._coupled_layout = Layout.of(coupled, ())
        self._allowed = self._only_coupled(allowed) * _RESIDUAL

        self._changes = [g.symbol(f"change of {state.attr}", state.shape) for state in coupled]
        tangents = dict(zip(coupled, self._changes, strict=True))
        self._images = at.values(derivative(rates, tangents))
        self.rates_of_change = at.y.layout.vector(
            map(_finite, at.values(derivative(rates, {TIME: g.ONE})))
        )
        own_rates = [rates[i] for i in self._coupled]
        local = _within_groups(coupled, own_rates, onwards=False)
        jacobian = dict(zip(local, map(_finite, at.values(local.values())), strict=True))
        self.fastest_rate = _spectral_radius(jacobian)
        matrix = {(i, i): g.ONE for i in range(len(coupled))}
        matrix |= {ij: matrix.get(ij, ZERO) - shift * entry for ij, entry in jacobian.items()}
        self._factors = SparseLU(matrix)
        self._stages = max((state.shape[STAGES] for state in coupled if state.shape), default=1)
        both = _within_groups(coupled, own_rates, onwards=True) if self._stages > 1 else local
        passed_on = (both.get((i, i), ZERO) - local.get((i, i), ZERO) for i in range(len(coupled)))
        self._onwards = [shift * _finite(rate) for rate in at.values(passed_on)]
        self._shapes = [state.shape for state in coupled]
        self._is_direct = self._factors.is_complete and not any(x.shape for x in coupled)

        needed = [x for i, x in enumerate(self._images) if not self._is_solved_directly(i)]
        p.keep(*self._factors.entries, *fixed_parts(needed, self._changes))
        p.keep(*self.rates_of_change.blocks, *([] if self._is_direct else self._allowed.blocks))
        self.products, self._failures = p.local(0), p.local(0)
        self.is_unsolved = self._failures > 0

    def _is_solved_directly(self, position: int) -> bool:
        return self._is_direct and position in self._coupled

    def solve(self, p: Program, right: Vector) -> Vector:
        right = right * self._shift
        wanted, precondition = self._only_coupled(right), partial(self._preconditioned, p)
        if self._is_direct:
            found = precondition(wanted)
        else:
            found, products, is_solved = bicgstab(
                p, self._applied, precondition, wanted, self._allowed
            )
            p[self.products] = p[self.products] + products * (1 + self._stages // _SWEEPS_A_PRODUCT)
            p[self._failures] = p[self._failures] + g.as_number(~is_solved)
        parts = dict(enumerate(right + self._times_jacobian(found) * self._shift))
        parts |= dict(zip(self._coupled, found, strict=True))
        return self._layout.vector(parts.values())

    def _only_coupled(self, vector: Vector) -> Vector:
        return self._coupled_layout.vector(vector.parts[i] for i in self._coupled)

    def _preconditioned(self, p: Program, right: Vector) -> Vector:
        found = self._coupled_layout.vector(self._factors.solve(right.parts))
        if self._stages == 1:
            return found
        # Each sweep makes it exact in one more stage.
        x, sweeps = found.as_locals(p), p.local(1)
        p.keep(*right.parts, *self._onwards)
        with p.loop(lambda: p[sweeps] < self._stages):
            p.disposable(sweeps, *x.blocks)
            parts = zip(right, self._onwards, x.read(p), self._shapes, strict=True)
            pushed = [r + g.shift(rate * own, shape, STAGES) for r, rate, own, shape in parts]
            x.assign(p, self._coupled_layout.vector(self._factors.solve(pushed)))
            p[sweeps] = p[sweeps] + 1
        return x.read(p)

    def _times_jacobian(self, vector: Vector) -> Vector:
        changes = {x: g.broadcast(v, x.shape) for x, v in zip(self._changes, vector, strict=True)}
        return self._layout.vector(map(_finite, substitute(self._images, changes)))

    def _applied(self, vector: Vector) -> Vector:
        return vector - self._only_coupled(self._times_jacobian(vector)) * self._shift


def _finite(slope: Node) -> Node:
    """A root is infinitely steep at 0. The error estimate notices what leaving that out costs."""
    return g.where(g.is_finite(slope), slope, 0)


def _within_groups(
    states: Sequence[Node], rates: Sequence[Node], onwards: bool
) -> dict[tuple[int, int], Node]:
    """By (rate, state): how a group's rate changes with that same group's state.

    With `onwards`, what passes to the next stage counts as staying.
    """
    nodes, found = g.walk(rates), {}
    for column, state in enumerate(states):
        moving, slopes = dependents(rates, [state]), {state: g.ONE}
        for node in nodes:
            if node in moving and node is not state and not node.is_logical:
                inner = [slopes.get(arg, ZERO) for arg in node.args]
                if any(slope is not ZERO for slope in inner):
                    slopes[node] = _own_slope(node, inner, state.shape, onwards)
        for row, rate in enumerate(rates):
            if states[row].shape == state.shape and slopes.get(rate, ZERO) is not ZERO:
                found[row, column] = slopes[rate]
    return found


def _own_slope(node: Node, inner: list[Node], shape: g.Shape, onwards: bool) -> Node:
    """The chain rule, without what passes between the groups of a state of this shape."""
    own = {dimension for dimension, size in enumerate(shape) if size > 1}
    slope = inner[-1]
    stages = {each.shape[STAGES] for each in (node, *node.args) if each.shape}
    if STAGES in own and node.op != "mix" and not stages <= {1, shape[STAGES]}:
        return ZERO  # those of another compartment
    match node.op:
        case "broadcast":
            return slope
        case "shift" if onwards and node.attr == STAGES:
            return slope
        case "total":
            summed = set(node.attr) - own
            spanned = tuple(n if d in summed else 1 for d, n in enumerate(node.args[0].shape))
            return g.total(g.broadcast(slope, _joined(slope.shape, spanned)), summed)
        case "pick" if node.attr[0] in own:
            return g.where(g.onehot(shape, *node.attr), slope, 0)
        case "mix" if node.attr in own:
            matrix = node.args[0]
            if matrix.shape[node.attr] == 1:
                return ZERO
            return g.total(g.where(diagonal(matrix.shape, node.attr), matrix, 0), [0]) * slope
        case "mix" | "shift" | "swap" | "largest" | "stack":
            return ZERO
    return chain_rule(node, inner)


def _joined(shape: g.Shape, other: g.Shape) -> g.Shape:
    return tuple(map(max, shape or other, other))


def _spectral_radius(matrix: dict[tuple[int, int], Node]) -> Node:
    """Roughly, from the diagonal of its square, which unlike a norm ignores the states' units."""
    squares: dict[int, Node] = {}
    for (i, j), entry in matrix.items():
        squares[i] = squares.get(i, ZERO) + entry * matrix.get((j, i), ZERO)
    return g.apply("sqrt", _largest(squares.values()))


def _largest(values: Iterable[Node]) -> Node:
    return g.maximum(ZERO, *(g.largest(abs(value)) for value in values))
