"""Ensembles by chance: a seed fixes each run, nobody is lost, and the rates are the model's."""

import numpy as np
from scipy import stats

from tests.generated.checks import product, rewrites
from tests.generated.checks.judge import Judge
from tests.generated.generator.scenario import generate
from tests.generated.reference.model import Model

_MOST_PEOPLE = {"compiled": 3000, "numpy": 200}  # for which an exact run is quick


def _runs(case, kind, count, engine, step=1):
    step = ["--step", step] if kind == "binomial" else []
    options = ["--stochastic", kind, *step, "--runs", count, "--engine", engine, "--workers", 1]
    return product.command(case, "ensemble", *options, "--seed", case.seed).baseline_runs()


def _by_chance(case, **sections):
    """The case without a method of its own, which runs by chance would not use."""
    return rewrites.edited(case, solver="auto", what_if={}, **sections)


def _kind_and_engine(trial):
    people = trial.case.population
    exact = people <= _MOST_PEOPLE["compiled"] and trial.random.random() < 0.7
    engine = "compiled" if exact and people > _MOST_PEOPLE["numpy"] else "numpy"
    return "exact" if exact else "binomial", engine


def same_first_runs(trial):
    case = _by_chance(trial.case)
    if not case.has_flows:
        return False
    kind, engine = _kind_and_engine(trial)
    names = case.document["metrics"]
    more = rewrites.edited(case, metrics=names | case.spare_metrics)
    few = _runs(case, kind, 3, engine)
    many = _runs(
        trial.random.choice([case, more]), kind, 70, "compiled" if kind == "exact" else "auto"
    )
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


def everyone_is_kept(trial):
    """People are whole, and their number changes only by what the flows in and out count."""
    if not trial.case.has_flows:
        return False
    model = Model(trial.case)
    gains = {name: flow.gains(model.people) for name, flow in model.flows.items()}
    if any(len(each) > 1 for each in gains.values()):  # Its count mixes people with other things.
        return False
    compartments = [name for name in model.places if name not in model.variables]
    everyone = " + ".join(model.people)
    arrivals = " + ".join(f"{gain} * total({name})" for name, [gain] in gains.items())
    metrics = {"lost": f"initial({everyone}) + {arrivals} - final({everyone})"}
    metrics |= {f"last_{name}": f"final({name})" for name in compartments}
    metrics |= {f"least_{name}": f"-peak(-{name})" for name in compartments}
    case = _by_chance(rewrites.without_open_moves(trial.case), metrics=metrics)
    kind, engine = _kind_and_engine(trial)
    for row in _runs(case, kind, 3, engine):
        for name in metrics:
            value = float(row[name])
            trial.record.compared += 1
            if value < 0 or value % 1 or (name == "lost" and value):
                return trial.disagree(f"{kind} run {row['draw']}: {name} is {value}")
    return None


def crowds_by_chance(trial):
    """With 10^11 people chance hardly counts, so ever shorter steps lead to the reference."""
    if not trial.case.has_flows or any(width < 0.3 for _, width in trial.case.pulses):
        return False
    case = generate(trial.case.seed, 10**11 // trial.case.population)
    # Steps meet a trigger, or a switch on the state, late by uneven amounts. The error then falls
    # too irregularly to be told from two runs.
    planned = {
        name: entry
        for name, entry in case.document.get("interventions", {}).items()
        if not {"when", "until"} & set(entry)
    }
    model = Model(case)
    if any(model.graph.gaps[switch].of_state for switch in model.rate_switches):
        return False
    metrics = {f"last_{name}": f"final({name})" for name in model.places}
    metrics |= {f"all_{name}": f"total({name})" for name in model.flows}
    case = _by_chance(case, interventions=planned, uncertain={}, metrics=metrics, show=[])
    answer = Judge(case).answer
    if answer is None or answer.order_matters:
        return False
    [long], [short] = (_runs(case, "binomial", 1, "numpy", step) for step in (0.1, 0.02))
    for name in metrics:
        found, expected = float(short[name]), answer.quantities["metric", name]
        trial.record.compared += 1
        # The error is of first order, so a quarter of the change is still to come.
        allowed = abs(float(long[name]) - found) / 2 + 1e-3 * abs(expected) + 1e-5 * case.population
        if abs(found - expected) > allowed:
            return trial.disagree(f"{name} is {long[name]}, then {found}, and not {expected}")
    return None
