"""A sample of the public test cases. `make sbml` runs them all."""

import pytest

from tests.sbml import suites

WITH_INFINITY_OR_NAN = ("00951", "01811", "01813")


@pytest.fixture(scope="module")
def folder(public_data):
    if not (public_data / "sbml").is_dir():
        pytest.skip("the public data files hold no SBML")
    return public_data / "sbml"


@pytest.mark.parametrize("first", range(0, 40, 10))
def test_time_courses_are_right_or_out_of_scope(folder, first):
    archive = folder / "test_suite.zip"
    for row in suites.index_of(archive)[first::40]:
        found = suites.verdict(suites.time_course, archive, row)
        may_be_refused = row["excluded_by"] or row["case"] in WITH_INFINITY_OR_NAN
        assert found == suites.RIGHT or (may_be_refused and found.startswith("refused")), row


@pytest.mark.parametrize("case", ["00019", "00028", "00033", "00037"])
def test_a_stochastic_case(folder, case):
    assert suites.verdict(suites.by_chance, folder / "test_suite.zip", case) == suites.RIGHT


@pytest.mark.parametrize("number", [294, 955, 956, 963, 988])
def test_a_published_model(folder, number):
    row = {"id": f"BIOMD{number:010}"}
    assert suites.verdict(suites.published, folder / "biomodels.zip", row) == suites.RIGHT
