"""Which checks a seed gets."""

import random

from tests.generated.checks import chance, commands, invariances, values
from tests.generated.checks.trial import Trial
from tests.generated.generator.scenario import generate

# The share of the seeds that get each check, where it applies. Each costs a run or more.
SHARES = {
    values.what_if: 0.1,
    values.sweep: 0.025,
    values.drawn_inputs: 0.07,
    values.short_fixed_steps: 0.03,
    values.default_infections: 0.02,
    invariances.renaming: 0.025,
    invariances.reordering: 0.025,
    invariances.other_executor: 0.025,
    invariances.other_rows: 0.02,
    invariances.more_metrics: 0.04,
    invariances.more_people: 0.025,
    invariances.more_workers: 0.005,
    commands.run_command: 0.015,
    commands.analyze_command: 0.015,
    commands.ensemble_command: 0.015,
    commands.readings_of_r0: 0.02,
    chance.same_first_runs: 0.02,
    chance.arrivals_by_chance: 0.2,
}


def examine(seed, checks=None, *, with_reference=True):
    """Check a seed against the reference, and by `checks`, or else by those that it picks."""
    if checks is None:
        draw = random.Random(f"checks {seed}").random
        checks = [check for check, share in SHARES.items() if draw() < share]
    trial = Trial(generate(seed))
    if with_reference:
        trial.make(values.reference)
    # The other checks would only find the same fault again.
    if not trial.record.disagreements:
        for check in checks:
            trial.make(check)
    return trial.record
