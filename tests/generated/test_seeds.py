"""A few dozen generated scenarios. `python -m tests.generated.soak` checks thousands."""

import pytest

from tests.generated.checks.examine import CHECKS, INVARIANCES, examine
from tests.generated.generator.scenario import generate


def assert_agrees(record):
    show = f"python -m tests.generated.soak --show {record.seed}"
    assert record.disagreements == [], f"see the scenario with `{show}`"


# The last two need a least step to an event, and a first result where a tighter run is too slow.
@pytest.mark.parametrize("seed", [*range(30), 4247, 4194])
def test_a_scenario(seed):
    record = examine(seed)
    assert_agrees(record)
    assert any(record.checks[check.__name__] for check in INVARIANCES)


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.__name__)
def test_a_check_on_the_first_scenario_that_it_applies_to(check):
    for seed in range(100, 300):
        record = examine(seed, [check], with_reference=False)
        if record.checks[check.__name__]:
            return assert_agrees(record)
    pytest.fail("it applies to no scenario")


def test_a_seed_fixes_its_scenario():
    assert generate(5) == generate(5)
    assert len({generate(seed).yaml for seed in range(50)}) == 50
