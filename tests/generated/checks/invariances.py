"""Changes that must leave the results of a run as they are."""

import shutil
import tempfile
from pathlib import Path

import numpy as np

from tests.generated.checks import layouts, product, rewrites
from tests.generated.generator.scenario import generate


def renaming(trial):
    case, old = rewrites.renamed(trial.case, trial.random)
    trial.compare(_with_names(product.run(case, trial.engine), old), trial.result)


def _with_names(quantities, names):
    return {(kind, names.get(name, name)): value for (kind, name), value in quantities.items()}


def reordering(trial):
    answer = trial.judge.answer
    free = answer is not None and not answer.order_matters
    case = rewrites.reordered(trial.case, trial.random, interventions=free)
    found = product.run(case, trial.engine)
    reversed_ = case.document.get("groups") != trial.case.document.get("groups")
    for key, values in found.items():
        if reversed_ and key[0] in ("compartment", "shown"):
            found[key] = np.flip(values, tuple(range(1, values.ndim)))
    trial.compare(found, trial.result)


def flows_as_a_list(trial):
    model = trial.case.document["model"]
    if isinstance(model, str) or "use" in model or "flows" not in model:
        return False
    case, old = rewrites.with_listed_flows(trial.case)
    found = _with_names(product.run(case, trial.engine), old)
    return trial.compare(found, trial.result)


def anchors_and_merges(trial):
    text = layouts.with_anchors(trial.case.document, trial.random)
    trial.compare(product.run(trial.case, trial.engine, source=text), trial.result, exactly=True)


def in_several_files(trial):
    with tempfile.TemporaryDirectory() as folder:
        path = layouts.in_files(trial.case.document, Path(folder), trial.random)
        trial.compare(product.run(trial.case, trial.engine, source=path), trial.result)


def again_from_the_summary(trial):
    """A summary holds all that its model file, its tables and the command line gave."""
    case, changes = rewrites.edited(trial.case, what_if={}), []
    if "gamma" in case.ranges:
        parameters = case.document["parameters"]
        changes = ["--set", f"gamma={parameters['gamma']}"]
        case = rewrites.edited(case, parameters=parameters | {"gamma": 0.123})
    with tempfile.TemporaryDirectory() as folder:
        originals, summary = Path(folder, "originals"), Path(folder, "summary.json")
        path = layouts.in_files(case.document, originals, trial.random)
        outcome = product.command(case, "run", *changes, path=path).succeeded()
        shutil.rmtree(originals)
        summary.write_text(outcome.files["summary.json"], encoding="utf-8")
        trial.compare(product.run(case, trial.engine, source=summary), trial.result)


def other_executor(trial):
    if trial.case.solver["method"] == "lsoda":
        return False
    other = "numpy" if trial.engine == "compiled" else "compiled"
    return trial.compare(product.run(trial.case, other), trial.result)


def other_rows(trial):
    time = trial.case.document["time"] | {"every": trial.random.choice([0.1, 0.7, 3, 100])}
    found = product.run(rewrites.edited(trial.case, time=time), trial.engine)
    kept = {
        key: value for key, value in trial.result.items() if key[0] in ("metric", "start", "end")
    }
    trial.compare(found, kept, exactly=True)


def more_metrics(trial):
    case = trial.case
    more = rewrites.edited(case, metrics=case.spare_metrics | case.document["metrics"])
    trial.compare(product.run(more, trial.engine), trial.result, exactly=case.fixed_step)


def more_people(trial):
    if not trial.case.has_flows:
        return False
    scale = trial.random.choice([3, 7, 1000])
    found = product.run(generate(trial.case.seed, scale), trial.engine)
    for kind, name in found:
        if kind in ("compartment", "flow") or name in trial.case.counts:
            found[kind, name] = found[kind, name] / scale
    return trial.compare(found, trial.result)


def more_workers(trial):
    case = trial.case
    if not case.ranges or case.solver["method"] == "lsoda":
        return False
    address = trial.random.choice(list(case.ranges))
    values = {address: np.linspace(*case.ranges[address], 1100)}

    def metrics(workers):
        runs = product.sweep(case, values, workers=workers)
        keys = [("metric", name) for name in case.document["metrics"]]
        return {key: np.array([run[key] if run else -np.inf for run in runs]) for key in keys}

    return trial.compare(metrics(2), metrics(1), exactly=True)
