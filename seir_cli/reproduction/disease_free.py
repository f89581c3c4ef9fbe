"""Where births and deaths carry a population in which nobody is infected.

It is followed by implicit steps that lengthen without bound, and so end as Newton's method. That
finds the equilibrium which the population reaches, where Newton's method alone may find another.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import ZERO, Array
from seir_cli.kernel.interpreter import Evaluator
from seir_cli.kernel.packing import Packing
from seir_cli.kernel.transform import derivative, substitute
from seir_cli.reproduction.infection import reach
from seir_cli.reproduction.spectrum import LinearMaps
from seir_cli.reproduction.threshold import Threshold

_MOST_STEPS, _MOST_GROWTH, _TOLERANCE = 300, 8.0, 0.01
_BALANCED, _NOBODY, _FEW, _BOUNDLESS = 1e-11, 1e-13, 1e-4, 1e9
# Past this many states, applying the Jacobian costs less than inverting it.
_MOST_DENSE_STATES, _KRYLOV_SIZE, _SOLVED = 100, 200, 1e-10


class DiseaseFree:
    """Starts from a threshold's people. States are rows: the compartments in `names`, by group.

    Those are the uninfected compartments that people can reach, and that some rate depends on.
    """

    def __init__(self, threshold: Threshold) -> None:
        self._threshold, system = threshold, threshold.system
        infected = threshold.infection.compartments
        routes, rates = zip(*threshold.generation.amounts(), strict=True)
        used = g.symbols_in(*rates)
        without_cases = substitute(rates, {system.states[name]: ZERO for name in infected})
        moving = [
            (route, g.broadcast(rate, route.shape))
            for route, rate in zip(routes, without_cases, strict=True)
            if rate is not ZERO and {route.source, route.target}.isdisjoint(infected)
        ]
        edges = [(route.source or "", route.target or "") for route, _ in moving]
        reached = reach(["", *(name for name, x in threshold.people.items() if x.any())], edges)
        self.names = [c for c, state in system.states.items() if state in used and c in reached]
        self._moving = [(r, rate) for r, rate in moving if {r.source, r.target} & set(self.names)]
        self._packing = Packing(system.states[name] for name in self.names)
        is_signed = self._packing.where([c in system.scenario.model.equations for c in self.names])
        self._least = np.where(is_signed, -np.inf, 0)
        self.has_births = any(not route.source for route, _ in self._moving)

    @cached_property
    def _change(self) -> list[g.Node]:
        change = self._threshold.system.net_change(self._moving)
        return self._packing.shaped(change[name] for name in self.names)

    @cached_property
    def _rates(self) -> Evaluator:
        """The change of each compartment, and then all that enters or leaves it."""
        system = self._threshold.system
        gross = dict.fromkeys(system.states, ZERO)
        for route, rate in self._moving:
            for name, change in [*route.gains(rate), *route.losses(rate)]:
                gross[name] += abs(change)
        turnover = self._packing.shaped(gross[name] for name in self.names)
        return Evaluator([*self._change, *turnover])

    @cached_property
    def _jacobian(self) -> tuple[LinearMaps, Evaluator]:
        steps = {
            state: g.symbol(f"step in {state.attr}", state.shape) for state in self._packing.symbols
        }
        maps = LinearMaps({"jacobian": derivative(self._change, steps)}, list(steps.values()))
        return maps, Evaluator(maps.coefficients)

    def people(self, row: Array) -> dict[str, Array]:
        return self._threshold.people | dict(zip(self.names, self._packing.split(row), strict=True))

    def _evaluate(self, evaluator: Evaluator, row: Array) -> list[Array]:
        system, values = self._threshold.system, self._threshold.values
        given = values | {system.states[name]: x for name, x in self.people(row).items()}
        return evaluator(system.lowering.inputs | {s.attr: x for s, x in given.items()})

    def _slope(self, row: Array) -> Array:
        return Packing.join(self._evaluate(self._rates, row)).reshape(2, -1)

    def _implicit(self, row: Array, step: float) -> Callable[[Array], Array]:
        """Divides by 1 - step * Jacobian."""
        maps, coefficients = self._jacobian
        numbers = self._evaluate(coefficients, row)
        if len(row) > _MOST_DENSE_STATES:
            return lambda right: _gmres(
                lambda x: x - step * maps.apply("jacobian", numbers, x[:, None])[:, 0], right
            )
        matrix = np.eye(len(row)) - step * maps.matrices("jacobian", numbers)[0]
        try:
            inverse = np.linalg.inv(matrix)
        except np.linalg.LinAlgError:
            inverse = matrix * np.nan
        return lambda right: inverse @ right

    def follow(self, end: float) -> Iterator[dict[str, Array]]:
        """The people at `end`, or as near as they can be followed, and then at the equilibrium.

        A population that dies out or grows without bound has no equilibrium.
        """
        row = np.concatenate([self._threshold.people[name].ravel() for name in self.names])
        largest, (slope, turnover) = abs(row), self._slope(row)
        size = max(largest.sum(), np.abs(slope).sum() * end)
        # A long first step could land on an unstable equilibrium.
        t, step = 0.0, 1 / max(1 / end, (turnover / (largest + _FEW * size + _NOBODY)).max())
        for _ in range(_MOST_STEPS):
            is_gone = (abs(row) <= _NOBODY * largest) & (np.where(row < 0, -slope, slope) <= 0)
            if (is_gone | (np.abs(slope) <= _BALANCED * turnover)).all():
                people = self.people(np.where(is_gone, 0, row))
                if t < end:
                    yield people
                if not is_gone.all():
                    yield people
                return
            if not abs(row).sum() <= _BOUNDLESS * size:
                break
            step = min(step, end - t) if t < end else step
            with np.errstate(all="ignore"):
                divide = self._implicit(row, step)
                moved = row + divide(step * slope)
                # Half the change of slope is the step's error. What dies away fast adds none.
                error = divide(divide(step / 2 * (self._slope(moved.clip(self._least))[0] - slope)))
                scale = np.maximum(largest, abs(moved)) + _FEW * abs(row).sum()
                excess = np.nan_to_num(np.abs(error) / scale, nan=0).max() / _TOLERANCE
            if (
                not np.isfinite(moved + error).all()
                or (moved < self._least - _NOBODY * scale).any()
            ):
                step /= _MOST_GROWTH
                continue
            if excess <= 1:
                row, was_early, t = (moved - error).clip(self._least), t < end, t + step
                largest, (slope, turnover) = np.maximum(largest, abs(row)), self._slope(row)
                if was_early and t >= end * (1 - _BALANCED):
                    t = end
                    yield self.people(row)
            step *= np.clip(0.8 / np.sqrt(excess + _NOBODY), 1 / _MOST_GROWTH, _MOST_GROWTH)
        if t < end:
            yield self.people(row)


def _gmres(apply: Callable[[Array], Array], right: Array) -> Array:
    """Solves apply(x) = right, by the generalised conjugate residual form of GMRES."""
    directions, images = np.empty((2, _KRYLOV_SIZE, len(right)))
    solution, residual = np.zeros_like(right), right
    for k in range(_KRYLOV_SIZE):
        if not np.linalg.norm(residual) > _SOLVED * np.linalg.norm(right):
            break
        image = apply(residual)
        overlap = images[:k] @ image
        image, direction = image - overlap @ images[:k], residual - overlap @ directions[:k]
        length = np.linalg.norm(image)
        images[k], directions[k] = image / length, direction / length
        along = images[k] @ residual
        solution, residual = solution + along * directions[k], residual - along * images[k]
    return solution
