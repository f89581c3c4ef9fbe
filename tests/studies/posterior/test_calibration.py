"""A few data sets, which show gross faults. `python -m benchmarks.calibration` makes 400."""

import re

import pytest

from benchmarks.calibration import SCENARIO, UNKNOWNS, calibrate

DRAWS = 2048
UNLIKELY = 0.01


def test_truths_from_the_priors_rank_like_draws_from_the_posterior():
    found = calibrate(range(1, 15), DRAWS)
    assert found.p_value > UNLIKELY
    assert 0.8 <= found.coverage[: len(UNKNOWNS)].mean() <= 0.98


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        pytest.param(r": (cases|admissions)", r": {column: \1, weight: 9}", id="likelihood"),
        pytest.param(r"normal\(0.2, 0.04\)", "normal(0.3, 0.02)", id="prior"),
    ],
)
def test_the_ranks_show_a_wrong_posterior(right, wrong):
    assert calibrate(range(1, 4), DRAWS, re.sub(right, wrong, SCENARIO)).p_value < UNLIKELY
