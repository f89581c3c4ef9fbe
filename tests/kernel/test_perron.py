import numpy as np
import pytest

from seir_cli.kernel import graph as g
from seir_cli.kernel.compiler import Compiled
from seir_cli.kernel.interpreter import Evaluator, Interpreter
from seir_cli.kernel.matrices import Basis
from seir_cli.kernel.perron import spectral_radius
from seir_cli.kernel.program import Listing, Program
from seir_cli.kernel.transform import derivative, substitute

EXECUTORS = {"numpy": Interpreter, "compiled": lambda listing: Compiled(listing, 8, ())}


def radius_of(matrix):
    size = matrix.shape[0]
    return spectral_radius(lambda x: [g.mix(matrix, x[0], 1)], Basis([(1, size)], 2))


def in_lanes(matrices):
    return np.ascontiguousarray(np.transpose(matrices))


def by_lapack(matrices):
    return np.abs(np.linalg.eigvals(matrices)).max(axis=-1)


def hard_matrices(n, seed):
    random, half, eye = np.random.default_rng(seed), n // 2, np.eye(n)
    dense, places = random.random((n, n)), np.arange(n)
    same_half = (places < half) == (places < half)[:, None]
    scales = 10 ** random.uniform(-3, 3, n)
    twins = np.kron(np.eye(2), dense[:half, :half])
    return {
        "dense": dense,
        "zero": 0 * dense,
        "tiny": 1e-200 * dense,
        "huge": 1e200 * dense,
        "identity": 2 * eye,
        "isolated": dense * eye,
        "nearly tied": np.diag(1 + 1e-7 * dense[0]) + 1e-9 * dense,
        "weakly joined": np.diag(1 + 1e-2 * dense[0]) + 1e-4 * dense,
        "twins": twins,
        "twins a hair apart": twins * np.where(places < half, 1, 1 + 1e-8),
        "two strains": dense * same_half,
        "one feeds the other": dense * (same_half | (places < half)),
        "host and vector": dense * ~same_half * np.where(places < half, 1e3, 1e-3),
        "few hosts left": dense * ~same_half * np.where(places < half, 1e-10, 1),
        "cycle": np.roll(eye, 1, axis=0) * (0.5 + dense),
        "even cycle": np.roll(eye, 1, axis=0),
        "triangle": np.tril(dense),
        "chain of equals": eye + np.eye(n, k=1),
        "nilpotent": np.tril(dense, -1),
        "empty groups": dense * (places % 3 > 0)[:, None] * (places % 5 > 0),
        "badly scaled": dense * scales / scales[:, None],
        "sparse": dense * (random.random((n, n)) < 2 / n),
        "neighbours": np.eye(n, k=1) + np.eye(n, k=-1),
        "one entry": np.diag(places == 1) * 3.0,
    }


@pytest.mark.parametrize("size", [2, 4, 16, 50])
@pytest.mark.parametrize("executor", EXECUTORS)
def test_the_radius_is_right_whatever_came_before(executor, size):
    p, symbols = Program(), [g.symbol(name, (size, size)) for name in "ab"]
    radius = radius_of(symbols[0])
    for symbol in symbols:
        p[p.variable(f"of {symbol.attr}")] = substitute([radius], {symbols[0]: symbol})[0]
    run = EXECUTORS[executor](Listing(p))
    for seed in range(3):
        names, matrices = zip(*hard_matrices(size, seed).items(), strict=True)
        given = {"a": np.roll(matrices, seed + 1, axis=0), "b": np.array(matrices)}
        memory = {name: in_lanes(x) for name, x in given.items()}
        memory |= {f"of {name}": np.zeros(len(names)) for name in given}
        run(memory, len(names))
        for name, found in ("a", np.roll(memory["of a"], -seed - 1)), ("b", memory["of b"]):
            for kind, ours, theirs in zip(names, found, by_lapack(matrices), strict=True):
                assert ours == pytest.approx(theirs, rel=1e-9, abs=0), (name, kind)


@pytest.mark.parametrize("kind", ["dense", "host and vector", "weakly joined", "triangle"])
def test_the_slope_agrees_with_a_difference(kind):
    values = hard_matrices(6, 0)[kind]
    change = values * np.random.default_rng(1).normal(size=values.shape)
    matrix, rate = g.symbol("k", (6, 6)), g.symbol("rate", (6, 6))
    slope = Evaluator(derivative([radius_of(matrix)], {matrix: rate}))
    [found] = slope({"k": in_lanes([values]), "rate": in_lanes([change])})
    above, below = by_lapack([values + 1e-7 * change, values - 1e-7 * change])
    assert found[0] == pytest.approx((above - below) / 2e-7, rel=1e-6)


@pytest.mark.parametrize("entry", [np.nan, np.inf])
def test_an_entry_that_is_not_finite_spoils_only_its_own_lane(entry):
    matrices = np.array([np.eye(4), np.ones((4, 4))])
    matrices[0, 1, 2] = entry
    [found] = Evaluator([radius_of(g.symbol("k", (4, 4)))])({"k": in_lanes(matrices)}, 2)
    assert np.isnan(found[0])
    assert found[1] == pytest.approx(4, rel=1e-14)
