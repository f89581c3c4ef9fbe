"""The operations that compiled code calls as functions, each traced as a program of its own.

The counts are those of `counts.py`. That gathers the elements of each kind, and asks SciPy about
the doubtful; here the lanes of a vector stay together, and the doubtful add up their chances.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.program import Listing, Program
from seir_cli.kernel.special import counts, elementary, normal

_LARGEST_SEARCHED_MEAN = 12.0


@dataclass(frozen=True)
class Routine:
    listing: Listing
    parameters: list[Node]
    result: Node


@cache
def routine(op: str, arity: int) -> Routine:
    p = Program()
    # What is built from bare symbols would be computed on entry, whichever branch needs it.
    parameters = [p.variable(f"parameter {index}") for index in range(arity)]
    result = p.local(BODIES[op](p, *(p[parameter] for parameter in parameters)))
    return Routine(Listing(p), parameters, result)


def _binomial(p: Program, uniform: Node, trials: Node, chance: Node) -> Node:
    trials, chance = _within(trials, counts.MOST), _within(chance, 1)
    is_likely = chance > 0.5
    chance = g.where(is_likely, 1 - chance, chance)
    rarer = _quantile(p, uniform, is_likely, trials * chance, chance)
    return g.where(is_likely, trials - rarer, rarer)


def _poisson(p: Program, uniform: Node, mean: Node) -> Node:
    return _quantile(p, uniform, g.FALSE, _within(mean, counts.MOST), g.ZERO)


def _within(value: Node, most: float) -> Node:
    return g.minimum(g.where(value > 0, value, 0), most)


def _quantile(p: Program, given: Node, is_mirrored: Node, mean: Node, chance: Node) -> Node:
    uniform = g.where(is_mirrored, 1 - given, given)
    count, is_large = p.local(0), mean > _LARGEST_SEARCHED_MEAN
    with p.when(is_large, usual=True):
        # Mirrored afterwards, the slowest part need not wait for the chance.
        w = normal.quantile(p, given) * g.where(is_mirrored, -1, 1)
        guess, error = counts.cornish_fisher(w, mean, chance, partial(g.apply, "sqrt"))
        p[count] = g.floor(guess)
        is_doubtful = abs(guess - g.floor(guess + 0.5)) < error
        with p.when(is_doubtful & (guess < counts.LARGEST_CORRECTED)):
            _search_from_mean(p, count, uniform, mean, chance)
    # The chance of no event is at least 1 - mean, which settles most small means at once.
    with p.when(~is_large & (uniform > 1 - mean), usual=True):
        _search_from_zero(p, count, uniform, mean, chance)
    return p[count]


def _search_from_zero(p: Program, count: Node, uniform: Node, mean: Node, chance: Node) -> None:
    """Takes the chances of 0, 1, 2... events off the uniform number, until it is used up."""
    none = elementary.exp(-mean * elementary.hazard_per_chance(chance))
    inverse = 1 / (1 - chance)
    odds, growth = chance * inverse, mean * inverse
    left, term, events = p.local(uniform - none), p.local(none * growth), p.local(1)
    p.keep(odds)
    with p.loop(lambda: (p[left] > 0) & (p[term] > counts.NEGLIGIBLE)):
        p.disposable(left, term, events)
        n = p[events]
        ratio = g.maximum(growth - n * odds, 0) / (n + 1)
        p.update({count: n, left: p[left - term], term: p[term] * ratio, events: n + 1})


def _search_from_mean(p: Program, count: Node, uniform: Node, mean: Node, chance: Node) -> None:
    """Chances relative to the one at the mean need no factorials, only their sum on each side.

    That takes ten standard deviations of steps, but doubt is as rare as the variance is large.
    """

    def neighbours(k: Node) -> tuple[Node, Node]:
        """The chances of k and k + 1 are in this proportion."""
        return (k + 1) * (1 - chance), g.maximum(mean - k * chance, 0)

    start = g.floor(mean)
    steps, rising, falling, above, below = map(p.local, (0, 1, 1, 0, 0))
    with p.loop(lambda: p[rising + falling] > counts.NEGLIGIBLE):
        p.disposable(steps)
        (a, b), (c, d) = neighbours(start + p[steps]), neighbours(start - 1 - p[steps])
        p.update({rising: p[rising] * (b / a), falling: p[falling] * (c / d), steps: p[steps] + 1})
        p.update({above: p[above + rising], below: p[below + falling]})
    excess = uniform * p[below + 1 + above] - p[below]
    goes_up = excess > 0
    left, term = p.local(g.where(goes_up, excess - 1, -excess)), p.local(1)
    p[count] = start
    with p.loop(lambda: p[left] > 0):
        a, b = neighbours(p[count] - g.as_number(~goes_up))
        p[term] = p[term] * (g.where(goes_up, b, a) / g.where(goes_up, a, b))
        is_possible = p[term] > counts.NEGLIGIBLE
        p[count] = p[count] + g.where(is_possible, g.where(goes_up, 1, -1), 0)
        p[left] = g.where(is_possible, p[left - term], 0)


DRAWS = ("binomial", "poisson")
BODIES: dict[str, Callable[..., Node]] = {
    "binomial": _binomial,
    "poisson": _poisson,
    "expm1": elementary.expm1,
}
