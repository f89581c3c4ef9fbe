import numpy as np
import pytest

from seir_cli.kernel import graph as g
from seir_cli.kernel.compiler import Compiled
from seir_cli.kernel.interpreter import Evaluator, Interpreter
from seir_cli.kernel.iteration import iterate
from seir_cli.kernel.matrices import Basis
from seir_cli.kernel.program import Listing, Program
from seir_cli.kernel.transform import derivative, transposed

X = g.symbol("x")


def square_root(x):
    def by_heron(state):
        [root] = state
        return abs(root * root - x) > 1e-14 * x, [(root + x / root) * 0.5]

    return iterate([1], by_heron)[0]


def test_a_loop_has_a_value_and_a_slope_in_each_lane():
    values, root = np.array([0.01, 2, 1e9]), square_root(square_root(X))
    found = Evaluator([root, *derivative([root], {X: g.ONE})])({"x": values}, 3)
    assert found[0] == pytest.approx(values**0.25, rel=1e-13)
    assert found[1] == pytest.approx(0.25 * values**-0.75, rel=1e-9)


@pytest.mark.parametrize("executor", [Interpreter, lambda listing: Compiled(listing, 4, ())])
def test_a_lane_that_skips_a_branch_skips_its_loops(executor):
    p = Program()
    p.declare(X)
    with p.loop(lambda: p[X > 2]):  # the root of a negative number would never settle
        p[X] = square_root(p[X])
    memory = {"x": np.array([-1, 1.5, 3, 81])}
    executor(Listing(p))(memory, 4)
    assert memory["x"] == pytest.approx([-1, 1.5, 3**0.5, 3**0.5])


def test_a_map_has_a_matrix_a_transpose_and_an_inverse():
    random = np.random.default_rng(0)
    table, weight = g.symbol("table", (3, 3, 1)), g.symbol("weight", (1, 3, 2))
    memory = {x.attr: random.random((*x.shape, 1)) for x in (table, weight)}
    unknowns = [g.symbol("a", (1, 3, 2)), g.symbol("b")]
    basis = Basis([x.shape for x in unknowns], 3)

    def apply(parts):
        a, b = (g.broadcast(x, shape) for x, shape in zip(parts, basis.shapes, strict=True))
        return [9 * a - g.mix(table, a / weight, 1) + g.pick(a, 2, 1) + b, g.total(a) - b]

    matrix = basis.matrix(apply)
    backwards = basis.matrix(lambda at: transposed(apply(unknowns), unknowns, at))
    nodes = [matrix, backwards, basis.inverse(matrix)]
    found = [x.reshape(7, 7).T for x in Evaluator(nodes)(memory)]
    expected = -np.ones((7, 7))
    expected[6, :6] = expected[:6, 6] = 1
    expected[:6, :6] = 9 * np.eye(6) + np.kron(np.eye(3), [[0, 1], [0, 1]])
    mixing = np.kron(memory["table"].reshape(3, 3).T, np.eye(2))
    expected[:6, :6] -= mixing / memory["weight"].ravel()
    for ours, theirs in zip(found, [expected, expected.T, np.linalg.inv(expected)], strict=True):
        assert ours == pytest.approx(theirs, abs=1e-13)
