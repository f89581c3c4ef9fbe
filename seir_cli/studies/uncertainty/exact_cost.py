"""How long `exact` will take, judged before it starts."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from seir_cli import limits
from seir_cli.equations import variables
from seir_cli.equations.variables import Status
from seir_cli.errors import InputError, Place
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array
from seir_cli.runtime.batch import Batch
from seir_cli.scenario.addresses import with_metrics
from seir_cli.scenario.build import build
from seir_cli.scenario.document import from_plain
from seir_cli.solve.methods import streams
from seir_cli.solve.methods.binomial import Binomial

# Rough costs in seconds: of an event, and of each operation in its rates.
_COMPILED_EVENT, _COMPILED_OPERATION = 2e-8, 5e-10
_NUMPY_ROUND, _NUMPY_EVENT, _NUMPY_OPERATION = 3e-4, 2e-7, 5e-9
_COST_OF_VARYING_RATES = 4
_PILOT_STEPS = 400
_FIX = "Use --stochastic binomial, whose time does not grow with the population."


def seconds(pilots: Iterable[tuple[Batch, Array]], runs: int, cores: int) -> float:
    """For `runs` of each batch, given a few of its draws; or the error that it is too long."""
    total, most_events = 0.0, 0.0
    for batch, values in pilots:
        events = _expected_events(batch, values)
        total += events * _seconds_an_event(batch, runs, cores)
        most_events = max(most_events, events)
    if not math.isfinite(total):
        raise InputError("exact would never end: the flows grow without bound.", None, _FIX)
    cause = f"exact would follow about {float(f'{most_events:.2g}'):,.0f} events a run, one by one"
    if total > limits.EXACT_SECONDS:
        raise InputError(f"{cause}, and take some {total / 3600:,.1f} hours.", None, _FIX)
    if most_events > limits.EXACT_EVENTS:
        raise InputError(f"{cause}; the limit is {limits.EXACT_EVENTS:,}.", None, _FIX)
    return total


def _seconds_an_event(batch: Batch, runs: int, cores: int) -> float:
    """To take every run one event further."""
    rates = g.walk(flow.amount for flow in batch.system.transitions)
    work = sum(n.size * (n.args[0].shape[0] if n.op == "mix" else 1) for n in rates if n.args)
    chunks = math.ceil(runs / batch.chunk_size)
    if batch.engine == "numpy":
        cost = chunks * _NUMPY_ROUND + runs * (_NUMPY_EVENT + work * _NUMPY_OPERATION)
    else:
        cost = max(runs, 8) * (_COMPILED_EVENT + work * _COMPILED_OPERATION) / min(cores, chunks)
    return cost * (
        _COST_OF_VARYING_RATES if variables.TIME in rates or batch.scenario.model.equations else 1
    )


def _expected_events(batch: Batch, values: Array) -> float:
    """By the equations; where they fail, as when a flow overdraws its source, by coarse steps."""
    scenario = batch.scenario
    stages = {name: x.count for x in scenario.model.stages.values() for name in x.ending}
    terms = (f"{stages.get(name, 1)} * {name}" for name in scenario.model.flows)
    counted = {"events": f"total({' + '.join(terms) or 0})"}
    coarse = {"method": "euler", "step": f"({scenario.time.end.text}) / {_PILOT_STEPS}"}
    for method, solver in (None, {"rtol": 1e-4}), (Binomial, coarse):
        document = scenario.document.put(["solver"], from_plain(solver, Place("--stochastic")))
        pilot = with_metrics(build(document, scenario.stem), counted, only=True)
        # Not all that `exact` can compile can be compiled in binomial steps.
        engine = "auto" if method and batch.wanted_engine == "compiled" else batch.wanted_engine
        trial = Batch(pilot, batch.addresses, engine=engine, method=method)
        outcome = trial.run_chunk(values, streams.seeds(0, 0, values.shape[1]))
        if not outcome.failed.all():
            return float(np.nanmean(outcome.metrics["events"]))
    return math.inf if outcome.status[0] in (Status.TOO_MANY_STEPS, Status.UNCOUNTABLE) else 0
