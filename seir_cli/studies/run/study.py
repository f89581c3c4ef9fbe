"""One run in full: its curves, its metrics and events, and its warnings."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property

import numpy as np

from seir_cli import limits
from seir_cli.diagnostics import review
from seir_cli.diagnostics.readings import Readings
from seir_cli.equations.lowering import RUN, START, TOTALS
from seir_cli.equations.routes import Along
from seir_cli.equations.system import System
from seir_cli.errors import InputError, SeirError
from seir_cli.expressions.syntax import Call, Name, Number, descendants
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node
from seir_cli.reproduction.recording import RtRecording
from seir_cli.runtime.batch import Batch
from seir_cli.runtime.outcome import Event, Outcome
from seir_cli.scenario.addresses import runs_of, with_metrics
from seir_cli.scenario.records import BASELINE, Scenario
from seir_cli.studies.run.attack_rates import GroupTotals, group_totals
from seir_cli.studies.run.unfinished import Curves, delay_warning

_HALVINGS_TO_TRY, _RT_TOLERANCE = 10, 1e-8
_FAR_BELOW_ONE, _HALF_A_PERSON, _FEWEST_PEOPLE = 1e-2, 0.5, 10
_FLAT, _LONG_PLATEAU = 1e-8, 0.01  # as fractions of a peak, and of the run
# Names in a file cannot start with a space, so these two metrics cannot clash with the user's.
_PEAK, _PEAK_TIME = " peak", " when"


class _Series(Enum):
    STATE, FLOW, PARAMETER, EXACT = "state", "flow", "parameter", "exact"
    SHOWN, OVERALL = "shown", "overall"

    def key(self, name: str) -> str:
        return f"{self.value} {name}"


@dataclass(frozen=True)
class Run:
    """Arrays are `(rows, *groups)`, of size 1 along an axis that a compartment or a flow lacks.

    `flows` holds the people who passed since the row before. `shown` has the further curves, and
    `overall` those of them that have one value for all groups, as in a metric.
    `parameters` has all but the matrices; `changing` names those that change during the run.
    `peak` is the time and the height of the peak of the scenario's first focus.
    """

    scenario: Scenario
    system: System
    wanted_engine: str
    engine: str
    times: Array
    compartments: dict[str, Array]
    flows: dict[str, Array]
    parameters: dict[str, Array]
    changing: tuple[str, ...]
    exact: dict[str, Array]
    shown: dict[str, Array]
    overall: dict[str, Array]
    metrics: dict[str, float | None]
    events: list[Event]
    peak: tuple[float, float]
    warnings: tuple[str, ...] = ()

    @cached_property
    def group_totals(self) -> GroupTotals:
        return group_totals(self.system, self.compartments, self.flows)

    @cached_property
    def thresholds(self) -> dict[str, dict[str, float]]:
        """For a compartment, the limits that metrics compare it with, such as `beds`."""
        system = self.system
        constant = {
            name: node
            for name, node in _parameters(system).items()
            if not node.shape and system.is_constant(node)
        }
        found: dict[str, dict[str, float]] = {}
        for expr in (e for metric in system.scenario.metrics.values() for e in descendants(metric)):
            match expr:
                case Call(">" | ">=", (Name(name) | Call("peak", (Name(name), *_)), limit)):
                    if isinstance(limit, Number):
                        found.setdefault(name, {})["limit"] = limit.value
                    elif isinstance(limit, Name) and limit.name in constant:
                        found.setdefault(name, {})[limit.name] = system.number(constant[limit.name])
        return found

    @cached_property
    def readings(self) -> Readings | None:
        """None where the model has no R0."""
        try:
            return Readings(self.system, within_reach=True, engine=self.wanted_engine)
        except SeirError:
            return None

    @property
    def r0(self) -> float | None:
        return self.readings.r0 if self.readings else None

    def total(self, compartment: str) -> Array:
        """A compartment over all groups."""
        return over_groups(self.compartments[compartment])

    def curves(self) -> Curves:
        totals = {name: self.total(name) for name in self.compartments}
        final = {name: values[-1] for name, values in self.compartments.items()}
        return Curves(self.system, self.times, totals, final=final)

    def spans(self) -> dict[str, list[tuple[float, float]]]:
        """When each intervention was active; one that only moves people is an instant."""
        found: dict[str, list[tuple[float, float]]] = {}
        for event in self.events:
            record = self.scenario.interventions[event.intervention]
            spans = found.setdefault(event.intervention, [])
            lasts, end = bool(record.sets or record.scales), float(self.times[-1])
            if event.action == "end" and lasts:
                spans[-1] = (spans[-1][0], event.t)
            elif event.action == "start" and not (lasts and spans and spans[-1][1] == end):
                spans.append((event.t, end if lasts else event.t))
        return found


def over_groups(values: Array) -> Array:
    summed: Array = values.reshape(len(values), -1).sum(axis=1)
    return summed


def _parameters(system: System) -> dict[str, Node]:
    nodes = {n: g.as_number(system.lowering.name(n, RUN)) for n in system.scenario.parameters}
    return {name: node for name, node in nodes.items() if not node.shape or node.shape[0] == 1}


def _all_series(system: System) -> dict[str, Node]:
    series = {_Series.STATE.key(name): people for name, people in system.compartments.items()}
    for name, flow in system.flows.items():
        series[_Series.FLOW.key(name)] = system.running_total(flow, controlled=False)
    for name, node in system.shown.items():
        series[_Series.SHOWN.key(name)] = node
        with suppress(InputError):  # it differs from group to group
            series[_Series.OVERALL.key(name)] = system.lowering.number(
                system.scenario.show[name], TOTALS
            )
    parameters = _parameters(system).items()
    series |= {_Series.PARAMETER.key(n): v for n, v in parameters if not system.is_constant(v)}
    return series | {_Series.EXACT.key(name): node for name, node in system.exact.items()}


def simulate(scenario: Scenario, engine: str = "auto") -> Run:
    """The scenario as written, without its what-ifs."""
    system = review.validated(scenario)
    times = system.output_times()
    focus = scenario.focus()[0]
    marked = with_metrics(scenario, {_PEAK: f"peak({focus})", _PEAK_TIME: f"peak_time({focus})"})
    rt = RtRecording(system) if scenario.show.keys() - system.shown.keys() else None

    def record(own: System) -> dict[str, Node]:
        return _all_series(own) | (rt.series(own) if rt else {})

    batch = Batch(marked, engine=engine, record=record, times=times, events=True)
    outcome = batch.run()
    outcome.raise_first_error()
    peak = float(outcome.metrics.pop(_PEAK_TIME)[0]), float(outcome.metrics.pop(_PEAK)[0])

    def by_group(values: Array) -> Array:
        ones = [1] * len(system.space.axes)
        return values[:, 0, ..., 0] if values.ndim > 2 else values.reshape(-1, *ones)

    def in_every_group(values: Array) -> Array:
        return np.broadcast_to(values, (len(times), *system.space.full[1:]))

    def recorded(kind: _Series, names: Iterable[str]) -> dict[str, Array]:
        series = outcome.series
        return {n: by_group(series[kind.key(n)]) for n in names if kind.key(n) in series}

    names = list(_parameters(system))
    at_start = system.evaluate([system.lowering.name(name, START) for name in names])
    constant = {name: by_group(value[None]) for name, value in zip(names, at_start, strict=True)}
    changing, passed = recorded(_Series.PARAMETER, names), recorded(_Series.FLOW, system.flows)
    shown, overall = (recorded(kind, system.shown) for kind in (_Series.SHOWN, _Series.OVERALL))
    if rt:
        shown["Rt"] = overall["Rt"] = by_group(rt.read(outcome.series, len(times), _RT_TOLERANCE))
    run = Run(
        scenario=scenario,
        system=system,
        wanted_engine=engine,
        engine=batch.engine,
        times=times,
        compartments=recorded(_Series.STATE, system.states),
        flows={n: np.diff(sums, axis=0, prepend=0) for n, sums in passed.items()},
        parameters={name: in_every_group(x) for name, x in (constant | changing).items()},
        changing=tuple(changing),
        exact=recorded(_Series.EXACT, system.exact),
        shown={n: shown[n] if n in passed else in_every_group(shown[n]) for n in scenario.show},
        overall={name: values.ravel() for name, values in overall.items()},
        metrics={n: None if np.isnan(v[0]) else float(v[0]) for n, v in outcome.metrics.items()},
        events=outcome.events.get(0, []),
        peak=peak,
    )
    return replace(run, warnings=tuple(_warnings(run, system, outcome, engine)))


def simulate_all(scenario: Scenario, engine: str = "auto") -> tuple[dict[str, Run], list[str]]:
    """The baseline and every what-if, with the warnings of them all."""
    runs = {}
    for name, variant in runs_of(scenario).items():
        try:
            runs[name] = simulate(variant, engine)
        except SeirError as error:
            if name == BASELINE:
                raise
            raise error.prefixed(f"in '{name}': ") from None
    warnings = review.by_run({name: run.warnings for name, run in runs.items()})
    for name, run in list(runs.items())[1:]:
        if _same(run, runs[BASELINE]):
            warnings.append(f"the what-if '{name}' gives the same results as the baseline.")
    if len(runs) > 1:
        warnings += delay_warning({name: run.curves() for name, run in runs.items()})
    return runs, warnings


def _same(a: Run, b: Run) -> bool:
    curves = zip(*((run.compartments | run.shown).values() for run in (a, b)), strict=True)
    return a.metrics == b.metrics and all(np.array_equal(x, y) for x, y in curves)


def _warnings(run: Run, system: System, outcome: Outcome, engine: str) -> Iterator[str]:
    scenario, method = run.scenario, run.scenario.solver.method
    if np.isfinite(outcome.negative_at[0]):
        name = scenario.model.compartments[int(outcome.negative_in[0])]
        when = scenario.time.describe(outcome.negative_at[0])
        step = system.number(system.solver["step"])
        fix = _safer_step(system, step, engine)
        yield f"{name} turns negative at {when} under {method} at step {step:g}. {fix}"
    if np.isfinite(outcome.too_coarse_at[0]):
        yield (
            f"{method} at step {system.number(system.solver['step']):g} cannot follow a formula of "
            f"t near {scenario.time.describe(outcome.too_coarse_at[0])}, and may miss a pulse "
            "there. Take a smaller step, or use --method auto."
        )
    if outcome.hangs_on_atol[0]:
        yield (
            f"the result hangs on a value below atol, which {method} does not follow, and is "
            "not accurate. Lower solver.atol, or use --method auto without one."
        )
    if outcome.flips_often[0]:
        yield (
            f"a comparison flips so often that {method}'s errors may have grown 10,000 times. See "
            "whether a smaller solver.rtol changes the results."
        )
    for name, record in scenario.interventions.items():
        watches = {"when", "until"} & record.options.keys()
        if watches and name in system.scenario.interventions:
            spans = run.spans().get(name, [])
            if not spans and "when" in watches:
                yield f"'{name}' never starts: {record.options['when'].text} never holds."
            elif spans and not record.acts_at_once and all(start == end for start, end in spans):
                yield f"'{name}' ends as it starts: its 'until' already holds."
    yield from _flat_peaks(run)
    if system.counts_people:
        yield from _near_extinctions(run)
    if system.counts_people and not np.isfinite(outcome.negative_at[0]):
        yield from _backward_flows(run)


def _safer_step(system: System, step: float, engine: str) -> str:
    count = system.number(system.end) / step
    halvings = [k for k in range(1, _HALVINGS_TO_TRY + 1) if count * 2**k <= limits.STEPS / 50]
    if halvings:
        steps = step / 2.0 ** np.array(halvings)
        batch = Batch(
            system.scenario, ["solver.step"], runs=len(steps), engine=engine, metrics=False
        )
        trial = batch.run(steps)
        if (safe := steps[~trial.failed & np.isinf(trial.negative_at)]).size:
            return f"A smaller step avoids it: try --step {safe[0]:g}, or --method auto."
    return "Try a smaller step, or --method auto, which names a flow that overdraws it."


def _flat_peaks(run: Run) -> Iterator[str]:
    """On a plateau, the solver's own error decides where the highest point is."""
    for metric, setting in run.scenario.metrics.items():
        match setting.expr:
            case Call("peak_time", (Name(name),)) if name in run.compartments:
                values, describe = run.total(name), run.scenario.time.describe
                level = run.times[values >= values.max() - _FLAT * abs(values.max())]
                if level[0] > 0 and level[-1] - level[0] > _LONG_PLATEAU * run.times[-1]:
                    yield (
                        f"{name} is as high at {describe(level[0])} as at {describe(level[-1])}, "
                        f"so {metric} says little. Try first_time({name} > LEVEL)."
                    )


