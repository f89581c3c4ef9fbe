"""What `check` calls valid, the other commands answer or refuse clearly."""

import json

import numpy as np
from jsonschema import Draft7Validator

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


def fits_the_schema(trial):
    plain = json.loads(json.dumps(trial.case.document))  # To an editor, keys are text.
    trial.record.compared += 1
    for error in Draft7Validator(product.schema()).iter_errors(plain):
        trial.disagree(f"the schema refuses {error.json_path}: {error.message}")


def trajectory_file(trial):
    """Each value has one cell, in a row that is blank along the axes that it lacks."""
    case = rewrites.edited(trial.case, what_if={})
    groups = case.document.get("groups", {})
    rows = product.command(case, "run").succeeded().rows("trajectory.csv")
    times = list(dict.fromkeys(row["t"] for row in rows))
    expected = {key: v for key, v in trial.result.items() if key[0] in ("compartment", "shown")}
    found = {key: np.full(value.shape, np.nan) for key, value in expected.items()}
    for (_, name), values in found.items():
        lengths = dict(zip(groups, values.shape[1:], strict=False))  # Rt has none.
        for row in filter(lambda row, name=name: row[name], rows):
            if any(bool(row[axis]) != (length > 1) for axis, length in lengths.items()):
                return trial.disagree(f"{name} is in a row with other axes than its own")
            place = [groups[axis].index(row[axis]) if row[axis] else 0 for axis in lengths]
            values[times.index(row["t"]), *place] = float(row[name])
    return trial.compare(found, expected)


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
