"""Which checks a seed gets."""

import random

from tests.generated.checks import chance, commands, invariances, values
from tests.generated.checks.trial import Trial
from tests.generated.generator.scenario import generate

# Each seed gets one of these that applies to it, drawn with these weights.
INVARIANCES = {
    invariances.renaming: 14,
    invariances.reordering: 14,
    invariances.flows_as_a_list: 5,
    invariances.anchors_and_merges: 6,
    invariances.in_several_files: 9,
    invariances.again_from_the_summary: 4,
    invariances.other_executor: 12,
    invariances.other_rows: 8,
    invariances.more_metrics: 16,
    invariances.more_people: 14,
    invariances.more_workers: 0.4,
}
# The share of the seeds that get each further check, where it applies. Each costs a run or more.
SHARES = {
    values.what_if: 0.1,
    values.sweep: 0.025,
    values.sweep_of_stages: 0.05,
    values.r0_and_growth_rate: 0.15,
    values.drawn_inputs: 0.07,
    values.short_fixed_steps: 0.03,
    values.default_infections: 0.02,
    values.exact_columns: 0.5,
    commands.valid_means_answered: 0.1,
    commands.fits_the_schema: 1,
    commands.trajectory_file: 0.05,
    commands.readings_of_r0: 0.02,
    chance.same_first_runs: 0.02,
    chance.arrivals_by_chance: 0.2,
    chance.everyone_is_kept: 0.1,
    chance.crowds_by_chance: 0.04,
}
CHECKS = (*INVARIANCES, *SHARES)


def examine(seed, checks=None, *, with_reference=True):
    """Check a seed against the reference, and by `checks`, or else by those that it picks."""
    trial = Trial(generate(seed))
    if with_reference:
        trial.make(values.reference)
    if trial.record.disagreements:  # The other checks would only find the same fault again.
        return trial.record
    if checks is None:
        draws = random.Random(f"checks {seed}")
        checks = [check for check, share in SHARES.items() if draws.random() < share]
        while not trial.make(*draws.choices(list(INVARIANCES), INVARIANCES.values())):
            pass
    for check in checks:
        trial.make(check)
    return trial.record
