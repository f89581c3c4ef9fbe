"""What `check` calls valid, the other commands answer or refuse clearly."""

import numpy as np

from tests.generated.checks import product, rewrites


def _valid(trial):
    outcome = product.command(trial.case, "check")
    if outcome.code:
        raise product.Refused(f"refused: `check` said: {outcome.stderr}")


def run_command(trial):
    _valid(trial)
    outcome = product.command(trial.case, "run")
    if outcome.code:
        # A what-if may be to blame, and has a check of its own.
        if "what_if" not in trial.case.document:
            raise product.Refused(f"refused: {outcome.stderr}")
        return
    trial.compare(product.metric_quantities(outcome.summary["runs"][0]["metrics"]), _metrics(trial))


def _metrics(trial):
    return {key: value for key, value in trial.result.items() if key[0] == "metric"}


def analyze_command(trial):
    _valid(trial)
    product.command(trial.case, "analyze")


def ensemble_command(trial):
    _valid(trial)
    chance = ["--stochastic", "binomial", "--step", 1] if trial.random.random() < 0.7 else []
    product.command(trial.case, "ensemble", "--runs", 3, "--workers", 1, *chance)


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
