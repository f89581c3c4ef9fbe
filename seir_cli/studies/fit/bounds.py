"""The bounds of a fit, and the transform from values to the coordinates that it searches in."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from seir_cli.kernel.graph import Array

# Above a bound of 0, the logarithmic scale turns linear this far below the first guess.
_LINEAR_BELOW = 1e-6
_LINEAR_LENGTH = 10.0
_STEP, _STEP_AT_ZERO = 1e-6, 1e-3
_SPREAD_AROUND_GUESS = 1.5


class Bounds:
    """A coordinate runs from 0 to `top`: logarithmic, unless it is a time or may be negative.

    Values and points are `(..., unknowns)`.
    """

    def __init__(self, low: Array, high: Array, guess: Array, is_time: NDArray[np.bool_]) -> None:
        self.low, self.high, self.guess = low, high, guess
        self.is_log = (low >= 0) & ~is_time
        linear_below = np.where(low > 0, low, _LINEAR_BELOW * np.where(guess > 0, guess, high))
        self._unit = np.where(self.is_log, linear_below, (high - low) / _LINEAR_LENGTH)
        self.top = self.points(high)

    def points(self, values: Array) -> Array:
        units = (values - self.low) / self._unit
        return np.where(self.is_log, np.log1p(units), units)

    def values(self, points: Array) -> Array:
        values = self.low + self._unit * np.where(self.is_log, np.expm1(points), points)
        return np.where(points >= self.top, self.high, np.minimum(values, self.high))

    def slopes(self, points: Array) -> Array:
        """The derivative of each value by its coordinate."""
        return self._unit * np.where(self.is_log, np.exp(points), 1)

    def clip(self, points: Array) -> Array:
        return np.minimum(np.maximum(points, 0), self.top)

    def difference_steps(self, points: Array) -> Array:
        """For differences: inwards, and longer near 0, where rounding would hide their effect."""
        near_zero = np.where(self.is_log & (self.low == 0), np.exp(-points), 0)
        steps = np.minimum(_STEP + _STEP_AT_ZERO * near_zero, self.top / 2)
        return np.where(points + steps > self.top, -steps, steps)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Each coordinate is drawn uniformly, uniformly in its value, or near the guess.

        Bounds of [0, 5] may hide a rate of 2 or of 2e-5, so no one scale will do.
        """
        shape = (count, len(self.top))
        # A Latin hypercube. scipy.stats has one, but takes longer to import than a fit to run.
        strata = rng.permuted(np.tile(np.arange(count), (shape[1], 1)), axis=1).T
        fractions = (strata + rng.random(shape)) / count
        by_value = self.points(self.low + fractions * (self.high - self.low))
        nearby = self.points(self.guess) + rng.normal(0, _SPREAD_AROUND_GUESS, shape)
        nearby = np.where(nearby == self.clip(nearby), nearby, by_value)
        choices = [fractions * self.top, by_value, nearby]
        drawn: Array = np.choose(rng.integers(len(choices), size=shape), choices)
        return drawn
