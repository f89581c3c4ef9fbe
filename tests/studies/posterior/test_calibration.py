"""A few data sets, which show gross faults. `python -m benchmarks.calibration` makes 400."""

import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor

import pytest

from benchmarks.calibration import SCENARIO, UNKNOWNS, calibrate

DRAWS = 2048
UNLIKELY = 0.01


@pytest.fixture(scope="module")
def calibrated():
    """In a new process, where `benchmarks` holds OpenBLAS to one thread, as the command does.

    On a busy machine its threads make the sampler several times slower.
    """
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield lambda sets, text: pool.submit(calibrate, range(1, sets + 1), DRAWS, text).result()


def test_truths_from_the_priors_rank_like_draws_from_the_posterior(calibrated):
    found = calibrated(14, SCENARIO)
    assert found.p_value > UNLIKELY
    assert 0.8 <= found.coverage[: len(UNKNOWNS)].mean() <= 0.98


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        pytest.param(r": (cases|admissions)", r": {column: \1, weight: 9}", id="likelihood"),
        pytest.param(r"normal\(0.2, 0.04\)", "normal(0.3, 0.02)", id="prior"),
    ],
)
def test_the_ranks_show_a_wrong_posterior(calibrated, right, wrong):
    assert calibrated(3, re.sub(right, wrong, SCENARIO)).p_value < UNLIKELY
