"""What runs cost, estimated from operation counts. Timing them would not be reproducible."""

from __future__ import annotations

import numpy as np

from seir_cli.kernel.graph import walk
from seir_cli.runtime.batch import Batch
from seir_cli.runtime.outcome import Outcome

# Rough seconds for one evaluation of the equations, and for each number in them.
_COMPILED, _COMPILED_NUMBER = 2e-9, 1e-10
_IN_PYTHON, _NUMBER_IN_PYTHON = 1e-4, 1e-8
_LEAST_RUN, _LEAST_BATCH = 2e-6, 2e-3


class CostModel:
    """In nominal seconds, which take whatever can be compiled as compiled, whatever the engine."""

    def __init__(self, batch: Batch) -> None:
        nodes = walk(batch.system.derivatives.values())
        self._numbers = sum(n.size * (n.args[0].shape[0] if n.op == "mix" else 1) for n in nodes)
        self._needs_python, self._is_one_by_one = batch.needs_python, batch.chunk_size == 1
        self._for_runs = self._for_batches = 0.0
        self._runs = self._batches = 0

    def add(self, outcome: Outcome) -> None:
        counts = outcome.evaluations
        alone = np.full(len(counts), self._needs_python and self._is_one_by_one)
        together = _COMPILED + _COMPILED_NUMBER * self._numbers
        if self._needs_python:
            together = _NUMBER_IN_PYTHON * self._numbers
            self._for_batches += 2 * _IN_PYTHON * counts[~alone].max(initial=0)
        self._for_runs += counts[alone].sum() * (_IN_PYTHON + together)
        self._for_runs += counts[~alone].sum() * together + _LEAST_RUN * len(counts)
        self._runs, self._batches = self._runs + len(counts), self._batches + 1

    @property
    def seconds(self) -> float:
        return self._for_runs + self._for_batches + _LEAST_BATCH * self._batches

    @property
    def seconds_per_run(self) -> float:
        return self._for_runs / self._runs

    @property
    def seconds_per_batch(self) -> float:
        """What a batch costs before its first run, where it cannot be compiled."""
        return self._for_batches / self._batches
