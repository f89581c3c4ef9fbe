"""The tables and files of `seir optimize`."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from seir_cli.errors import ComputationError
from seir_cli.expressions.parser import parse
from seir_cli.expressions.syntax import names_in
from seir_cli.kernel.graph import Array
from seir_cli.report import Document, naming, number
from seir_cli.report.figures import optimize as optimize_plots
from seir_cli.report.formatting import printable
from seir_cli.report.output.csv_text import Column
from seir_cli.report.views.metrics import metric_table
from seir_cli.report.views.run import describe_solver
from seir_cli.scenario import draws
from seir_cli.scenario.document import Section, Text, to_yaml
from seir_cli.scenario.records import BASELINE, Scenario
from seir_cli.studies.optimize.candidates import Candidates
from seir_cli.studies.optimize.study import Answer
from seir_cli.studies.values import is_time

FILES = ("optimized.yaml", "draws.csv", "search.csv", "answer", "search")
_AS_GOOD = 1e-9


def show(document: Document, scenario: Scenario, answer: Answer) -> Scenario:
    """Returns the scenario with the answer in it."""
    problem, run = answer.problem, answer.run
    document.warn(*answer.warnings)
    if run is None:
        raise _no_policy(scenario, answer)
    document.notice(*_notices(answer))
    document.fields |= _fields(answer)
    aim = f"{'Largest' if problem.maximize else 'Smallest'} {problem.objective}"
    constraints = "".join(f"\n  with {constraint.text}" for constraint in problem.constraints)
    reached = f"reached by {answer.search.agreeing} of {answer.search.searches} searches"
    searched = f"{describe_solver(scenario)} The best of {answer.runs:,} runs, {reached}:"
    document.say(f"{scenario.name}\n{aim}{constraints}\n{searched}")
    rows = [
        [
            naming.address(scenario, span.address),
            _value(scenario, span.address, value),
            span.low,
            span.high,
        ]
        for span, value in zip(problem.ranges, answer.parameters.values(), strict=True)
    ]
    document.table(["varied", "answer", "from", "to"], rows)
    if measured := _measured(answer):
        labelled = [(scenario.label_and_name(text), value) for text, value in measured.items()]
        document.table(["measured", "with the answer"], labelled)
    runs = ({BASELINE: answer.baseline} if answer.baseline else {}) | {"optimized": run}
    metric_table(document, runs)

    heading = "".join(f"# {printable(line)}\n" for line in f"{aim}{constraints}".split("\n"))
    written = run.scenario.document
    if isinstance(written.entries.get(draws.KEY), Section):
        document.csv("draws.csv", draws.read(written, []))
        written = written.put([draws.KEY], Text("draws.csv", written.place))
    document.write("optimized.yaml", heading + to_yaml(written))
    document.csv("search.csv", _scan_columns(answer))
    document.figure("answer", lambda: optimize_plots.against_baseline(runs, answer))
    if len(problem.ranges) <= 2:
        document.figure("search", lambda: optimize_plots.landscape(scenario, answer))
    return run.scenario


def _fields(answer: Answer) -> dict[str, object]:
    objective = float(answer.best.objective[0])
    return {
        "engine": answer.engine,
        "parameters": answer.parameters,
        "metrics": answer.run.metrics if answer.run else {},
        "objective": objective if math.isfinite(objective) else None,
        "evaluations": answer.runs,
        "settled": answer.search.converged,
        "searches": answer.search.searches,
        "searches_agreeing": answer.search.agreeing,
    }


def _no_policy(scenario: Scenario, answer: Answer) -> ComputationError:
    if not np.isfinite(answer.best.violation[0]):
        cause = "no run that was tried gives a result that can be trusted."
        return ComputationError(cause, None, "Take a smaller step, or use --method auto.")
    values = [f"{a} = {_value(scenario, a, value)}" for a, value in answer.parameters.items()]
    measured = [f"{text} = {value}" for text, value in _measured(answer).items()]
    wanted = " and ".join(constraint.text for constraint in answer.problem.constraints)
    search = answer.search
    cause = (
        f"no policy was found that meets {wanted}, though one may exist. The nearest miss of "
        f"{answer.runs:,} runs, reached by {search.agreeing} of {search.searches} searches:"
    )
    fix = "Widen a range, vary something more, or ease a condition."
    if not search.converged:
        fix = "The search has not settled: narrow the ranges around this miss, or ease a condition."
    if any(comparison.sign == "==" for comparison in answer.problem.comparisons):
        fix += " An exact == is rarely hit: use <= or >=."
    return ComputationError("\n  ".join([cause, *values, *measured]), None, fix)


def _value(scenario: Scenario, address: str, value: float) -> str:
    """With every digit that it has, so that it can be typed again."""
    text = repr(value).removesuffix(".0")
    date = scenario.time.date_of(value) if is_time(scenario, address) else None
    return f"{text} ({date})" if date else text


def _sides(answer: Answer, candidates: Candidates) -> dict[str, Array]:
    """Those sides of the conditions that are not plain numbers."""
    found: dict[str, Array] = {}
    for comparison, (left, right) in zip(answer.problem.comparisons, candidates.sides, strict=True):
        found |= {comparison.left: left, comparison.right: right}
    return {text: values for text, values in found.items() if names_in(parse(text))}


def _measured(answer: Answer) -> dict[str, str]:
    problem, best = answer.problem, answer.best
    found = {problem.objective: best.objective} | _sides(answer, best)
    return {
        text: number(value, 7) if math.isfinite(value) else "never"
        for text, [value] in found.items()
        if text not in problem.addresses
    }


def _notices(answer: Answer) -> Iterator[str]:
    problem, scan = answer.problem, answer.scan
    tied = scan.values[:, scan.feasible & np.isclose(scan.cost, answer.best.cost[0], _AS_GOOD, 0)]
    for span, value, others in zip(problem.ranges, answer.parameters.values(), tied, strict=True):
        if others.size > 2 and others.min() < others.max():
            yield (
                f"the answer is one of many: {problem.objective} is as good at other values of "
                f"{span.address} between {number(others.min(), 4)} and {number(others.max(), 4)}."
            )
        elif value != 0 and value in (span.low, span.high):
            yield f"{span.address} lies at the end of its range; a wider range may do better."


def _scan_columns(answer: Answer) -> list[tuple[str, Column]]:
    problem, scan = answer.problem, answer.scan
    columns = dict(zip(problem.addresses, scan.values, strict=True))
    columns.setdefault(
        problem.objective, np.where(np.isinf(scan.objective), np.nan, scan.objective)
    )
    for text, values in _sides(answer, scan).items():
        columns.setdefault(text, values)
    return [*columns.items(), ("meets_conditions", scan.feasible.astype(float))]