def _near_extinctions(run: Run) -> Iterator[str]:
    totals = {name: run.total(name) for name in run.scenario.model.people}
    if sum(values[0] for values in totals.values()) < _FEWEST_PEOPLE:
        return
    if run.system.assignments or any(
        move.route.target and not isinstance(move.route, Along) for move in run.system.moves
    ):
        return
    for name, values in totals.items():
        before, after = np.maximum.accumulate(values), np.maximum.accumulate(values[::-1])[::-1]
        regrows = np.minimum(before, after) >= _HALF_A_PERSON
        troughs = (values > 0) & (values < _FAR_BELOW_ONE) & regrows
        row = int(np.argmin(np.where(troughs, values, np.inf)))
        if troughs.any():
            yield (
                f"{name} falls far below one person ({values[row]:.2g} at "
                f"{run.scenario.time.describe(run.times[row])}) and then grows again. "
                "Among whole people it would most likely have died out."
            )


def _backward_flows(run: Run) -> Iterator[str]:
    size = sum(np.abs(values).max() for values in run.compartments.values())
    for name, passed in run.flows.items():
        backward = (passed < -1e-6 * size).reshape(len(passed), -1).any(axis=1)
        if backward.any():
            when = run.scenario.time.describe(run.times[int(backward.argmax())])
            yield f"the flow '{name}' runs backwards by {when}: its rate is negative."
