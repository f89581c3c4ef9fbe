"""Runs that pause, so that they can be read, given other values, or resampled, and then go on."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from copy import copy

import numpy as np
from numpy.typing import NDArray

from seir_cli.equations import variables as v
from seir_cli.equations.variables import Status
from seir_cli.errors import SeirError
from seir_cli.kernel.graph import Array, Node
from seir_cli.kernel.interpreter import Evaluator
from seir_cli.kernel.program import Memory
from seir_cli.runtime import failures
from seir_cli.runtime.batch import Batch, one_lane

END = "time.end"


class Lanes:
    """Of a batch that varies `END`: a pause is the end of a run, which is then put off.

    So nothing that happens up to a pause depends on how far the runs go later. `values` are by
    the name of a varied symbol.
    """

    def __init__(self, batch: Batch, values: Mapping[str, Array], count: int, until: float) -> None:
        self._batch, self.count, self.time = batch, count, 0.0
        width = batch.driver.executor.width
        self._lanes = np.arange(-(-count // width) * width) % count
        given = {v.varied(name).attr: x[self._lanes] for name, x in values.items()}
        given[v.varied(END).attr] = np.full(len(self._lanes), until)
        self._memory = batch.driver.start(given, len(self._lanes))
        self._own = [*given, *(variable.attr for variable in batch.driver.variables)]
        self._on_arrival: Memory = {}  # the variables at the pause, before anything switched there

    @property
    def failed(self) -> NDArray[np.bool_]:
        status: Array = self._memory[v.STATUS.attr][: self.count]
        return status > Status.DONE

    def first_error(self) -> SeirError:
        lane, system = int(self.failed.argmax()), self._batch.system
        own = one_lane(self._memory, lane) | system.lowering.inputs
        return failures.Diagnosis(system, {}, own).error(Status(int(own[v.STATUS.attr][0])))

    def give(self, values: Mapping[str, Array]) -> None:
        self._memory |= {v.varied(name).attr: x[self._lanes] for name, x in values.items()}

    def advance(self, until: float) -> None:
        memory, self.time = self._memory, until
        for end in v.varied(END), v.END:
            memory[end.attr] = np.full(len(self._lanes), until)
        status = memory[v.STATUS.attr]
        status[status == Status.DONE] = Status.SWITCHING
        self._on_arrival = dict(memory)
        has_arrived = np.zeros(len(self._lanes), dtype=bool)

        def note_arrivals() -> None:
            if (are_new := (memory[v.TIME.attr] >= until) & ~has_arrived).any():
                has_arrived[are_new] = True
                for name in self._own:
                    self._on_arrival[name] = np.where(are_new, memory[name], self._on_arrival[name])

        self._batch.driver.finish(memory, len(self._lanes), None, note_arrivals)

    def read(self, evaluator: Evaluator) -> list[Array]:
        return [x[..., : self.count] for x in evaluator(self._memory, len(self._lanes))]

    def taken(self, chosen: NDArray[np.intp]) -> Lanes:
        """Copies of these lanes, as many as there were."""
        other, indices = copy(self), chosen[self._lanes]
        other._memory, other._on_arrival = (
            memory | {name: memory[name].take(indices, axis=-1) for name in self._own}
            for memory in (self._memory, self._on_arrival or self._memory)
        )
        return other

    def adopt(self, other: Lanes, pairs: Iterable[tuple[Node, Node]]) -> None:
        """Takes another batch's time, and for each (own, other) variable its value; else 0.

        What is due at that very time has yet to happen, by this batch's rules.
        """
        for own, theirs in [(v.TIME, v.TIME), *pairs]:
            if own.attr in self._own:
                self.put(own, other._on_arrival.get(theirs.attr, np.zeros(other.count)))
        self.time = other.time

    def get(self, variable: Node) -> Array:
        values: Array = self._memory[variable.attr][..., : self.count]
        return values.copy()

    def put(self, variable: Node, values: Array) -> None:
        self._memory[variable.attr][...] = values.take(self._lanes, axis=-1)
