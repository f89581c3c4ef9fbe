"""Steps: by SciPy for the adaptive methods, and by the textbook for those at a fixed step."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.integrate import DOP853

from tests.generated.reference.mode import reached
from tests.generated.reference.switches import Unsolved

_RTOL = 1e-11
_LONGEST_STEP = 2.0  # shorter than any generated wave


@dataclass(frozen=True)
class Step:
    start: float
    end: float
    curve: object  # gives the state at a time, or a column for each of several
    last: np.ndarray  # the state at the end


class Adaptive:
    def __init__(self, population):
        self._population, self._length = population, 0.1

    def steps(self, velocity, t, y, stop):
        # A state that is still 0 has no size of its own to measure errors by.
        atol = np.clip(abs(y) * 1e-8, 1e-18 * self._population, None) * _RTOL
        atol[abs(y) < 1e-9 * self._population] = 1e-16 * self._population
        first = min(self._length, stop - t)
        solver = DOP853(velocity, t, y, stop, _LONGEST_STEP, _RTOL, atol, first_step=first)
        while solver.status == "running":
            if message := solver.step():
                raise Unsolved(message)
            self._length = max(solver.step_size, 0.1)
            yield Step(solver.t_old, solver.t, solver.dense_output(), solver.y)


class FixedStep:
    """Keeps to its grid and to `next_break(t)`, wherever else it is asked to stop."""

    def __init__(self, method, length, next_break):
        self._formula, self._length, self._next_break = (
            getattr(self, f"_{method}"),
            length,
            next_break,
        )
        self._straight = method == "euler"
        self._before = None  # the length, first state and first slope of the step before
        self._current = None
        self.ends = [0.0]

    def steps(self, velocity, t, y, stop):
        while not reached(t, stop):
            if self._current is None or reached(t, self._current.end):
                self._current = self._step(velocity, t, y)
            step = self._current
            if reached(stop, step.end):
                yield Step(t, stop if reached(step.end, stop) else step.end, step.curve, step.last)
            else:
                yield Step(t, stop, step.curve, step.curve(stop))
            t, y = step.end, step.last

    def _step(self, f, t, y):
        on_grid = (math.floor(t / self._length + 1e-9) + 1) * self._length
        next_break = self._next_break(t)
        breaks = reached(on_grid, next_break)
        end = next_break if breaks else on_grid
        h, slope = end - t, f(t, y)
        last = self._formula(f, t, y, h, slope)
        if not np.all(abs(last) < 1e100):
            raise Unsolved("the fixed-step method is unstable")
        self._before = None if breaks else (h, y, slope)
        self.ends.append(end)
        slopes = [(last - y) / h] * 2 if self._straight else [slope, f(end, last)]
        return Step(t, end, _hermite(t, h, y, last, *slopes), last)

    def _euler(self, f, t, y, h, slope):
        return y + h * slope

    def _heun(self, f, t, y, h, slope):
        return y + h / 2 * (slope + f(t + h, y + h * slope))

    def _rk4(self, f, t, y, h, slope):
        second = f(t + h / 2, y + h / 2 * slope)
        third = f(t + h / 2, y + h / 2 * second)
        return y + h / 6 * (slope + 2 * second + 2 * third + f(t + h, y + h * third))

    def _pece(self, f, t, y, h, slope):
        if self._before is None or not math.isclose(self._before[0], h):
            return self._heun(f, t, y, h, slope)
        _, earlier, earlier_slope = self._before
        base = y + (y - earlier) / 3
        predicted = base + 2 * h / 3 * (2 * slope - earlier_slope)
        return base + 2 * h / 3 * f(t + h, predicted)


def _hermite(start, h, first, last, first_slope, last_slope):
    rise, a, b = last - first, h * first_slope, h * last_slope
    coefficients = np.array([first, a, 3 * rise - 2 * a - b, a + b - 2 * rise])
    return lambda t: np.polynomial.polynomial.polyval((t - start) / h, coefficients)
