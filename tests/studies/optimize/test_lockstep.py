import numpy as np
import pytest

from seir_cli.studies.optimize.lockstep import in_lockstep


def doubling(times):
    def solver(evaluate):
        x = np.ones((1, times))
        for _ in range(times):
            x = evaluate(x)[None]
        return x.tolist()

    return solver


def test_solvers_share_batches_and_get_their_own_results():
    sizes = []

    def evaluate(points):
        sizes.append(points.shape[1])
        return 2 * points[0]

    results = in_lockstep([doubling(3), doubling(1), doubling(2)], evaluate)
    assert results == [[[8, 8, 8]], [[2]], [[4, 4]]]
    assert sizes == [6, 5, 3]


def test_an_interruption_stops_every_solver():
    def evaluate(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        in_lockstep([doubling(3), doubling(2)], evaluate)
