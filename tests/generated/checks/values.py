"""Checks against the reference: a run, and runs with other values or settings."""

import re

import numpy as np

from tests.generated.checks import product, rewrites
from tests.generated.checks.judge import Judge
from tests.generated.reference.addresses import with_values
from tests.generated.reference.solve import threshold


def reference(trial):
    trial.compare_with_reference(trial.result)


def what_if(trial):
    if "what_if" not in trial.case.document:
        return False
    [(name, changes)] = trial.case.document["what_if"].items()
    judge = trial.judge_of(with_values(trial.case, changes))
    if judge.answer is None:
        return False
    return trial.compare_with_reference(product.run(trial.case, trial.engine, name), judge)


def sweep(trial):
    """A run gives the same in a large batch as in a small one, and that is the right answer."""
    case = trial.case
    if not case.ranges or case.solver["method"] == "lsoda":  # which takes one run at a time
        return False
    address = trial.random.choice(list(case.ranges))
    values = np.linspace(*case.ranges[address], trial.random.choice([64, 65, 101]))
    place = trial.random.randrange(len(values) - 1)
    judge = Judge(with_values(case, {address: float(values[place])}))
    if judge.answer is None:
        return False
    large = product.sweep(case, {address: values}, workers=1)[place]
    small = product.sweep(case, {address: values[place : place + 2]}, workers=1)[0]
    if large is None or small is None:
        return trial.disagree(f"refused: the run with {address} = {values[place]} failed")
    trial.compare_with_reference(large, judge, only_metrics=True)
    return trial.compare(small, large, judge)


def sweep_of_stages(trial):
    """Each count gives a model of another size."""
    case = trial.case
    if "stages" not in case.features:
        return False
    address = f"stages.{trial.random.choice(list(case.document['model']['stages']))}"
    counts = trial.random.sample([1, 2, 3], 3)
    judge = Judge(with_values(case, {address: counts[1]}))
    if judge.answer is None:
        return False
    found = product.sweep(case, {address: counts}, workers=1)[1]
    if found is None:
        return trial.disagree(f"refused: the run with {address} = {counts[1]} failed")
    return trial.compare_with_reference(found, judge, only_metrics=True)


def r0_and_growth_rate(trial):
    spread = trial.case.spread
    if not spread or "the population without the outbreak" in spread.left_open:
        return False
    r0, growth_rate = threshold(trial.case)
    expected = {"growth_rate": growth_rate} | (
        {} if "generations" in spread.left_open else {"R0": r0}
    )
    found = product.command(trial.case, "analyze").succeeded().summary
    for name, value in expected.items():
        trial.record.compared += 1
        if found[name] is None or not np.isclose(found[name], value, rtol=1e-7, atol=1e-9):
            trial.disagree(f"{name} is {found[name]}, not {value}")
    return None


def drawn_inputs(trial):
    case = trial.case
    if "uncertain" not in case.document:
        return False
    outcome = product.command(case, "ensemble", "--runs", 4, "--workers", 1)
    row = trial.random.choice(outcome.baseline_runs())
    drawn = {address: float(row[address]) for address in case.document["uncertain"]}
    judge = Judge(with_values(case, drawn))
    found = product.metric_quantities({name: row[name] for name in case.document["metrics"]})
    return trial.compare_with_reference(found, judge, only_metrics=True)


def short_fixed_steps(trial):
    """Short steps of `rk4` reach the true solution, also across switches that are located."""
    case = trial.case
    if any(width < 0.3 for _, width in case.pulses):
        return False
    # A fixed-step method reads peaks on its steps, so they are only as good as those are short.
    metrics = {name: text for name, text in case.document["metrics"].items() if "peak" not in text}
    case = rewrites.edited(case, metrics=metrics or {"last": "final(t)"}, solver="auto")
    judge = trial.judge_of(case)
    if judge.answer is None:
        return False
    found = product.run(rewrites.edited(case, solver={"method": "rk4", "step": 0.002}), "compiled")
    return trial.compare_with_reference(found, judge)


def default_infections(trial):
    """Without metrics of its own, a scenario counts the infections of every flow that infects."""
    answer = trial.judge.answer
    flows = {name for kind, name in answer.quantities if kind == "flow"} if answer else set()
    if "infection" not in flows or "arrival" in flows or trial.judge.unsolved:
        return False
    total = sum(answer.quantities["flow", name][-1] for name in trial.case.spread.infections)
    # Those whom the flow takes straight to R are never cases, and the manual leaves them out.
    if spared := re.search(r"infection: S -> [\d.]+ I \+ ([\d.]+) R ", trial.case.yaml):
        total -= float(spared[1]) * answer.quantities["flow", "infection"][-1]
    found = product.run(rewrites.edited(trial.case, metrics={}), trial.engine)
    # Under the flow's key, it is excused where the reference leaves the flow open.
    key = "flow", "infection"
    return trial.compare({key: found["metric", "infections"]}, {key: np.array(total)})


def exact_columns(trial):
    """The known solution is the one that the reference computes, and the error is seir's own."""
    if trial.case.has_flows or "exact" not in trial.case.document["model"]:
        return False
    case = rewrites.edited(trial.case, interventions={}, what_if={}, uncertain={})
    case = rewrites.edited(case, metrics={"last": "final(t)"})
    rows = product.command(case, "run").succeeded().rows("trajectory.csv")
    judge = Judge(rewrites.edited(case, solver="auto"))
    for name in case.document["model"]["exact"]:
        computed, exact, error = (
            np.array([float(row[prefix + name]) for row in rows])
            for prefix in ("", "exact_", "error_")
        )
        key = ("compartment", name)
        trial.compare({key: exact}, {key: judge.answer.quantities[key]}, judge)
        trial.compare({("error", name): error}, {("error", name): abs(computed - exact)}, judge)
    return None
