"""A scenario made ready for particles: with open values, and a factor on each that drifts."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seir_cli.data.headings import DAYS_IN
from seir_cli.equations import variables
from seir_cli.equations.system import System
from seir_cli.errors import InputError
from seir_cli.expressions.syntax import Call, Number
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node
from seir_cli.kernel.interpreter import Evaluator
from seir_cli.runtime.batch import Batch
from seir_cli.runtime.lanes import END, Lanes
from seir_cli.scenario.addresses import with_varied
from seir_cli.scenario.records import Scenario, Setting
from seir_cli.scenario.sections.forecast import Drift
from seir_cli.solve.schedule import variables_of
from seir_cli.studies.fit.observable import Observable

_JUST_BEFORE = 1 - 1e-9
_RUNS_FOR_A_PARTICLE = 4


def week_of(scenario: Scenario) -> float:
    """In the scenario's unit of time; one unit where that is no span of days."""
    return 7 / DAYS_IN.get(scenario.time.unit, 7)


class Walk(NamedTuple):
    """The log of a factor: an Ornstein-Uhlenbeck process, whose noise adds `sd` in a `week`."""

    sd: float
    half_life: float
    week: float

    @classmethod
    def of(cls, drift: Drift, system: System) -> Walk:
        def number(setting: Setting) -> float:
            value = system.number(system.lowering.constant(setting))
            if not 0 <= value < math.inf:
                cause = f"{setting.address} is {value:g}, but must not be negative."
                raise InputError(cause, setting.place, "Write it like {sd: 0.1, half_life: 60}.")
            return value

        half_life = number(drift.half_life) if drift.half_life else math.inf
        return cls(number(drift.sd), half_life, week_of(system.scenario))

    def step(self, logs: Array, span: float, rng: np.random.Generator) -> Array:
        """Scaled so that a week in several steps adds the same as in one."""
        if self.half_life == 0:  # a fresh factor each time, whose mean over a week has that SD
            return self.sd * math.sqrt(self.week / span) * rng.standard_normal(len(logs))
        rate = math.log(2) / self.half_life
        share = (
            math.expm1(-2 * rate * span) / math.expm1(-2 * rate * self.week)
            if rate
            else span / self.week
        )
        return logs * math.exp(-rate * span) + self.sd * math.sqrt(share) * rng.standard_normal(
            len(logs)
        )


def factor_of(parameter: str) -> str:
    return f"drift of {parameter}"


class Model:
    """`opened` has its addresses marked as varied already."""

    def __init__(
        self,
        opened: Scenario,
        drifting: Sequence[str],
        observed: Sequence[Setting],
        particles: int,
        engine: str,
    ) -> None:
        self.scenario = scenario = with_varied(opened, [END])
        parameters = dict(scenario.parameters)
        for name in drifting:
            written = parameters[name]
            factor = replace(written, expr=Number(1), varied=factor_of(name), drifts=True)
            product = Call("*", (written, factor))
            parameters[name] = replace(written, expr=product, varied="", address=factor_of(name))

        def record(system: System) -> dict[str, Node]:
            system.longest_if_forced = system.end  # the pauses limit its steps
            self._observables = [
                Observable(system, x, f"series {i}") for i, x in enumerate(observed)
            ]
            return {}

        self._batch = Batch(
            replace(scenario, parameters=parameters),
            runs=particles * _RUNS_FOR_A_PARTICLE,
            engine=engine,
            record=record,
            metrics=False,
        )
        self.system, self.engine = self._batch.system, self._batch.engine
        if self._batch.method.most_lanes:
            cause = f"{scenario.solver.method} takes one run at a time, and a forecast thousands."
            raise InputError(cause, None, "Use --method auto.")
        self._recorded = {k: x for each in self._observables for k, x in each.recorded().items()}
        self._evaluator = Evaluator(list(map(self.system.as_held, self._recorded.values())))

    def uses(self, name: str) -> bool:
        """Whether a varied value has any effect after the start."""
        system = self.system
        nodes = [*system.derivatives.values(), *system.comparisons, *self._recorded.values()]
        nodes += [*(x.rate for x in system.moves), *(x.value for x in system.assignments)]
        nodes += [x for each in system.interventions for x in each.options.values()]
        nodes += [each.root for each in self._observables]
        return variables.varied(name) in g.symbols_in(*nodes)

    def begin(self, values: Mapping[str, Array], count: int, until: float) -> Lanes:
        return Lanes(self._batch, values, count, until)

    def snapshot(self, lanes: Lanes) -> dict[str, Array]:
        """What the observed expressions need to know of one moment."""
        return dict(zip(self._recorded, lanes.read(self._evaluator), strict=True))

    def means(self, series: int, start: Mapping[str, Array], end: Mapping[str, Array]) -> Array:
        return self._observables[series].between(start, end)

    def branch(self, origin: Model, lanes: Lanes, values: Mapping[str, Array]) -> Lanes:
        """Runs of this model that go on from another's present state.

        Its own schedule is played through to the present, for what is in force by then.
        """
        own = self.begin(values, lanes.count, lanes.time)
        own.advance(lanes.time * _JUST_BEFORE)
        carried = [*self.system.states.values()]
        carried += [x for pair in self.system.lowering.assigned.values() for x in pair]
        totals = (
            pair
            for ours, theirs in zip(self._observables, origin._observables, strict=True)
            for pair in zip(ours.totals.values(), theirs.totals.values(), strict=True)
        )
        own.adopt(lanes, [*((x, x) for x in carried), *totals])
        for name in self.system.scenario.interventions:
            self._carry(name, own, origin, lanes)
        return own

    def _timing(self, name: str, lanes: Lanes) -> dict[str, Array]:
        """An intervention's times, lane by lane; empty if it is switched off."""
        plans = (each.options for each in self.system.interventions if each.record.name == name)
        options = {k: x for k, x in next(plans, {}).items() if k not in ("when", "until")}
        return dict(zip(options, lanes.read(Evaluator(list(options.values()))), strict=True))

    def _carry(self, name: str, own: Lanes, origin: Model, lanes: Lanes) -> None:
        """What the state decided of an intervention is history. Its times are the what-if's."""
        ours, theirs = self._timing(name, own), origin._timing(name, lanes)
        differing = {
            key
            for key in ours | theirs
            if not np.array_equal(ours.get(key, np.nan), theirs.get(key, np.nan))
        }
        rules = self.system.scenario.interventions[name].options.keys() & {"when", "until"}
        starts_apart = "when" not in rules and differing & {"start", "repeat", "enabled"}
        if starts_apart or (differing and not rules):
            return
        active, began, _, closes, _, starts, _ = remembered = variables_of(name)
        is_on_in_replay = own.get(active) > 0
        own.adopt(lanes, ((each, each) for each in remembered))
        if differing:
            end = np.minimum(own.get(began) + ours.get("duration", np.inf), ours.get("end", np.inf))
            ran_out = (own.get(starts) > 0) & (own.get(closes) < own.time)
            resumes = ran_out & (end > own.time) & (is_on_in_replay | ("until" not in rules))
            is_allowed = (ours["start"] <= own.time) & (ours["enabled"] > 0)
            own.put(active, np.where(((own.get(active) > 0) | resumes) & is_allowed, 1.0, 0.0))
            own.put(closes, end)
