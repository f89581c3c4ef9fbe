"""What `check` calls valid, the other commands answer or refuse clearly."""

import numpy as np

from tests.generated.checks import product, rewrites


def valid_means_answered(trial):
    case = trial.case
    product.command(case, "check").succeeded()
    outcome = product.command(case, "run")
    # A what-if may be to blame for a refusal, and has a check of its own.
    if not outcome.code or "what_if" not in case.document:
        found = product.metric_quantities(outcome.succeeded().summary["runs"][0]["metrics"])
        trial.compare(found, {key: v for key, v in trial.result.items() if key[0] == "metric"})
    product.command(case, "analyze")
    chance = ["--stochastic", "binomial", "--step", 1] if trial.random.random() < 0.7 else []
    product.command(case, "ensemble", "--runs", 3, "--workers", 1, *chance)


def readings_of_r0(trial):
    """The set of readings rests on no name and on no order."""
    renamed, _ = rewrites.renamed(trial.case, trial.random)
    readings = []
    for case in (trial.case, rewrites.reordered(renamed, trial.random, interventions=False)):
        outcome = product.command(case, "run")
        if outcome.code:
            return False
        run = outcome.summary["runs"][0]
        values = [
            reading["value"] for reading in run.get("R0_readings") or [{"value": run.get("R0")}]
        ]
        readings.append({("R0", "readings"): np.sort([v for v in values if v is not None])})
    return trial.compare(*readings)
