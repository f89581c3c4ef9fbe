"""Van der Vorst's BiCGSTAB, which solves a linear system from products with its matrix alone."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from seir_cli.equations.vector import Vector
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import ZERO, Node
from seir_cli.kernel.program import Program

LinearMap: TypeAlias = Callable[[Vector], Vector]
# A system that needs more is better solved in shorter steps.
_MOST_ROUNDS = 30
_NEGLIGIBLE = 1e-13  # of the solution
_WIDEST_RANGE = 1e-100  # of the weights, so that no square overflows


def bicgstab(
    p: Program, apply: LinearMap, precondition: LinearMap, right: Vector, allowed: Vector
) -> tuple[Vector, Node, Node]:
    """The solution, the number of products taken, and whether each residual is `allowed`."""
    guess = precondition(right)
    x, residual = guess.as_locals(p), (right - apply(guess)).as_locals(p)
    direction, rounds, last_overlap = (right * 0).as_locals(p), p.local(0), p.local(0)

    def limits(x: Vector) -> Vector:
        return allowed + x.elementwise(abs) * _NEGLIGIBLE

    def excess() -> Node:
        ratios = residual.read(p).elementwise(lambda r, most: abs(r) / most, limits(x.read(p)))
        return g.maximum(ZERO, *map(g.largest, ratios.blocks))

    worst, first = p.local(excess()), residual.read(p)
    sizes = limits(x.read(p)) + first.elementwise(abs) * _NEGLIGIBLE
    least = _WIDEST_RANGE * g.maximum(ZERO, *map(g.largest, sizes.blocks))
    weights = sizes.elementwise(lambda size: 1 / (size + least))
    p.keep(*weights.blocks, *first.blocks)

    def dot(a: Vector, b: Vector) -> Node:
        products = a.elementwise(lambda u, v, w: (u * w) * (v * w), b, weights)
        return g.add_all(map(g.total, products.blocks))

    with p.loop(lambda: p[(worst > 1) & (rounds < _MOST_ROUNDS)]):
        p.disposable(last_overlap, *direction.blocks)
        r = residual.read(p)
        overlap = dot(first, r)
        d = r + direction.read(p) * _ratio(overlap, p[last_overlap])
        along = precondition(d)
        image = apply(along)
        alpha = _ratio(overlap, dot(first, image))
        rest = r - image * alpha
        across = precondition(rest)
        second = apply(across)
        omega = _ratio(dot(second, rest), dot(second, second))
        x.assign(p, x.read(p) + along * alpha + across * omega)
        residual.assign(p, rest - second * omega)
        direction.assign(p, (d - image * omega) * _ratio(alpha, omega))
        p.update({last_overlap: overlap, rounds: p[rounds] + 1})
        p[worst] = excess()
    return x.read(p), 1 + 2 * p[rounds], p[worst] <= 1


def _ratio(a: Node, b: Node) -> Node:
    """At a breakdown the search starts afresh from the residual."""
    return g.where(g.equal(b, 0), 0, a / b)
