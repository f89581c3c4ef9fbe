"""A program gives in JavaScript what it gives in NumPy. These are here for the browser."""

from importlib.resources import files
from itertools import product

import numpy as np
import pytest

from seir_cli.kernel import graph as g
from seir_cli.kernel import javascript
from seir_cli.kernel.interpreter import Interpreter
from seir_cli.kernel.program import Listing, Program

LIBRARY = files("seir_cli.kernel").joinpath("javascript.js").read_text(encoding="utf-8")
EDGES = [0, 1, -1, 0.5, -2.5, 3, 3 - 1e-14, 1e-300, 1e300, np.inf, -np.inf, np.nan]
X = g.symbol("x")


@pytest.fixture
def assert_agrees(reader):
    def compare(program, **given):
        listing = Listing(program)
        script = javascript.translate(listing)
        memory = {each.attr: np.zeros((*each.shape, 1)) for each in program.variables}
        memory |= {name: np.array(value, float) for name, value in given.items()}
        found = reader.page.evaluate(
            f"""given => {{
              const TIE = {g.TIE};
              {LIBRARY}
              const memory = given.map((x) => Float64Array.from(x));
              ({script.text})()(memory);
              return memory.map((x) => [...x]);
            }}""",
            [memory[name].ravel().tolist() for name in script.names],
        )
        with np.errstate(all="ignore"):
            Interpreter(listing)(memory, 1)
        for name, values in zip(script.names, found, strict=True):
            np.testing.assert_allclose(values, memory[name].ravel(), rtol=1e-14, err_msg=name)

    return compare


def test_every_operation_at_the_edges(assert_agrees):
    pairs = np.array(list(product(EDGES, EDGES))).T[..., np.newaxis]
    p, (a, b) = Program(), (g.symbol(name, (pairs.shape[1],)) for name in "ab")
    for op in "neg", "abs", "exp", "log", "sqrt", "sin", "cos", "tanh", "atan", "floor", "whole":
        p[p.variable(op, a.shape)] = g.apply(op, a)
    for op in "add", "sub", "mul", "div", "safe_div", "pow", "min", "max":
        p[p.variable(op, a.shape)] = g.apply(op, a, b)
    for op, slack in product(sorted(g.COMPARISONS), (0, g.TIE)):
        if not (op == "eq" and slack):
            p[p.variable(f"{op} {slack}", a.shape)] = g.compare(op, a, b, slack)
    assert_agrees(p, a=pairs[0], b=pairs[1])


def test_loops_and_branches(assert_agrees):
    p = Program()
    n, count = p.local(X), p.variable("count")
    with p.loop(lambda: p[n] > 1):
        is_even = g.equal(g.floor(p[n] / 2) * 2, p[n])
        with p.when(is_even):
            p[n] = p[n] / 2
        with p.when(~is_even):
            p[n] = 3 * p[n] + 1
        p[count] = p[count] + 1
    for x in 1, 27:
        assert_agrees(p, x=[x])


def test_no_index_leaves_its_array(assert_agrees):
    p = Program()
    p[p.variable("found")] = g.lookup("table", X)
    p.store("rows", X, X + 7)
    for x in -5, 1, 1e300, np.nan:
        assert_agrees(p, x=[x], table=[10, 20, 30], rows=np.zeros((3, 1)))


def test_operations_along_axes(assert_agrees):
    random = np.random.default_rng(0)
    p, m, y = Program(), g.symbol("m", (3, 2, 3)), g.symbol("y", (5, 2, 3))
    results = [
        g.shift(y, y.shape, 0) + g.position(y.shape, 2),
        g.shift(y, y.shape, 1) * g.onehot(y.shape, 0, 3),
        g.mix(m, y, 2),
        g.mix(g.swap(m, m.shape, 2), y, 2),
        y / g.total(y, [1]),
        g.stack([g.pick(y, 0, 4), g.largest(y), g.total(y, [0, 2])], (3, 2, 3)),
        g.pick_all(y, [(0, 3), (1, 1), (2, 2)]),
    ]
    for index, node in enumerate(results):
        p[p.variable(f"result {index}", node.shape)] = node
    assert_agrees(p, m=random.random((3, 2, 3, 1)), y=random.random((5, 2, 3, 1)))


def test_a_program_that_calls_python_is_refused():
    p = Program()
    p[p.variable("y")] = g.external(np.cbrt, X)
    with pytest.raises(javascript.UnsupportedError):
        javascript.translate(Listing(p))
