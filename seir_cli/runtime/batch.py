"""Runs a scenario for each column of a table of values, and returns metrics and series."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seir_cli import limits
from seir_cli.equations import variables as v
from seir_cli.equations.system import System
from seir_cli.equations.variables import Status
from seir_cli.errors import InputError
from seir_cli.expressions.syntax import Number
from seir_cli.kernel.graph import Array, Node
from seir_cli.kernel.interpreter import Evaluator
from seir_cli.kernel.program import Memory
from seir_cli.metrics.functions import Metrics
from seir_cli.reproduction.next_generation import effective_reproduction_number
from seir_cli.runtime import failures
from seir_cli.runtime.driver import Driver
from seir_cli.runtime.outcome import EventLog, Outcome, join
from seir_cli.runtime.parallel import map_in_order
from seir_cli.scenario.addresses import with_values, with_varied
from seir_cli.scenario.records import Scenario, Solver
from seir_cli.solve.methods import method_class
from seir_cli.solve.methods.base import Method
from seir_cli.solve.recorder import OUTPUT_TIMES, Recorder

Record: TypeAlias = Callable[[System], Mapping[str, Node]]
_EXPLAINED_LANES = 2
_NOTICEABLE = 1e-4
# Oscillating ever faster about a threshold magnifies earlier errors up to ten thousand times.
MANY_FLIPS, RTOL_FOR_MANY_FLIPS = 20, 1e-13
_LOOSE_RTOL = 1e-11


class Batch:
    """A scenario made ready to run with other numbers at `addresses`, as often as needed.

    `runs` is about how many runs will be asked for in all; it decides whether compiling pays.
    `record` chooses what to read at `times` (ascending). `method` replaces the scenario's.
    """

    def __init__(
        self,
        scenario: Scenario,
        addresses: Sequence[str] = (),
        *,
        runs: int = 1,
        engine: str = "auto",
        record: Record | None = None,
        times: ArrayLike = (),
        metrics: bool = True,
        events: bool = False,
        method: type[Method] | None = None,
    ) -> None:
        self.scenario, self.addresses = scenario, tuple(addresses)
        self.times = times = np.asarray(times, dtype=float)
        self._with_events, self.wanted_engine = events, engine
        self._variant = partial(
            Batch, engine=engine, record=record, times=times, metrics=metrics, events=events
        )
        jumps = method is not None and method.jumps
        self.system = system = System(with_varied(scenario, self.addresses), jumps)
        names = scenario.metrics if metrics else ()
        self.metrics = Metrics(system, effective_reproduction_number, names)
        self.recorder = Recorder(system, "series", record(system) if record else {})
        recorded = (len(self.times) + 1) * sum(n.size for n in self.recorder.series.values())
        if recorded > limits.OUTPUT_VALUES:
            cause = (
                f"a run would record {recorded:,} values; the limit is {limits.OUTPUT_VALUES:,}."
            )
            raise InputError(cause, scenario.time.every.place, "Raise time.every.")
        self.probes = [*self.metrics.probes.values(), *([self.recorder] if recorded else [])]
        self.method = (method or method_class(scenario.solver.method))(system)
        self._is_auto = method is None and scenario.solver.method == "auto"
        self.driver = Driver(self.method, self.probes, engine, runs, len(self.times), recorded)
        self.chunk_size = self.driver.executor.lanes
        self.needs_python = self.driver.needs_python
        found = self.metrics.by_name.values()
        self._results = Evaluator([n for m in found for n in (m.value, m.may_be_null)])
        self._moments = Evaluator(list(self.metrics.deferred.values()))

    @property
    def engine(self) -> str:
        return self.driver.executor.name

    def run(self, values: ArrayLike | None = None, workers: int | None = None) -> Outcome:
        """`values` has a row for each address and a column for each run."""
        table = np.empty((0, 1)) if values is None else np.atleast_2d(np.asarray(values, float))
        starts = range(0, table.shape[1], self.chunk_size)
        chunks = [table[:, start : start + self.chunk_size] for start in starts]
        return join(list(map_in_order(self.run_chunk, chunks, workers if chunks[1:] else 1)))

    def run_chunk(self, values: Array, extras: Memory | None = None) -> Outcome:
        """At most `chunk_size` runs; safe to call from several threads.

        `extras` is further memory for the method, with its arrays by lane.
        """
        count, width = values.shape[1], self.driver.executor.width
        lanes = -(-count // width) * width
        given: Memory = {OUTPUT_TIMES: np.append(self.times, np.inf)}
        columns = {v.varied(a).attr: row for a, row in zip(self.addresses, values, strict=True)}
        for name, value in (columns | (extras or {})).items():
            given[name] = _padded(value, lanes) if isinstance(value, np.ndarray) else value
        deferred = [symbol.attr for symbol in self.metrics.deferred]
        given |= {name: np.full(lanes, np.inf) for name in deferred}
        memory, log = self._integrate(given, count, lanes)
        for _ in deferred:
            moments = dict(zip(deferred, self._moments(memory, lanes), strict=True))
            if all(np.array_equal(moments[n], given[n], equal_nan=True) for n in deferred):
                break
            memory, log = self._integrate(given := given | moments, count, lanes)
        outcome = self._read(memory, count, lanes, log)
        self._rerun_doubtful(outcome, memory, values)
        return outcome

    def _integrate(self, given: Memory, count: int, lanes: int) -> tuple[Memory, EventLog]:
        memory, log = self._one_pass(given, 0, count, lanes)
        for number, results in self.system.observers.passes.items():
            further, _ = self._one_pass(given, number, count, lanes)
            memory |= {result.attr: further[result.attr] for result in results}
            failed = further[v.STATUS.attr] != Status.DONE
            failed &= memory[v.STATUS.attr] == Status.DONE
            for variable in self.driver.variables:
                memory[variable.attr][..., failed] = further[variable.attr][..., failed]
        return memory, log

    def _one_pass(
        self, given: Memory, number: int, count: int, lanes: int
    ) -> tuple[Memory, EventLog]:
        memory = self.driver.start(given | {v.PASS.attr: np.full(lanes, float(number))}, lanes)
        memory[v.STATUS.attr][count:] = Status.DONE
        for name, node in self.recorder.series.items():
            shape = (len(self.times) + 1, *node.shape, lanes)
            memory[self.recorder.buffer(name)] = np.empty(shape)
        log: EventLog = {}
        self.driver.finish(memory, lanes, log if self._with_events else None)
        self.recorder.blank_unwritten_rows(memory)
        return memory, log

    def _read(self, memory: Memory, count: int, lanes: int, log: EventLog) -> Outcome:
        status, failed_on = memory[v.STATUS.attr][:count], memory[v.FAILED_ON.attr][:count]
        results = [array[:count] for array in self._results(memory, lanes)]
        metrics = dict(zip(self.metrics.by_name, results[::2], strict=True))
        for index, (value, may_be_null) in enumerate(zip(results[::2], results[1::2], strict=True)):
            if (missing := ~np.isfinite(value)).any():
                broken = missing & (may_be_null == 0) & (status == Status.DONE)
                status[broken], failed_on[broken], value[missing] = Status.BAD_METRIC, index, np.nan
        buffers = {name: memory[self.recorder.buffer(name)] for name in self.recorder.series}
        outcome = Outcome(
            metrics={name: metrics[name] for name in self.scenario.metrics if name in metrics},
            series={name: rows[:-1, ..., :count] for name, rows in buffers.items()},
            status=status,
            causes=np.full(count, "", dtype=object),
            evaluations=memory[v.EVALUATIONS.attr][:count],
            negative_at=memory[v.NEGATIVE_AT.attr][:count],
            negative_in=memory[v.NEGATIVE_IN.attr][:count],
            too_coarse_at=memory[v.TOO_COARSE_AT.attr][:count],
            hangs_on_atol=np.zeros(count, dtype=bool),
            flips_often=np.zeros(count, dtype=bool),
            events=log,
        )
        if outcome.failed.any():
            self._explain(outcome, memory, status, failed_on)
        return outcome

    def _explain(self, outcome: Outcome, memory: Memory, status: Array, failed_on: Array) -> None:
        for array in [*outcome.metrics.values(), *outcome.series.values()]:
            array[..., outcome.failed] = np.nan
        failed = outcome.failed
        for code, index in np.unique(np.stack([status, failed_on])[:, failed], axis=1).T:
            cause = failures.cause(self.system, self.metrics.by_name, Status(int(code)), int(index))
            outcome.causes[failed & (status == code) & (failed_on == index)] = cause
        for lane in np.flatnonzero(failed)[:_EXPLAINED_LANES].tolist():
            own = one_lane(memory, lane) | self.system.lowering.inputs
            diagnosis = failures.Diagnosis(self.system, self.metrics.by_name, own)
            outcome.errors[lane] = diagnosis.error(Status(int(status[lane])))

    def _rerun_doubtful(self, outcome: Outcome, memory: Memory, values: Array) -> None:
        often = (memory[v.FLIPS.attr][: len(outcome.failed)] > MANY_FLIPS) & ~outcome.failed
        solver = self.system.scenario.solver
        if often.any() and self._is_auto and not solver.options:
            lanes = np.flatnonzero(often)
            tight = self._with_tight_rtol.run(values[:, lanes], workers=1)
            # Where that is too slow, the first result stands, with a warning.
            is_slow = np.isin(tight.status, (Status.TOO_MANY_STEPS, Status.STALLED))
            outcome.replace_lanes(lanes.tolist(), tight, but=is_slow)
            outcome.flips_often[lanes] = is_slow
        elif often.any() and solver.is_adaptive:
            rtol = solver.options["rtol"].expr if "rtol" in solver.options else None
            outcome.flips_often = often & (not isinstance(rtol, Number) or rtol.value > _LOOSE_RTOL)
        doubtful = (memory[v.BELOW_ATOL.attr][: len(outcome.failed)] > 0) & ~outcome.failed
        if doubtful.any():
            kept = [self.addresses.index(address) for address in self._without_atol.addresses]
            exact = self._without_atol.run(values[kept][:, doubtful], workers=1)
            outcome.hangs_on_atol[doubtful] = _differ(outcome, exact, doubtful)

    @cached_property
    def _with_tight_rtol(self) -> Batch:
        tight = with_values(self.scenario, {"solver.rtol": RTOL_FOR_MANY_FLIPS})
        return self._variant(tight, self.addresses, runs=self.chunk_size if self.addresses else 1)

    @cached_property
    def _without_atol(self) -> Batch:
        document = self.scenario.document.without("solver")
        auto = replace(self.scenario, solver=Solver("auto", {}), document=document)
        kept = [address for address in self.addresses if not address.startswith("solver.")]
        return self._variant(auto, kept, runs=self.chunk_size if self.addresses else 1)


def _padded(array: Array, lanes: int) -> Array:
    padded = np.ones((*array.shape[:-1], lanes))
    padded[..., : array.shape[-1]] = array
    return padded


def one_lane(memory: Memory, lane: int) -> Memory:
    arrays = {name: a for name, a in memory.items() if isinstance(a, np.ndarray)}
    return {name: a if a.shape[-1] == 1 else a[..., lane : lane + 1] for name, a in arrays.items()}


def _differ(outcome: Outcome, exact: Outcome, lanes: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Where a metric differs, or a series by a noticeable fraction of its own height."""
    differs = np.zeros(len(exact.failed), dtype=bool)
    for name, value in exact.metrics.items():
        differs |= ~np.isclose(outcome.metrics[name][lanes], value, _NOTICEABLE, 0, equal_nan=True)
    for name, series in exact.series.items():
        gap = np.fmax.reduce(np.abs(outcome.series[name][..., lanes] - series))
        height = np.fmax.reduce(np.abs(series))
        differs |= (gap > _NOTICEABLE * height).reshape(-1, len(differs)).any(0)
    return differs & ~exact.failed
