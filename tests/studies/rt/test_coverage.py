"""The default interval against simulated epidemics whose Rt is known."""

import pytest

from tests.studies.rt.epidemics import SETTINGS, score

QUICK = [
    "Poisson, zero weekends, changing",
    "Transmission",
    "Reporting, zero weekends, changing",
    "Reporting, 3-day window, zero weekends",
    "Transmission, 10-day window",
    "Transmission, 21 days of data",
    "Transmission, weekly, SI 2.6",
]


@pytest.mark.parametrize("level", [10, 10_000])
@pytest.mark.parametrize("name", QUICK)
def test_the_interval_holds_the_truth_and_is_no_wider_than_it_need_be(name, level):
    setting = SETTINGS[name]
    found = score(setting, level, 40 if setting.days < 50 else 10)
    assert found.coverage >= 0.9
    assert found.width < 1.4


@pytest.mark.parametrize("level", [10, 10_000])
def test_clean_counts_get_about_the_interval_of_cori(level):
    found = score(SETTINGS["Poisson"], level, 10)
    assert found.coverage >= 0.9
    assert 0.95 < found.width_to_cori < 1.15
