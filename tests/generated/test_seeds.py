"""A few dozen generated scenarios. `python -m tests.generated.soak` checks thousands."""

from pathlib import Path

import pytest
import yaml

from tests.generated.case import Case
from tests.generated.checks import values
from tests.generated.checks.examine import CHECKS, INVARIANCES, examine
from tests.generated.checks.trial import Trial
from tests.generated.generator.scenario import generate

KEPT = yaml.safe_load(Path(__file__).with_name("kept.yaml").read_text(encoding="utf-8"))


def assert_agrees(record):
    show = f"python -m tests.generated.soak --show {record.seed}"
    assert record.disagreements == [], f"see the scenario with `{show}`"


def is_plain(seed):
    features = generate(seed).features
    return not any(each.startswith(("groups", "hard capacity", "caution")) for each in features)


@pytest.mark.parametrize("seed", range(24))
def test_a_scenario(seed):
    record = examine(seed)
    assert_agrees(record)
    assert any(record.checks[check.__name__] for check in INVARIANCES)


@pytest.mark.parametrize("name", KEPT)
def test_a_scenario_that_once_showed_a_fault(name):
    trial = Trial(Case(**KEPT[name]))
    trial.make(values.reference)
    assert trial.record.disagreements == []


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.__name__)
def test_a_check_on_the_first_plain_scenario_that_it_applies_to(check):
    # Groups and switches on the state make a run slow, and the test above has them.
    for seed in filter(is_plain, range(100, 900)):
        record = examine(seed, [check], with_reference=False)
        if record.checks[check.__name__]:
            return assert_agrees(record)
    pytest.fail("it applies to no scenario")


def test_a_seed_fixes_its_scenario():
    assert generate(5) == generate(5)
    assert len({generate(seed).yaml for seed in range(50)}) == 50
