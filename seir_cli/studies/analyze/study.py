"""Everything that `seir analyze` finds, gathered in one record."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

from seir_cli.diagnostics import review
from seir_cli.diagnostics.readings import Readings
from seir_cli.equations import variables
from seir_cli.kernel import graph as g
from seir_cli.reproduction.infection import Infection
from seir_cli.reproduction.threshold import Threshold
from seir_cli.scenario.records import Scenario
from seir_cli.studies.analyze.elasticity import elasticities
from seir_cli.studies.analyze.equilibria import SteadyStates, find_steady_states
from seir_cli.studies.analyze.immunity import herd_immunity, immunity_of_each
from seir_cli.studies.analyze.trajectory import Trajectory, trace
from seir_cli.studies.run.study import Run, simulate

_ROUNDING = 1e-14


@dataclass(frozen=True)
class Invasion:
    """How infection invades, under one reading of R0. `population` is totalled over the groups.

    `immunity_of_each` has the threshold for each of several susceptible compartments alone.
    """

    population: dict[str, float]
    r0: float
    growth_rate: float | None
    herd_immunity: float
    immunity_of_each: dict[str, float | None]

    @property
    def doubling_time(self) -> float | None:
        """Negative where cases halve."""
        return math.log(2) / self.growth_rate if self.growth_rate else None


@dataclass(frozen=True)
class Analysis:
    """`invasion` and `elasticities` belong to the single number R0."""

    infection: Infection
    readings: Readings
    invasion: Invasion
    by_reading: dict[str, Invasion]
    elasticities: dict[str, float]
    steady_states: SteadyStates
    run: Run
    trajectory: Trajectory
    notices: tuple[str, ...]

    @property
    def spreads(self) -> bool | None:
        """None unless all readings agree."""
        verdicts = {each.r0 > 1 and each.growth_rate != 0 for each in self.by_reading.values()}
        return verdicts.pop() if len(verdicts) == 1 and self.readings.is_complete else None


def analyze(scenario: Scenario, engine: str = "auto") -> Analysis:
    readings = Readings(review.validated(scenario), engine=engine)
    threshold, invasion_in = readings.threshold, cache(_invasion)
    by_reading = {reading.name: invasion_in(reading.threshold) for reading in readings.distinct}
    run = simulate(scenario, engine)
    slopes = elasticities(scenario, threshold)
    notices = list(readings.notices())
    rates = threshold.system.without_interventions(threshold.rates.values())
    if variables.TIME in g.symbols_in(*rates):
        notices.append("the rates change with time; the isolated equilibria take them at t = 0.")
    if any(invasion.growth_rate is None for invasion in by_reading.values()):
        notices.append("the growth rate of so large a model could not be found.")
    if slopes is None:
        notices.append("the model has too many groups for elasticities.")
    return Analysis(
        infection=threshold.infection,
        readings=readings,
        invasion=invasion_in(threshold),
        by_reading=by_reading,
        elasticities=slopes or {},
        steady_states=find_steady_states(threshold, run, engine),
        run=run,
        trajectory=trace(run, engine),
        notices=tuple(notices),
    )


def _invasion(threshold: Threshold) -> Invasion:
    growth = 0.0 if abs(threshold.r0 - 1) < _ROUNDING else threshold.growth_rate()
    return Invasion(
        population={name: float(people.sum()) for name, people in threshold.people.items()},
        r0=threshold.r0,
        growth_rate=None if math.isnan(growth) else growth,
        herd_immunity=herd_immunity(threshold.r0),
        immunity_of_each=immunity_of_each(threshold),
    )
