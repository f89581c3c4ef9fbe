"""Searches, rounds the answer, and runs it again as a scenario of its own."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from seir_cli.diagnostics import review
from seir_cli.errors import ComputationError, SeirError
from seir_cli.runtime.batch import Batch
from seir_cli.scenario.addresses import with_entries, with_values
from seir_cli.scenario.records import Scenario
from seir_cli.studies.optimize.candidates import Candidates, Evaluator, constraints_hold
from seir_cli.studies.optimize.problem import Problem
from seir_cli.studies.optimize.rounding import round_best, round_infeasible
from seir_cli.studies.optimize.search import Search, search
from seir_cli.studies.run.study import Run, simulate
from seir_cli.studies.run.unfinished import unfinished


@dataclass(frozen=True)
class Answer:
    """`best` is a single run. If none is feasible it is the nearest, and `run` is None.

    `baseline` is None also where the scenario as written fails.
    """

    problem: Problem
    best: Candidates
    search: Search
    runs: int
    engine: str
    warnings: tuple[str, ...]
    run: Run | None = None
    baseline: Run | None = None

    @property
    def scan(self) -> Candidates:
        return self.search.scan

    @property
    def parameters(self) -> dict[str, float]:
        return dict(zip(self.problem.addresses, self.best.values[:, 0].tolist(), strict=True))


def optimize(
    scenario: Scenario,
    problem: Problem,
    engine: str = "auto",
    advance: Callable[[float], None] = lambda _: None,
) -> Answer:
    evaluator = Evaluator(scenario, problem, engine)
    searched = search(evaluator, advance)
    ranked, tally = evaluator.best_so_far(), evaluator.tally
    warnings = (*tally.warnings(), *_not_converged(problem, searched, ranked))
    found = Answer(problem, ranked[:1], searched, tally.runs, evaluator.batch.engine, warnings)
    if not ranked.feasible[0]:
        return replace(found, best=round_infeasible(evaluator, ranked))
    for best in round_best(evaluator, ranked, searched.spread):
        answer = replace(found, best=best)
        policy = with_values(scenario, answer.parameters)
        if _is_feasible_alone(problem, policy, engine):
            policy, dropped = _without_broken_what_ifs(policy)
            run = simulate(policy, engine)
            warnings = (*answer.warnings, *run.warnings, *_unfinished(run), *dropped)
            return replace(answer, warnings=warnings, run=run, baseline=_baseline(scenario, engine))
    cause = "the best values found meet the conditions only by rounding, and not when run again."
    raise ComputationError(cause, None, "Leave the conditions some room: use <= in place of ==.")


def _not_converged(problem: Problem, searched: Search, ranked: Candidates) -> Iterator[str]:
    if searched.converged or not ranked.feasible[0]:
        return
    next_best = "the others found nothing that meets the conditions"
    if (other := searched.runner_up) is not None and other.feasible[0]:
        next_best = f"the next best ended at {other.objective[0]:.7g}"
    yield (
        f"the search has not settled, so a better answer may exist: {searched.agreeing} of "
        f"{searched.searches} independent searches reached {problem.objective} = "
        f"{ranked.objective[0]:.7g}, and {next_best}. Narrow the ranges, or vary fewer values."
    )


def _is_feasible_alone(problem: Problem, policy: Scenario, engine: str) -> bool:
    if not problem.constraints:
        return True
    outcome = Batch(problem.as_metrics_of(policy), engine=engine).run()
    return bool(constraints_hold(problem, outcome.metrics).all())


def _without_broken_what_ifs(policy: Scenario) -> tuple[Scenario, list[str]]:
    """One that ends a lockdown before its new start would keep the saved file from running."""
    alone = replace(policy, document=policy.document.without("what_if"))
    broken = {}
    for name, changes in policy.what_ifs.items():
        try:
            review.validated(with_entries(alone, changes))
        except SeirError as error:
            broken[name] = f"the what-if '{name}' is left out of the answer's file: {error.cause}"
    if not broken:
        return policy, []
    document = policy.document.put(["what_if"], policy.document.section("what_if").without(*broken))
    return with_entries(replace(policy, document=document), {}), list(broken.values())


def _baseline(scenario: Scenario, engine: str) -> Run | None:
    try:
        return simulate(scenario, engine)
    except SeirError:
        return None


def _unfinished(run: Run) -> Iterator[str]:
    if unfinished({"answer": run.curves()}):
        end = run.scenario.time.describe(run.times[-1])
        yield (
            f"with the answer, the outbreak is not over at {end}, so it may only put off a wave "
            "until after the run. Try a later time.end."
        )
