"""Sobol indices: the share of each metric's variance that each uncertain input accounts for."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from seir_cli import limits
from seir_cli.diagnostics import distributions
from seir_cli.errors import ComputationError, InputError
from seir_cli.kernel.graph import Array
from seir_cli.runtime.batch import Batch
from seir_cli.runtime.spread import map_chunks
from seir_cli.runtime.tally import Tally
from seir_cli.scenario.records import Scenario
from seir_cli.studies.uncertainty import backwards, draws

_RESAMPLES = 200
_SOLVER_NOISE = 1e-7  # of a metric's size
_WIDE_INTERVAL = 0.3


@dataclass(frozen=True)
class Indices:
    """Arrays are `(2, inputs)`: first-order, then total. `low` to `high` is the 95% interval."""

    value: Array
    low: Array
    high: Array

    @classmethod
    def all_at(cls, value: float, inputs: int) -> Indices:
        return cls(*np.full((3, 2, inputs), value))


@dataclass(frozen=True)
class Result:
    """A metric that is null in some runs has NaN for its indices."""

    indices: dict[str, Indices]
    failed: int
    notices: list[str]
    warnings: list[str]


class Sensitivity:
    """Saltelli's design: two samples A and B, and for each input A with that input from B."""

    def __init__(
        self, scenario: Scenario, samples: int, seed: int = 1, engine: str = "auto"
    ) -> None:
        if not scenario.uncertain:
            cause = "this scenario has no uncertain inputs."
            if "draws" in scenario.document:
                cause = (
                    "Sobol indices need independent inputs, which this scenario's draws are not."
                )
            raise InputError(cause, None, f"{draws.EXAMPLE}.")
        self._again = partial(Sensitivity, scenario, samples, seed, engine)
        self.scenario, self.seed = scenario, seed
        self.laws = distributions.laws(scenario)
        self.samples = 1 << (samples - 1).bit_length()
        self.runs = self.samples * (len(self.laws) + 2)
        if (kept := self.runs * len(scenario.metrics)) > limits.KEPT_VALUES:
            cause = f"this would keep {kept:,} results, and the limit is {limits.KEPT_VALUES:,}."
            raise InputError(cause, None, "Lower --samples.")
        self.batch = Batch(
            backwards.watched(scenario), list(self.laws), runs=self.runs, engine=engine
        )

    def __call__(self, piece: draws.Piece) -> tuple[Array, Tally]:
        """The metrics `(metrics, 2 + inputs, samples)`, and a last row that marks failed runs."""
        count, laws = piece.points.shape[1], list(self.laws.values())
        values = [law.quantiles(row) for law, row in zip(laws * 2, piece.points, strict=True)]
        a, b = np.split(np.array(values), 2)
        design = np.repeat(a[:, None], len(laws) + 2, axis=1)
        design[:, 1] = b
        design[np.arange(len(laws)), np.arange(len(laws)) + 2] = b
        table = design.reshape(len(laws), -1)
        outcome, tally = self.batch.run(table, workers=1), Tally(list(self.laws))
        tally.add(outcome, table, backwards.take(outcome))
        results = np.array([*outcome.metrics.values(), outcome.failed])
        return results.reshape(len(results), -1, count), tally

    def run(
        self,
        workers: int | None = None,
        scheduler: str | None = None,
        advance: Callable[[float], None] = lambda done: None,
    ) -> Result:
        size = max(self.batch.chunk_size // (len(self.laws) + 2), 1)
        pieces = draws.pieces(2 * len(self.laws), self.samples, size, self.seed)
        parts, tally = [], Tally()
        for part, own in map_chunks(
            self._again, pieces, workers=workers, scheduler=scheduler, prepared=self
        ):
            parts.append(part)
            tally.merge(own)
            advance(own.runs)
        tally.raise_if_all_failed()
        *metrics, failed = np.concatenate(parts, axis=-1)
        return self._result(metrics, ~failed.any(axis=0), tally)

    def _result(self, metrics: list[Array], is_whole: np.ndarray, tally: Tally) -> Result:
        result = Result(
            {}, tally.failed, [], list(draws.warnings(self.scenario, list(self.laws), [self.batch]))
        )
        result.warnings.extend([*tally.warnings(), *self._lost(int((~is_whole).sum()), tally)])
        for name, values in zip(self.scenario.metrics, metrics, strict=True):
            valid = values[:, is_whole]
            if nulls := int(np.isnan(valid).sum()):
                found = Indices.all_at(np.nan, len(self.laws))
                result.warnings.append(
                    f"{name} has no indices, since its moment never comes in {nulls:,} of "
                    f"{valid.size:,} runs. Bound it, like min(first_time(...), time.end)."
                )
            elif np.ptp(valid) <= _SOLVER_NOISE * np.abs(valid).max():
                found = Indices.all_at(0, len(self.laws))
                result.notices.append(f"{name} is the same in every run, so its indices are 0.")
            else:
                # At the mean, a sample adds nothing to either side of the indices' ratios.
                found = _estimate(np.where(is_whole, values, valid[:2].mean()), self.seed)
                if not (found.high - found.low).max() < _WIDE_INTERVAL or not np.ptp(valid[:2]):
                    result.warnings.append(f"the indices of {name} are rough. Raise --samples.")
            result.indices[name] = found
        return result

    def _lost(self, lost: int, tally: Tally) -> Iterator[str]:
        text = f"{lost:,} of {self.samples:,} samples hold a failed run"
        fix = "Narrow the distributions, so that every draw is valid."
        if 2 * lost > self.samples:
            raise ComputationError(f"{text}: {tally.warnings()[0]}", None, fix)
        if lost:
            yield f"{text}. The indices rest on the others, and may be biased. {fix}"


def _estimate(values: Array, seed: int) -> Indices:
    """The bootstrap that comes with SciPy's indices takes no seed, so it is set up here."""
    from scipy import stats

    def indices(chosen: np.ndarray) -> Array:
        f = values[:, chosen]
        outputs: dict[Literal["f_A", "f_B", "f_AB"], Array]
        # SciPy fails on a single input, so the last one goes in twice.
        outputs = {"f_A": f[:1], "f_B": f[1:2], "f_AB": f[[*range(2, len(f)), -1], None]}
        found = stats.sobol_indices(func=outputs, n=len(chosen))
        return np.reshape([found.first_order, found.total_order], (2, -1))[:, :-1]

    everything = np.arange(values.shape[1])
    generator = np.random.default_rng(seed)
    resampled = [indices(generator.choice(everything, len(everything))) for _ in range(_RESAMPLES)]
    value, margin = indices(everything), stats.norm.ppf(0.975) * np.std(resampled, axis=0, ddof=1)
    return Indices(value, value - margin, value + margin)
