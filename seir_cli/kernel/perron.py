"""The spectral radius of a linear map without negative entries, as a node.

With its left and right vectors w and v, it is w K v / w v. That quotient is stationary in both: it
has twice their digits, and its slope needs none of theirs.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node, Operand
from seir_cli.kernel.iteration import iterate
from seir_cli.kernel.matrices import COLUMNS, ROWS, Basis, LinearMap
from seir_cli.kernel.transform import transposed

_SETTLED, _MOST_STEPS, _SHORTEST_STEP, _LONGEST_STEP = 2e-10, 80, 0.5, 200
# A trace in each element keeps the vectors positive. It moves the radius by itself over w v.
_TRACE, _LEAST_OVERLAP = 1e-22, 1e-9
# After the last squaring, eigenvalues that still compete agree to rounding.
_RANK_ONE, _MOST_SQUARINGS, _SQUARINGS_TO_SPLIT = 1e-7, 54, 8


def spectral_radius(apply: LinearMap, basis: Basis) -> Node:
    """NaN where an entry is not finite."""
    count = len(basis.shapes)

    def search(state: list[Node]) -> tuple[Node, list[Operand]]:
        vectors, is_settled = _by_relaxation(apply, state[:-1])

        def otherwise(inner: list[Node]) -> tuple[Node, list[Operand]]:
            return inner[-1] < 1, [*_by_squaring(basis.matrix(apply), basis), 1]

        return state[-1] < 1, [*iterate([*vectors, g.as_number(is_settled)], otherwise)[:-1], 1]

    ones = [g.broadcast(g.ONE, shape) for shape in basis.shapes]
    found = iterate([*ones, *ones, 0], search, remembered=2 * count)
    right, left = found[:count], found[count:-1]
    return _dot(left, apply(right)) / _dot(left, right)


def _dot(a: Sequence[Node], b: Sequence[Node]) -> Node:
    return g.add_all(g.total(x * y) for x, y in zip(a, b, strict=True))


def _by_relaxation(apply: LinearMap, guess: list[Node]) -> tuple[list[Node], Node]:
    """The right vector and then the left, and whether they are proven.

    This is the power method with Barzilai and Borwein's step lengths. It need not converge; but the
    radius lies between the least and the greatest K v / v (Collatz and Wielandt), which tells.
    """
    size, half = len(guess), len(guess) // 2

    def step(state: list[Node]) -> tuple[Node, list[Operand]]:
        vectors, before, (length, error, steps) = state[:size], state[size:-3], state[-3:]
        right, left = vectors[:half], vectors[half:]
        images = apply(right)
        radius = _dot(left, images) / _dot(left, right)
        images += transposed(images, right, left)
        pairs = zip(vectors, images, strict=True)
        misses = [g.safe_div(g.maximum(y, 0) + (_TRACE - x) * radius, x * radius) for x, y in pairs]
        worst = g.maximum(*(g.largest(abs(miss)) for miss in misses))
        gains = [old - new for old, new in zip(before, misses, strict=True)]
        longer = length * g.safe_div(_dot(before, gains), _dot(gains, gains))
        longer = g.where(longer > 0, g.minimum(g.maximum(longer, _SHORTEST_STEP), _LONGEST_STEP), 1)
        # Far from the answer a long step could pass 0.
        longer = g.where(worst > _SETTLED, g.minimum(longer, g.maximum(0.5 / worst, 0.9)), 0)
        moved = [x + x * miss * longer for x, miss in zip(vectors, misses, strict=True)]
        return (error > _SETTLED) & (steps < _MOST_STEPS), [
            *moved,
            *misses,
            longer,
            worst,
            steps + 1,
        ]

    positive = [g.maximum(x, _TRACE) for x in guess]
    nothing = [g.broadcast(g.ZERO, x.shape) for x in guess]
    found = iterate([*positive, *nothing, 1, 1, 0], step)
    vectors = found[:size]
    overlap = _dot(vectors[:half], vectors[half:]) / g.add_all(map(g.total, vectors))
    return vectors, (found[-2] <= _SETTLED) & (overlap > _LEAST_OVERLAP)


def _by_squaring(matrix: Node, basis: Basis) -> list[Node]:
    """The right vector and then the left, from a high power of the matrix, whatever its spectrum.

    Nothing is subtracted, so each entry keeps its digits.
    """
    on_diagonal = g.equal(basis.rows, basis.columns)

    def diagonal(power: Node) -> Node:
        return g.total(g.where(on_diagonal, power, 0), [ROWS])

    def square(state: list[Node]) -> tuple[Node, list[Operand]]:
        power, error, done = state
        squared, back = basis.product(power, power), basis.transposed(power)
        # With a trace of 1, only a matrix of rank one is its own square.
        change = g.total(abs(squared - power) * back)
        # Links that lead one way alter no eigenvalue, but between equal ones they grow for ever.
        is_one_way = g.equal(back, 0) & (done >= _SQUARINGS_TO_SPLIT)
        following = g.where(is_one_way, 0, squared * (1 / g.total(diagonal(squared))))
        return (error > _RANK_ONE) & (done < _MOST_SQUARINGS), [following, change, done + 1]

    # A shift puts the radius ahead of the other eigenvalues of a cycle, such as host and vector.
    matrix = g.maximum(matrix, 0)
    shifted = g.safe_div(matrix, g.total(matrix)) + g.where(on_diagonal, 0.25 / basis.size, 0)
    power, error, _ = iterate([shifted / g.total(diagonal(shifted)), 1, 0], square)
    power = g.where(g.is_finite(error), power, math.nan)
    # The row and the column through one entry belong to the same eigenvalue, even in a tie.
    weights = diagonal(power)
    best = g.largest(g.where(g.equal(weights, g.largest(weights)), basis.columns, 0))
    column = g.total(g.where(g.equal(basis.columns, best), power, 0), [COLUMNS])
    row = g.total(g.where(g.equal(basis.rows, best), power, 0), [ROWS])
    return [part for x in (basis.turned(column, ROWS), row) for part in basis.parts(x / g.total(x))]
