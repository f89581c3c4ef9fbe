"""Methods and steps side by side, against the exact solution or a tight reference."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from seir_cli.diagnostics.review import validated
from seir_cli.equations.system import System
from seir_cli.errors import InputError, Place
from seir_cli.kernel.graph import Array, Node
from seir_cli.kernel.packing import Packing
from seir_cli.methods import METHODS, Kind, in_words
from seir_cli.runtime.batch import Batch
from seir_cli.runtime.outcome import Outcome
from seir_cli.scenario.addresses import with_values
from seir_cli.scenario.build import method_name
from seir_cli.scenario.document import Text
from seir_cli.scenario.records import Scenario
from seir_cli.solve.methods import method_class
from seir_cli.solve.methods.embedded import Embedded
from seir_cli.solve.methods.held import held
from seir_cli.studies.sweep.axes import split_list
from seir_cli.studies.values import read_numbers

_REFERENCE = {"solver.method": "auto", "solver.rtol": 1e-13, "solver.atol": 0}
# Below this the reference's own error and rounding take over, so no order can be read.
ERROR_FLOOR = 2e-12
_EXACT_DISAGREES = 1e-6
# Where rk4 is this good, four halvings show every method's order and stay above the floor.
_WELL_RESOLVED, _CHOSEN_STEPS, _MOST_HALVINGS = 3e-6, 4, 14
_LONGER_IF_HELD = 8  # since formulas of high order reach the floor sooner


@dataclass(frozen=True)
class Row:
    """`curves` is `(times, states)`, and `errors` the error at each time."""

    method: str
    step: float | None
    error: float | None
    order: float | None
    evaluations: int
    metrics: dict[str, float]
    problem: str | None
    engine: str
    curves: Array
    errors: Array

    @property
    def expected_order(self) -> int | None:
        return method_class(self.method).order if self.step else None


def _states(system: System) -> dict[str, Node]:
    return dict(system.compartments)


def _with_exact(system: System) -> dict[str, Node]:
    return _states(system) | {f"exact {n}": e for n, e in system.exact.items()}


def read_methods(listed: str, has_steps: bool, hold: bool) -> list[str]:
    place = Place(f"--methods {listed}")
    names = [method_name(Text(name, place)) for name in split_list(Text(listed, place))]
    holdable = [name for name in METHODS if _formula(name)]
    if hold and not any(name in holdable for name in names):
        fix = f"Leave out --hold, or add {in_words(holdable)}."
        raise InputError("none of these methods has a formula to hold at a step.", place, fix)
    if has_steps and not any(_takes_steps(name, hold) for name in names):
        fix = "Leave out --steps" + (", or add --hold." if set(names) & set(holdable) else ".")
        raise InputError("these methods choose their own steps.", place, fix)
    return list(dict.fromkeys(names))


def _formula(method: str) -> type[Embedded] | None:
    """Of an adaptive method that has just one."""
    found = method_class(method) if METHODS[method].kind is Kind.ADAPTIVE else None
    return found if found and issubclass(found, Embedded) else None


def _takes_steps(method: str, hold: bool) -> bool:
    return METHODS[method].kind is Kind.FIXED_STEP or (hold and _formula(method) is not None)


def read_steps(scenario: Scenario, listed: str) -> list[float]:
    place = Place(f"--steps {listed}")
    return list(read_numbers(scenario, split_list(Text(listed, place)), place).tolist())


class Comparison:
    """With `hold`, adaptive formulas take fixed steps too."""

    def __init__(self, scenario: Scenario, engine: str, hold: bool = False) -> None:
        self.scenario, self.engine, self._hold = scenario, engine, hold
        system = validated(scenario)
        self.times, self._packing = system.output_times(), Packing(system.compartments.values())
        self.warnings: list[str] = []
        outcome = Batch(
            with_values(scenario, _REFERENCE), engine=engine, record=_with_exact, times=self.times
        ).run()
        outcome.raise_first_error()
        self.metrics = {name: float(value[0]) for name, value in outcome.metrics.items()}
        for name in scenario.model.exact:
            self._prefer_exact(outcome, name)
        self.is_exact = len(scenario.model.exact) == len(scenario.model.compartments)
        self.reference = self._curves(outcome)

    def _prefer_exact(self, outcome: Outcome, name: str) -> None:
        exact, computed = outcome.series[f"exact {name}"], outcome.series[name]
        if not np.isfinite(exact).all():
            place = self.scenario.model.exact[name].place
            raise InputError(f"the exact {name} is not finite throughout.", place, "Check it.")
        if (gap := np.abs(exact - computed).max()) > _EXACT_DISAGREES * np.abs(computed).max():
            self.warnings.append(
                f"the exact {name} differs from a tight numerical solution by {gap:.3g}. "
                "Check that it fits the equations and the initial value."
            )
        outcome.series[name] = exact

    def _curves(self, outcome: Outcome) -> Array:
        names = self.scenario.model.compartments
        return np.hstack([outcome.series[name].reshape(len(self.times), -1) for name in names])

    def total(self, curves: Array, compartment: str) -> Array:
        parts = dict(
            zip(self.scenario.model.compartments, self._packing.split(curves.T), strict=True)
        )
        summed: Array = parts[compartment].reshape(-1, len(self.times)).sum(axis=0)
        return summed

    def table(
        self, methods: Sequence[str], steps: Sequence[float], advance: Callable[[float], None]
    ) -> list[Row]:
        """Without `steps`, enough are chosen to measure the order."""
        if not steps and any(_takes_steps(method, self._hold) for method in methods):
            steps = self.chosen_steps()
        rows = []
        for method in methods:
            rows += self.rows(method, steps)
            advance(1)
        return rows

    def row(self, method: str, step: float | None) -> Row:
        formula = _formula(method) if step else None
        changes = {"solver.method": "rk4" if formula else method}  # for its `step` alone
        changes |= {} if step is None else {"solver.step": repr(step)}
        variant = with_values(self.scenario, changes, "--steps")
        validated(variant)
        batch = Batch(
            variant,
            engine=self.engine,
            record=_states,
            times=self.times,
            method=held(formula) if formula else None,
        )
        outcome = batch.run()
        curves, heights = self._curves(outcome), np.abs(self.reference).max(axis=0)
        errors = (np.abs(curves - self.reference) / np.where(heights > 0, heights, np.inf)).max(
            axis=1
        )
        error = None if outcome.failed[0] else float(errors.max())
        metrics = {name: float(value[0]) for name, value in outcome.metrics.items()}
        problem, count = self._problem(outcome, error), int(outcome.evaluations[0])
        return Row(method, step, error, None, count, metrics, problem, batch.engine, curves, errors)

    def _problem(self, outcome: Outcome, error: float | None) -> str | None:
        if error is None:
            cause = str(outcome.causes[0])
            return "blows up" if cause == "a value is not finite" else f"failed: {cause}"
        if error > 10:
            return "blows up"
        if np.isfinite(outcome.negative_at[0]):
            name = self.scenario.model.compartments[int(outcome.negative_in[0])]
            return f"{name} negative at t = {outcome.negative_at[0]:g}"
        return "hangs on a value below atol" if outcome.hangs_on_atol[0] else None

    def chosen_steps(self) -> list[float]:
        """Powers of two, from the longest at which rk4 follows the solution closely."""
        step = 2.0 ** math.floor(math.log2(self.times[-1] / 8))
        for _ in range(_MOST_HALVINGS):
            error = self.row("rk4", step).error
            if error is not None and error < _WELL_RESOLVED:
                break
            step /= 2
        step *= _LONGER_IF_HELD if self._hold else 1
        return [step / 2**halvings for halvings in range(_CHOSEN_STEPS)]

    def rows(self, method: str, steps: Sequence[float]) -> list[Row]:
        if not _takes_steps(method, self._hold):
            return [self.row(method, None)]
        rows: list[Row] = []
        for step in sorted(set(steps), reverse=True):
            row = self.row(method, step)
            rows.append(replace(row, order=_order(rows[-1], row)) if rows else row)
        return rows


def _order(coarse: Row, fine: Row) -> float | None:
    if "blows up" in (coarse.problem, fine.problem):
        return None
    if not (coarse.error and fine.error and coarse.step and fine.step) or fine.error < ERROR_FLOOR:
        return None
    return math.log(coarse.error / fine.error) / math.log(coarse.step / fine.step)
