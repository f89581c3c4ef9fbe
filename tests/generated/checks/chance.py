"""Ensembles by chance: a seed fixes each run, whatever else is asked for."""

import numpy as np
from scipy import stats

from tests.generated.checks import product, rewrites

_MOST_PEOPLE = {"compiled": 3000, "numpy": 200}  # for which an exact run is quick


def _runs(case, kind, count, engine):
    step = ["--step", 1] if kind == "binomial" else []
    options = ["--stochastic", kind, *step, "--runs", count, "--engine", engine, "--workers", 1]
    return product.command(case, "ensemble", *options, "--seed", case.seed).baseline_runs()


def _by_chance(case, **sections):
    """The case without a method of its own, which runs by chance would not use."""
    return rewrites.edited(case, solver="auto", what_if={}, **sections)


def same_first_runs(trial):
    case = _by_chance(trial.case)
    if not case.has_flows:
        return False
    exact = case.population <= _MOST_PEOPLE["compiled"] and trial.random.random() < 0.7
    kind = "exact" if exact else "binomial"
    engine = "compiled" if exact and case.population > _MOST_PEOPLE["numpy"] else "numpy"
    names = case.document["metrics"]
    more = rewrites.edited(case, metrics=names | case.spare_metrics)
    few = _runs(case, kind, 3, engine)
    many = _runs(trial.random.choice([case, more]), kind, 70, "compiled" if exact else "auto")
    for number, (one, other) in enumerate(zip(few, many, strict=False), 1):
        for name in names:
            first, second = (float(row[name] or "inf") for row in (one, other))
            trial.record.compared += 1
            # Executors agree to rounding, and another random draw would change far more.
            if not np.isclose(first, second, rtol=1e-7, atol=1e-9):
                return trial.disagree(
                    f"{kind} run {number}: {name} is {first} of 3, {second} of 70"
                )
    return None


def arrivals_by_chance(trial):
    """Arrivals that depend on time alone are Poisson, with the mean that the reference gives."""
    case, count = trial.case, 40
    small = case.population <= _MOST_PEOPLE["compiled"]
    if "flows: imported_cases" not in case.features or case.fixed_step or not small:
        return False
    if trial.judge.unsolved:
        return False
    expected = trial.judge.answer.quantities["flow", "arrival"]
    case = _by_chance(case, uncertain={}, metrics={"arrivals": "total(arrival)"})
    found = sum(float(row["arrivals"]) for row in _runs(case, "exact", count, "compiled"))
    low, high = stats.poisson.interval(1 - 1e-9, count * expected[-1])
    trial.record.compared += 1
    if not low <= found <= high:
        trial.disagree(f"{found / count} people arrive on average, not {expected[-1]}")
    return None
