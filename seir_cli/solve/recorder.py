"""The probe that writes output rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from seir_cli.equations.variables import SINCE
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.program import Memory, Program
from seir_cli.kernel.transform import fixed_parts, substitute
from seir_cli.solve.probe import Probe
from seir_cli.solve.steps import Step

OUTPUT_TIMES = "output times"


@dataclass
class Recorder(Probe):
    """Writes values at the output times, which end with infinity. It never changes a step."""

    series: Mapping[str, Node]

    def buffer(self, series: str) -> str:
        return f"{self.name}: {series}"

    def initial(self) -> Mapping[Node, float]:
        return {self.slot("row"): 0, self.slot("due"): 0}

    def on_step(self, p: Program, step: Step, smooth: bool) -> None:
        # A row at the step's end is left to what follows, since a move may happen there.
        due, last = self.slot("due"), step.end.t - self.system.instant
        values = step.at_time(due).values(self._held())
        with p.when(p[due] < last, usual=True):
            p.keep(*fixed_parts(values, [due]))
            with p.loop(lambda: p[due] < last):
                self._write(p, substitute(values, {due: p[due]}))

    def on_switch(self, p: Program) -> None:
        p[self.slot("due")] = g.lookup(OUTPUT_TIMES, p[self.slot("row")])
        with p.loop(lambda: p[self.slot("due") <= SINCE]):
            self._write(p, [p[node] for node in self._held()])

    def on_jump(self, p: Program) -> None:
        """A row that is due now is written by the next step, or after the switch."""

    def blank_unwritten_rows(self, memory: Memory) -> None:
        """Those past the end of a lane's run."""
        for buffer in (memory[self.buffer(name)] for name in self.series):
            is_unwritten = np.arange(len(buffer))[:, None] >= memory[self.slot("row").attr]
            np.moveaxis(buffer, -1, 1)[is_unwritten] = np.nan

    def _held(self) -> list[Node]:
        return [self.system.as_held(node) for node in self.series.values()]

    def _write(self, p: Program, values: Sequence[Node]) -> None:
        row = p[self.slot("row")]
        for (name, series), value in zip(self.series.items(), values, strict=True):
            p.store(self.buffer(name), row, g.broadcast(value, series.shape))
        p.update({self.slot("row"): row + 1, self.slot("due"): g.lookup(OUTPUT_TIMES, row + 1)})
