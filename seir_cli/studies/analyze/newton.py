"""Equilibria of the model as it stands at t = 0, by Newton's method with exact Jacobians."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array
from seir_cli.kernel.interpreter import Evaluator
from seir_cli.kernel.packing import Packing
from seir_cli.kernel.transform import derivative
from seir_cli.reproduction.spectrum import LinearMaps
from seir_cli.reproduction.threshold import Threshold

_ITERATIONS = 60
_MOST_STARTS, _FEWEST_STARTS, _WORK_OF_ALL_STARTS = 64, 2, 2_000_000
_TOLERANCE, _NEGLIGIBLE, _SINGULAR, _SAME = 1e-12, 1e-14, 1e-12, 1e-6
_LEAST_FRACTION_KEPT = 0.05


class Dynamics:
    """States are rows of numbers: the compartments in `names`, each with all its groups.

    Counters and the dead, which no rate depends on, are left out: they need not come to rest.
    """

    def __init__(self, threshold: Threshold) -> None:
        system, infected = threshold.system, threshold.infection.compartments
        self._system = system
        change = system.net_change(threshold.generation.amounts())
        used = g.symbols_in(*change.values())
        self.names = [c for c, state in system.states.items() if state in used or c in infected]
        self.packing = packing = Packing(system.states[name] for name in self.names)
        self._all = Packing(system.states.values())
        rates = packing.shaped(change[name] for name in self.names)
        steps = {state: g.symbol(f"step in {state.attr}", state.shape) for state in packing.symbols}
        self._jacobian = LinearMaps({"jacobian": derivative(rates, steps)}, list(steps.values()))
        self._rates, self._coefficients = Evaluator(rates), Evaluator(self._jacobian.coefficients)
        self._all_rates = Evaluator(self._all.shaped(change.values()))
        self.infected = packing.where([name in infected for name in self.names])
        self._is_signed = packing.where([c in system.scenario.model.equations for c in self.names])
        self.initial = self._initial(self.names)
        self.population = float(self.initial[~self._is_signed].sum()) or 1.0
        self._random = np.random.default_rng(0)
        self.conserved = self._conserved(self._rates)

    @staticmethod
    def row(compartments: list[Array]) -> Array:
        return np.concatenate([values.ravel() for values in compartments])

    def _initial(self, names: list[str]) -> Array:
        system = self._system
        return self.row(system.evaluate([system.state_of(c, system.initial[c]) for c in names]))

    def _evaluate(self, evaluator: Evaluator, states: Array) -> list[Array]:
        return evaluator(self._system.lowering.inputs | self.packing.memory(states.T), len(states))

    def rates(self, states: Array) -> Array:
        return Packing.join(self._evaluate(self._rates, states)).T

    def jacobians(self, states: Array) -> Array:
        found = self._jacobian.matrices("jacobian", self._evaluate(self._coefficients, states))
        return np.broadcast_to(found, (len(states), *found.shape[1:]))

    def growing(self, state: Array) -> list[str]:
        """The counters that still rise in this state."""
        rates = zip(self._system.states, self._evaluate(self._all_rates, state[None]), strict=True)
        return [name for name, rate in rates if name not in self.names and rate.any()]

    def left_out(self, state: Array) -> dict[str, Array]:
        """Those of the other compartments that conserved totals fix in this state.

        So the recovered hold everyone who has left, if there is nowhere else to go.
        """
        system = self._system
        others = [name for name in system.states if name not in self.names]
        if not others:
            return {}
        is_other = self._all.where([name in others for name in system.states])
        conserved = self._conserved(self._all_rates)
        known = conserved[:, ~is_other] @ (self.initial - state)
        weights = np.where(np.abs(conserved) > _SAME, conserved, 0)[:, is_other]
        gains = np.linalg.pinv(weights, _SAME) @ known
        is_undetermined = (np.abs(null_space(weights)) > _SAME).any(axis=0)
        initial = self._initial(others)
        people = np.where(np.abs(gains) > _TOLERANCE * self.population, initial + gains, initial)
        packing = Packing(system.states[name] for name in others)
        parts = packing.split(np.where(is_undetermined, np.nan, people))
        return {name: x for name, x in zip(others, parts, strict=True) if not np.isnan(x).any()}

    def _conserved(self, changes: Evaluator) -> Array:
        """Orthonormal rows c with c f(x) = 0 for every x, as when births equal deaths."""
        size, count = len(self.initial), 3 * self._all.size + 8
        fractions = 10 ** self._random.uniform(-2, 0, (count, size))
        rates = Packing.join(self._evaluate(changes, fractions * self.population / size)).T
        rates = rates[np.isfinite(rates).all(axis=1)]
        scales = _nonzero(np.abs(rates).max(axis=0, initial=0))
        null = null_space(rates / scales) / scales
        return np.linalg.qr(null.T)[0].T if len(null) else null

    @staticmethod
    def _has_converged(states: Array, rates: Array, jacobians: Array) -> NDArray[np.bool_]:
        """Against each compartment's own turnover, so that a dying outbreak does not pass."""
        turnover = np.nansum(np.abs(jacobians * states[:, None, :]), axis=2)
        return np.asarray((np.isfinite(rates) & (np.abs(rates) <= _TOLERANCE * turnover)).all(1))

    def disease_free(self, start: Array) -> Array | None:
        found = self._solve(start[None], endemic=False)
        return found[0] if found and found[0].any() else None

    def endemic(self) -> list[Array]:
        """From many starts, since a model may have several: one a strain, or two below R0 = 1."""
        count = np.clip(_WORK_OF_ALL_STARTS // len(self.initial) ** 3, _FEWEST_STARTS, _MOST_STARTS)
        fractions = 10 ** self._random.uniform(-1.5, 0, (count, len(self.names)))
        is_infected = [part.any() for part in self.packing.split(self.infected)]
        fractions *= np.where(is_infected, np.geomspace(1e-4, 1, count)[:, None], 1)
        starts = self._shared_out(fractions)
        distinct: list[Array] = []
        for state in self._solve(np.vstack([starts, self.initial]), endemic=True):
            if not any(np.allclose(state, x, _SAME, 1e-12 * self.population) for x in distinct):
                distinct.append(state)
        return sorted(distinct, key=lambda state: -state[self.infected].sum())

    def _shared_out(self, fractions: Array) -> Array:
        """States in which the compartments that have the same groups share their people so."""
        shapes = [self._system.lowering.shapes[name] for name in self.names]
        initial = [
            x.reshape(shape)
            for x, shape in zip(self.packing.split(self.initial), shapes, strict=True)
        ]
        variables = self._system.scenario.model.equations
        kinds = [
            name if name in variables else shape[1:]
            for name, shape in zip(self.names, shapes, strict=True)
        ]
        starts = []
        for index, (kind, shape) in enumerate(zip(kinds, shapes, strict=True)):
            alike = [other for other, its_kind in enumerate(kinds) if its_kind == kind]
            people = sum(initial[other].sum(axis=0) for other in alike)
            # A reservoir or a variable that starts at 0 still needs a size to start from.
            people = np.broadcast_to(people if np.any(people) else 1, shape) / shape[0]
            share = fractions[:, index] / fractions[:, alike].sum(axis=1)
            starts.append(np.outer(share, people.ravel()))
        return np.hstack(starts)

    def _solve(self, states: Array, endemic: bool) -> list[Array]:
        """All starts advance together; each drops out once it converges or fails."""
        found: list[Array] = []
        for _ in range(_ITERATIONS):
            if endemic:
                states = states[states[:, self.infected].any(axis=1)]
            if not len(states):
                break
            with np.errstate(all="ignore"):
                rates, jacobians = self.rates(states), self.jacobians(states)
                excess = (states - self.initial) @ self.conserved.T
                done = self._has_converged(states, rates, jacobians)
                done &= (np.abs(excess) <= _TOLERANCE * self.population).all(axis=1)
                found += list(states[done])
                if endemic:
                    # Newton's method on (rates of the infected) / (all infected) has no
                    # disease-free root.
                    cases = states[:, self.infected].sum(axis=1, keepdims=True)
                    per_case = rates * self.infected / cases
                    jacobians = jacobians - per_case[:, :, None] * self.infected
                    scales = np.maximum(abs(states), _NEGLIGIBLE * self.population)
                    scales[:, self._is_signed & ~self.infected] += _SAME
                else:  # a scale of 0 holds the infected where they are
                    scales = np.broadcast_to(self.population * ~self.infected, states.shape)
                states = self._step(states, np.hstack([rates, excess]), jacobians, scales)[~done]
            states = states[np.isfinite(states).all(axis=1)]
        return found

    def _step(self, states: Array, residuals: Array, jacobians: Array, scales: Array) -> Array:
        """The shortest step that clears the residuals, in units of `scales`; NaN if none does."""
        totals = np.broadcast_to(self.conserved, (len(states), *self.conserved.shape))
        matrices = np.concatenate([jacobians, totals], axis=1) * scales[:, None, :]
        sizes = _nonzero(np.abs(matrices).max(axis=2, initial=0))
        matrices, residuals = matrices / sizes[:, :, None], residuals / sizes
        finite = np.isfinite(matrices).all(axis=(1, 2))
        steps = np.full_like(states, np.nan)
        inverses = np.linalg.pinv(matrices[finite], _SINGULAR)
        steps[finite] = (inverses @ residuals[finite, :, None])[:, :, 0]
        moved = states - steps * scales
        kept = np.maximum(moved, _LEAST_FRACTION_KEPT * states)
        kept = np.where(kept <= _NEGLIGIBLE * self.population, 0, kept)
        signed = np.where(abs(moved) <= _SINGULAR * abs(states), 0, moved)
        return np.where(self._is_signed & ~self.infected, signed, kept)

    def is_isolated(self, state: Array) -> bool:
        """Whether no other disease-free equilibrium with the same totals lies next to this one."""
        matrix = np.vstack([self.jacobians(state[None])[0], self.conserved])[:, ~self.infected]
        matrix = np.nan_to_num(matrix, posinf=0, neginf=0)
        # What is left of terms that cancel must not be blown up into an equation.
        matrix[np.abs(matrix) < _SINGULAR * np.abs(matrix).max(initial=0)] = 0
        row_scales = _nonzero(np.abs(matrix).max(axis=1, initial=0))
        return not len(null_space(matrix / row_scales[:, None]))

    def eigenvalues(self, state: Array) -> NDArray[np.complex128]:
        """Of the perturbations that keep the conserved totals."""
        basis = null_space(self.conserved)
        jacobian = np.nan_to_num(self.jacobians(state[None])[0], posinf=0, neginf=0)
        return np.linalg.eigvals(basis @ jacobian @ basis.T).astype(complex)


def _nonzero(scales: Array) -> Array:
    return np.where(scales > 0, scales, 1)


def null_space(matrix: Array) -> Array:
    """Orthonormal rows that the matrix sends to 0."""
    if not matrix.size:
        return np.eye(matrix.shape[1])
    _, values, vectors = np.linalg.svd(matrix, full_matrices=len(matrix) < matrix.shape[1])
    return np.asarray(vectors[int((values > _SINGULAR * values[0]).sum()) :])
