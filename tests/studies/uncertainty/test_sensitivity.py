import numpy as np
import pytest

from seir_cli.errors import ComputationError
from seir_cli.scenario import loader
from seir_cli.studies.uncertainty.sensitivity import Sensitivity
from tests import kit


def analysed(source, samples, seed=1):
    return Sensitivity(loader.loads(source), samples, seed).run(workers=1)


def of_three(law, metrics, rate=1):
    parameters = {"p": rate, "a": 0, "b": 0, "c": 0}
    return kit.meter(
        end=1, parameters=parameters, uncertain=dict.fromkeys("abc", law), metrics=metrics
    )


def test_the_ishigami_function_has_its_known_indices():
    rate = "sin(a) + 7 * sin(b)^2 + 0.1 * c^4 * sin(a)"
    found = analysed(of_three("uniform(-pi, pi)", {"y": "final(x)"}, rate), 16_384).indices["y"]
    a, b, a_with_c = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    exact = np.array([[a, b, 0], [a + a_with_c, b, a_with_c]]) / (a + b + a_with_c)
    assert found.value == pytest.approx(exact, abs=0.01)
    assert ((found.low < exact) & (exact < found.high)).all()


def test_the_interval_of_a_total_index_has_the_width_that_theory_gives():
    found = analysed(of_three("normal(0, 1)", {"y": "a"}), 1024).indices["y"]
    # The estimate is mean((a - a')^2) / mean(a^2 + a'^2) = 1 - r, and r has a variance of 1 / n.
    assert found.high[1, 0] - found.low[1, 0] == pytest.approx(2 * 1.96 / 32, rel=0.15)


def test_a_single_input_explains_everything():
    source = kit.meter(end=1, uncertain={"p": "uniform(1, 2)"}, metrics={"y": "final(x)"})
    assert analysed(source, 256).indices["y"].value == pytest.approx(np.ones((2, 1)), abs=0.02)


def test_a_metric_that_is_steady_or_sometimes_null_is_named():
    metrics = {"steady": "p", "late": "first_time(x > a)", "sum": "a + 2 * b + 0 * c"}
    result = analysed(of_three("uniform(0, 2)", metrics), 256)
    assert not result.indices["steady"].value.any()
    assert np.isnan(result.indices["late"].value).all()
    assert result.indices["sum"].value == pytest.approx(np.array([[0.2, 0.8, 0]] * 2), abs=0.02)
    assert "steady is the same in every run" in result.notices[0]
    assert "late has no indices" in " ".join(result.warnings)


def test_failed_samples_are_left_out_and_reported():
    # The root fails where c is below 0.1, which says nothing of a and b.
    metrics = {"sum": "a + 2 * b", "root": "sqrt(c - 0.1)"}
    result = analysed(of_three("uniform(0, 1)", metrics), 1024)
    assert result.indices["sum"].value == pytest.approx(np.array([[0.2, 0.8, 0]] * 2), abs=0.03)
    assert result.failed == pytest.approx(0.1 * 5 * 1024, abs=5)
    assert "of 1,024 samples hold a failed run" in " ".join(result.warnings)
    with pytest.raises(ComputationError, match="Narrow the distributions"):
        analysed(of_three("uniform(-1, 1)", metrics), 64)
