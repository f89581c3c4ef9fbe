"""The loss as a function of the search coordinates, with its derivatives."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from seir_cli.kernel.graph import Array
from seir_cli.studies.fit.bounds import Bounds
from seir_cli.studies.fit.losses import Loss
from seir_cli.studies.fit.predictor import Predictor

DISPERSIONS = 1e-3, 1e6
_DISPERSION_STEP = 0.01
_VALUES_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Quadratic:
    """The Gauss-Newton model of the loss around each of several points."""

    residuals: Array  # (points, rows)
    jacobian: Array  # (points, unknowns, rows)
    gradient: Array  # (points, unknowns)
    hessian: Array  # (points, unknowns, unknowns)


@dataclass(frozen=True)
class Objective:
    """A dispersion is the last coordinate. A point whose run fails has an infinite loss.

    A `rough` objective solves the model to a loose tolerance.
    """

    predictor: Predictor
    loss: Loss
    bounds: Bounds
    on_runs: Callable[[float], None]
    rough: bool = False

    @property
    def model_unknowns(self) -> int:
        """How many coordinates the model itself takes."""
        return len(self.bounds.top) - self.loss.has_dispersion

    def __call__(self, points: Array) -> Array:
        return self.of_values(self.bounds.values(points))

    def of_values(self, values: Array) -> Array:
        flat = values.reshape(-1, values.shape[-1])
        pieces = np.array_split(flat, -(-len(flat) * len(self.loss.data) // _VALUES_AT_ONCE))
        losses = [self._evaluate(self.predict(piece), piece[:, -1:])[0] for piece in pieces]
        return np.concatenate(losses).reshape(values.shape[:-1])

    def of_null_model(self) -> float:
        """The lowest loss of a model that is constant in each series."""
        parts = self.predictor.by_series(self.loss.data)
        averages = np.repeat([part.mean() for part in parts], self.loss.sizes)
        dispersions = np.geomspace(*DISPERSIONS, 40)[:, None]
        return float(self._evaluate(averages[None], dispersions)[0].min())

    def predict(self, values: Array) -> Array:
        self.on_runs(len(values))
        return self.predictor(values[:, : self.model_unknowns], self.rough)

    def with_residuals(self, points: Array) -> tuple[Array, Array]:
        values = self.bounds.values(points).reshape(-1, points.shape[-1])
        losses, residuals = self._evaluate(self.predict(values), values[:, -1:])
        return losses.reshape(points.shape[:-1]), residuals.reshape(*points.shape[:-1], -1)

    def _evaluate(self, predicted: Array, dispersion: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            residuals = self.loss.residuals(predicted, dispersion)
            losses = np.square(residuals).sum(axis=1) / 2 + self.loss.saturated(dispersion)
        return np.where(np.isfinite(losses), losses, np.inf), residuals

    def quadratic(self, points: Array) -> Quadratic:
        """By forward differences, all in one batch; backward ones where those fail."""
        (count, size), inner = points.shape, self.model_unknowns
        steps = self.bounds.difference_steps(points)[:, :inner]
        predicted, residuals, slopes = self._differences(points, steps)
        if (failed := ~np.isfinite(slopes).all(axis=2, keepdims=True)).any():
            slopes = np.where(failed, self._differences(points, -steps)[2], slopes)
        jacobian = np.zeros((count, size, residuals.shape[1]))
        jacobian[:, :inner] = np.where(np.isfinite(slopes), slopes, 0)
        gradient = (jacobian @ residuals[..., None])[..., 0]
        hessian = jacobian @ jacobian.mT
        if self.loss.has_dispersion:
            dispersion = self.bounds.values(points)[:, -1:]
            below, at, above = (
                self._evaluate(predicted, dispersion * np.exp(shift))[0]
                for shift in (-_DISPERSION_STEP, 0, _DISPERSION_STEP)
            )
            gradient[:, -1] = (above - below) / (2 * _DISPERSION_STEP)
            hessian[:, -1, -1] = np.abs(above - 2 * at + below) / _DISPERSION_STEP**2
        return Quadratic(residuals, jacobian, gradient, hessian)

    def _differences(self, points: Array, steps: Array) -> tuple[Array, Array, Array]:
        (count, size), inner = points.shape, self.model_unknowns
        stencil = np.repeat(points[:, None], inner + 1, axis=1)
        stencil[:, 1:, :inner] += steps[:, None] * np.eye(inner)
        values = self.bounds.values(self.bounds.clip(stencil)).reshape(-1, size)
        predicted = self.predict(values)
        with np.errstate(all="ignore"):
            residuals = self.loss.residuals(predicted, values[:, -1:]).reshape(count, inner + 1, -1)
            slopes = (residuals[:, 1:] - residuals[:, :1]) / steps[..., None]
        return predicted[:: inner + 1], residuals[:, 0], slopes
