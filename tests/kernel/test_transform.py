import numpy as np
import pytest
from pytest import approx

from seir_cli.kernel import graph as g
from seir_cli.kernel.interpreter import Evaluator
from seir_cli.kernel.transform import derivative

X = g.symbol("x")
POINTS = np.array([0.3, 1.7])


@pytest.mark.parametrize(
    ("node", "slope"),
    [
        (g.apply("exp", -X * X), lambda x: -2 * x * np.exp(-x * x)),
        (g.apply("log", X) / X, lambda x: (1 - np.log(x)) / x**2),
        (g.apply("pow", X, X), lambda x: x**x * (1 + np.log(x))),
        (g.apply("sin", X) * g.apply("cos", X), lambda x: np.cos(2 * x)),
        (g.safe_div(g.apply("sqrt", X), 1 + X), lambda x: (1 - x) / (2 * x**0.5 * (1 + x) ** 2)),
        (abs(X - 1) + g.maximum(X, 1) + g.minimum(3 * X, 2), lambda x: np.array([2, 2])),
        (g.where(X > 1, X * X, 5), lambda x: 2 * x * (x > 1)),
    ],
)
def test_derivatives_are_exact_to_rounding(node, slope):
    [found] = Evaluator(derivative([node], {X: g.ONE}))({"x": POINTS}, 2)
    assert found == approx(slope(POINTS), rel=1e-14)
