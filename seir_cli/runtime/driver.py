"""Takes one chunk of lanes from start to end, by the switch and advance programs in turn."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seir_cli.equations import variables as v
from seir_cli.equations.variables import Status
from seir_cli.kernel import graph as g
from seir_cli.kernel.interpreter import Interpreter
from seir_cli.kernel.program import Listing, Memory
from seir_cli.runtime import executors
from seir_cli.runtime.outcome import Event, EventLog
from seir_cli.runtime.parallel import stop_if_cancelled
from seir_cli.solve import schedule
from seir_cli.solve.advance import advance_program
from seir_cli.solve.methods.base import Adaptive, Method
from seir_cli.solve.probe import Probe

_ROWS_THAT_COST_A_STEP = 4
_RUNS_TO_COMPILE_STOPS, _RUNS_TO_COMPILE_START_AND_END = 64, 10_000
_STEPS_AHEAD_IF_STIFF = 2000  # in explicit steps that cost as much
_IMPROVING = 0.8


class _Form(NamedTuple):
    """One of the programs that step. Most runs need only the simplest, so each is made late."""

    is_stiff: bool
    slides: bool


_USUAL = _Form(is_stiff=False, slides=False)


class Driver:
    def __init__(
        self, method: Method, probes: list[Probe], engine: str, runs: int, rows: int, recorded: int
    ) -> None:
        self.system, self.method = method.system, method
        start = schedule.start_program(method, probes)
        self.variables = variables = list(start.variables)
        self._probes = probes
        self._slides = [surface.slides for surface in self.system.sliding.surfaces]
        self._listings: dict[_Form, Listing] = {}
        self._runners: dict[_Form, executors.Runner] = {}
        self._lock = threading.Lock()
        self.start_listing = Listing(start)
        self.usual_listing = advance = self._listing(_USUAL)
        self.switch_listing = switch = Listing(schedule.switch_program(method, probes, variables))
        values = recorded + sum(variable.size for variable in variables)
        self.needs_python = advance.needs_python
        steps = self._expected_steps() + rows / _ROWS_THAT_COST_A_STEP
        self.executor = executors.choose(engine, advance, runs, steps, values, method.most_lanes)
        steps_per_call = np.array([float(self.executor.steps_per_call)])
        self._inputs = self.system.lowering.inputs | {v.STEPS_PER_CALL.attr: steps_per_call}
        # An adaptive method's steps are not known in advance, so one run may be compiled midway.
        is_guess = engine == "auto" and runs == 1 and isinstance(method, Adaptive)
        self._may_compile = is_guess and self.executor.name == "numpy"
        self._start = Interpreter(self.start_listing)
        stops = self.system.interventions or self.system.switches.moments or self.system.comparisons
        is_few = runs < (_RUNS_TO_COMPILE_STOPS if stops else _RUNS_TO_COMPILE_START_AND_END)
        self._switch = Interpreter(switch) if is_few else self.executor.runner(switch, self._inputs)

    def _listing(self, form: _Form) -> Listing:
        if form not in self._listings:
            method = self.method.stiff_partner if form.is_stiff else self.method
            program = advance_program(method, self._probes, self.variables)
            if self._slides and not form.slides:
                program = program.given(dict.fromkeys(self._slides, g.ZERO))
            self._listings[form] = Listing(program)
        return self._listings[form]

    def advance_listings(self) -> Iterator[tuple[_Form, Listing]]:
        """Every program that a run may come to step by."""
        for is_stiff in dict.fromkeys((False, self.method.stiff_partner is not self.method)):
            for slides in dict.fromkeys((False, bool(self._slides))):
                yield (form := _Form(is_stiff, slides)), self._listing(form)

    def _advance(self, form: _Form) -> executors.Runner:
        with self._lock:
            if form not in self._runners:
                self._runners[form] = self.executor.runner(self._listing(form), self._inputs)
            return self._runners[form]

    def _expected_steps(self) -> float:
        step = self.system.solver.get("step")
        if step is not None and self.system.is_constant(count := self.system.end / step):
            return self.system.number(count)
        return self.method.typical_steps

    def start(self, given: Memory, lanes: int) -> Memory:
        """The memory of lanes at t = 0, with those whose values are not valid marked."""
        memory = self._inputs | given
        self._start(memory, lanes)
        return memory

    def finish(
        self,
        memory: Memory,
        lanes: int,
        log: EventLog | None,
        after_steps: Callable[[], None] = lambda: None,
    ) -> None:
        progress = _Progress(self.method, memory) if isinstance(self.method, Adaptive) else None
        while True:
            stop_if_cancelled()
            if (memory[v.STATUS.attr] == Status.SWITCHING).any():
                before = self._event_counts(memory) if log is not None else {}
                self._switch(memory, lanes)
                if log is not None:
                    self._log(memory, before, log)
            if (is_stepping := memory[v.STATUS.attr] == Status.STEPPING).any():
                self._compile_if_long(memory)
                slides = any(memory[symbol.attr].any() for symbol in self._slides)
                is_stiff = memory[v.STIFF.attr][is_stepping] > 0
                if not is_stiff.all():
                    self._advance(_Form(False, slides))(memory, lanes)
                if is_stiff.any():
                    self._advance(_Form(True, slides))(memory, lanes)
                after_steps()
                if progress:
                    progress.check(self.executor.name)
            if (memory[v.STATUS.attr] >= Status.DONE).all():
                return

    def _compile_if_long(self, memory: Memory) -> None:
        if not self._may_compile:
            return
        steps = memory[v.EVALUATIONS.attr].max() / self.method.stages
        if steps + _STEPS_AHEAD_IF_STIFF * memory[v.STIFF.attr].max() >= self.executor.break_even:
            self._may_compile = False
            if executors.can_compile(self.usual_listing):
                self.executor = replace(self.executor, name="compiled")
                self._runners.clear()

    def _event_counts(self, memory: Memory) -> dict[Event, g.Array]:
        names = self.system.scenario.interventions
        events = [Event(0, name, action) for action in ("end", "start") for name in names]
        return {e: memory[v.event_count(e.intervention, e.action).attr].copy() for e in events}

    def _log(self, memory: Memory, before: dict[Event, g.Array], log: EventLog) -> None:
        for event, counts in self._event_counts(memory).items():
            for lane in np.flatnonzero(counts > before[event]).tolist():
                t = float(memory[v.TIME.attr][lane])
                log.setdefault(lane, []).append(replace(event, t=t))


class _Progress:
    """Stops the lanes whose steps have become so short that the end is out of reach."""

    def __init__(self, method: Adaptive, memory: Memory) -> None:
        self.method, self.memory = method, memory
        has_pulses = method.pulses.may_have_tails
        self.interval = method.check_every_with_pulses if has_pulses else method.check_every
        self.t = self.evaluations = self.needed = np.zeros(1)  # at each lane's last check

    def check(self, executor: str) -> None:
        memory, most = self.memory, self.method.most_steps[executor]
        t, evaluations = memory[v.TIME.attr], memory[v.EVALUATIONS.attr]
        due = evaluations - self.evaluations >= self.interval
        if due.any():
            steps = (evaluations - self.evaluations) / self.method.stages
            with np.errstate(all="ignore"):
                needed = steps * (memory[v.END.attr] - t) / (t - self.t)
            # Steps that are still growing fast may get there yet.
            too_slow = (self.needed > most) & (needed >= np.maximum(most, self.needed * _IMPROVING))
            self.needed = np.where(due, needed, self.needed)
            status = memory[v.STATUS.attr]
            status[due & too_slow & (status == Status.STEPPING)] = Status.TOO_MANY_STEPS
            self.t = np.where(due, t, self.t)
            self.evaluations = np.where(due, evaluations, self.evaluations)
