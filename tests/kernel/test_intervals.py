import numpy as np
import pytest

from seir_cli.kernel import graph as g
from seir_cli.kernel.interpreter import Evaluator
from seir_cli.kernel.intervals import Interval, bounds

X, LOW, HIGH = g.symbol("x"), g.symbol("low"), g.symbol("high")
BY_GROUP, MATRIX = g.symbol("by group", (1, 2)), g.symbol("matrix", (2, 2))
TABLES = {"by group": np.array([[[1.0], [-2]]]), "matrix": np.array([[[1.0], [-3]], [[2], [0.5]]])}
# In these x occurs once, so the bounds are the true range.
TIGHT = [
    g.apply("exp", -(X * X)),
    g.apply("sin", 3 * X),
    g.apply("cos", 1 - X),
    1 / (1 + abs(X)),
    g.apply("pow", X, 6),
    g.apply("pow", X, 5),
    g.apply("pow", 0.5, X),
    g.maximum(g.apply("sqrt", X + 9), 3),
]
LOOSE = [X * (1 - X), g.safe_div(X, 7 + X), g.total(g.mix(MATRIX * X, BY_GROUP * X + 1, 1))]


@pytest.mark.parametrize("formula", TIGHT + LOOSE)
def test_bounds_hold_every_value(formula):
    ends = np.sort(np.random.default_rng(0).uniform(-4, 4, (2, 50)), axis=0)
    found = bounds([formula], X, Interval(LOW, HIGH))[formula]
    low, high = Evaluator(found)(TABLES | {"low": ends[0], "high": ends[1]}, 50)
    xs = np.linspace(*ends, 4001)
    values = Evaluator([formula])(TABLES | {"x": xs.ravel()}, xs.size)[0].reshape(xs.shape)
    assert (low <= values + 1e-12).all() and (values <= high + 1e-12).all()
    if formula in TIGHT:
        assert np.allclose([low, high], [values.min(0), values.max(0)], atol=2e-3)
