"""Each executor runs a traced program as plain Python would, lane by lane."""

import numpy as np
import pytest
from pytest import approx

from seir_cli.kernel import graph as g
from seir_cli.kernel.compiler import Compiled
from seir_cli.kernel.interpreter import Interpreter
from seir_cli.kernel.program import Listing, Program

X = g.symbol("x")


@pytest.fixture(params=["numpy", "width 1", "width 4"])
def execute(request):
    def run(program, **memory):
        listing, lanes = Listing(program), len(memory["x"])
        for variable in program.variables:
            memory.setdefault(variable.attr, np.zeros((*variable.shape, lanes)))
        memory = {name: np.array(value, float) for name, value in memory.items()}
        width = request.param.partition(" ")[2]
        (Compiled(listing, int(width), ()) if width else Interpreter(listing))(memory, lanes)
        return memory

    return run


def test_lanes_loop_and_branch_on_their_own(execute):
    p = Program()
    n, count = p.local(X), p.variable("count")
    with p.loop(lambda: p[n] > 1):
        is_even = g.equal(g.apply("floor", p[n] / 2) * 2, p[n])
        with p.when(is_even):
            p[n] = p[n] / 2
        with p.when(~is_even):
            p[n] = 3 * p[n] + 1
        p[count] = p[count] + 1
    assert execute(p, x=[1, 6, 27, 97])["count"].tolist() == [0, 8, 111, 118]


def test_zero_over_zero_and_nan_behave_alike(execute):
    p = Program()
    p[p.variable("share")] = g.safe_div(X, X * X)
    p[p.variable("most")] = g.maximum(X, 1) + g.minimum(1, X)
    memory = execute(p, x=[0, 2, np.nan, -4])
    assert memory["share"] == approx([0, 0.5, np.nan, -0.25], nan_ok=True)
    assert memory["most"] == approx([1, 3, np.nan, -3], nan_ok=True)


def test_no_index_leaves_its_array(execute):
    p = Program()
    p[p.variable("found")] = g.lookup("table", X)
    p.store("rows", X, X * 0 + 7)
    memory = execute(p, x=[-5, 1, 1e300, np.nan], table=[10, 20, 30], rows=np.zeros((3, 4)))
    assert memory["found"].tolist() == [10, 20, 30, 30]
    assert memory["rows"].T.tolist() == [[7, 0, 0], [0, 7, 0], [0, 0, 7], [0, 0, 7]]


def test_mixing_along_either_axis_is_a_matrix_product(execute):
    random = np.random.default_rng(0)
    rows, columns = random.random((5, 5, 1, 4)), random.random((7, 1, 7, 4))
    values = random.random((1, 5, 7, 4))
    p, y = Program(), g.symbol("y", (1, 5, 7))
    mixed = g.mix(g.symbol("a", (5, 5, 1)), g.mix(g.symbol("b", (7, 1, 7)), y, 2), 1)
    p[p.variable("mixed", y.shape)] = mixed
    found = execute(p, x=[0] * 4, a=rows, b=columns, y=values)["mixed"][0]
    expected = np.einsum("jil,nml,jnl->iml", rows[:, :, 0], columns[:, 0], values[0])
    assert found == approx(expected, rel=1e-14)


def test_shifts_and_transposes_are_numpys(execute):
    random = np.random.default_rng(0)
    matrix, values = random.random((3, 2, 3, 4)), random.random((5, 2, 3, 4))
    p, m, y = Program(), g.symbol("m", (3, 2, 3)), g.symbol("y", (5, 2, 3))
    p[p.variable("later", y.shape)] = g.shift(y, y.shape, 0) + g.position(y.shape, 2)
    p[p.variable("older", y.shape)] = g.shift(y, y.shape, 1)
    p[p.variable("arriving", y.shape)] = g.mix(g.swap(m, m.shape, 2), y, 2)
    memory = execute(p, x=[0] * 4, m=matrix, y=values)
    assert memory["later"] == approx(np.insert(values[:-1], 0, 0, axis=0) + np.arange(3)[:, None])
    assert memory["older"] == approx(np.insert(values[:, :-1], 0, 0, axis=1))
    assert memory["arriving"] == approx(np.einsum("tafl,safl->satl", matrix, values))


def test_what_needs_all_groups_waits_for_them(execute):
    values = np.random.default_rng(0).random((1, 5, 4))
    p, y = Program(), g.symbol("y", (1, 5))
    squares, last = y * y + 1, p.variable("last")
    expected = values * values + 1
    cases = {
        "own": (squares * squares, expected**2),
        "shifted": (g.shift(squares, y.shape, 1), np.insert(expected[:, :-1], 0, 0, axis=1)),
        "picked": (squares - g.pick(squares, 1, 4), expected - expected[:, 4:]),
        "shares": (squares / (g.total(squares) + 1), expected / (expected.sum(axis=1) + 1)),
    }
    for name, (value, _) in cases.items():
        p[p.variable(name, y.shape)] = value
    p[last] = g.largest(squares)
    p[last] = X
    memory = execute(p, x=[1, 2, 3, 4], y=values)
    assert all(memory[name] == approx(wanted) for name, (_, wanted) in cases.items())
    assert memory["last"].tolist() == [1, 2, 3, 4]


def test_a_value_is_put_back_after_a_branch_or_a_round_has_changed_it(execute):
    p = Program()
    kept, seen, rounds = p.variable("kept"), p.variable("seen"), p.local(0)
    first = p[kept]
    with p.when(X > 2):
        p[kept] = 9
    p[kept] = first
    with p.loop(lambda: p[rounds] < 2):
        p.disposable(kept)
        p[kept] = first
        with p.loop(lambda: p[kept] < 7):
            p.update({kept: p[kept] + 1, seen: p[seen] + 1})
        p[rounds] = p[rounds] + 1
    assert execute(p, x=[1, 2, 3, 4], kept=[5] * 4)["seen"].tolist() == [4] * 4


def test_machine_code_is_never_given_an_array_of_the_wrong_size():
    p = Program()
    p[p.variable("y")] = X
    with pytest.raises(ValueError, match="layout"):
        Compiled(Listing(p), 4, ())({"x": np.zeros(4), "y": np.zeros(8)}, 8)
