import numpy as np
import pytest

from seir_cli.reproduction.spectrum import leading_eigenvalue


@pytest.mark.parametrize(
    ("travel", "spread", "drift"), [(0.01, 0.2, 0), (0.01, 1e-3, 0), (0, 0.2, 0), (0.3, 1e-4, 0.5)]
)
def test_regions_in_a_ring_that_almost_tie(travel, spread, drift):
    stay = np.eye(250)
    onwards, back = np.roll(stay, 1, axis=0), np.roll(stay, -1, axis=0)
    mixing = (1 - 2 * travel) * stay + travel * ((1 + drift) * onwards + (1 - drift) * back)
    matrix = np.random.default_rng(0).uniform(1 - spread, 1 + spread, (250, 1)) * mixing
    expected = np.linalg.eigvals(matrix).real.max()
    assert leading_eigenvalue(matrix.__matmul__, 250) == pytest.approx(expected, rel=1e-11)


def test_hosts_and_vectors_have_eigenvalues_of_both_signs():
    matrix = np.kron([[0, 2], [8, 0]], np.diag(np.linspace(0.1, 1, 100)))
    assert leading_eigenvalue(matrix.__matmul__, 200) == pytest.approx(4, rel=1e-11)


def test_a_map_that_is_not_finite_has_none():
    assert np.isnan(leading_eigenvalue(lambda vector: vector * np.inf, 5))
