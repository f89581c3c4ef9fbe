import numpy as np
import pytest
from scipy import stats

from seir_cli.kernel import graph as g
from seir_cli.kernel.compiler import Compiled, is_available
from seir_cli.kernel.interpreter import Evaluator, Interpreter
from seir_cli.kernel.program import Listing, Program
from seir_cli.solve.methods import streams

LANES, DRAWS = 256, 6


def in_whole_numbers(words):
    """MRG32k3a by its definition."""
    a, b = [int(word) for word in words[:3]], [int(word) for word in words[3:]]
    for _ in range(DRAWS):
        a.append((1403580 * a[-2] - 810728 * a[-3]) % 4294967087)
        b.append((527612 * b[-1] - 1370589 * b[-3]) % 4294944443)
        yield ((a[-1] - b[-1]) % 4294967087 or 4294967087) / 4294967088


@pytest.mark.parametrize("compiled", [False, True][: 1 + is_available()])
@pytest.mark.parametrize(
    ("draw", "expected"),
    [(streams.uniform, lambda u: u), (streams.exponential, lambda u: -np.log(u))],
)
def test_traced_numbers_follow_the_generators_definition(compiled, draw, expected):
    program = Program()
    streams.begin(program)
    for index in range(DRAWS):
        program[program.variable(f"draw {index}")] = draw(program)
    seeds = {name: row.copy() for name, row in streams.seeds(1, 0, LANES).items()}
    memory = seeds | {variable.attr: np.zeros(LANES) for variable in program.variables}
    listing = Listing(program)
    (Compiled(listing, 16, ()) if compiled else Interpreter(listing))(memory, LANES)
    uniform = np.array(
        [list(in_whole_numbers(words)) for words in zip(*seeds.values(), strict=True)]
    )
    found = np.array([memory[f"draw {index}"] for index in range(DRAWS)]).T
    assert found == pytest.approx(expected(uniform), rel=1e-12)


def test_a_run_has_its_seeds_whatever_its_chunk():
    whole, part = streams.seeds(7, 0, 50), streams.seeds(7, 30, 5)
    assert all(np.array_equal(whole[name][30:35], part[name]) for name in whole)


def test_keyed_numbers_are_uniform_and_unrelated_across_times_flows_and_groups():
    runs, cells = 20_000, g.position((1, 3), 1)
    keys = [streams.key_of_moment(g.lift(t)) for t in (1.0, 2.0, 2.5)]
    drawn = Evaluator([streams.keyed(key, first + cells) for key in keys for first in (0, 3)])
    rows = [block[0] for block in drawn(streams.seeds(1, 0, runs), runs)]
    numbers = np.concatenate(rows)
    assert stats.kstest(numbers.ravel(), "uniform").pvalue > 0.001
    assert np.abs(np.corrcoef(numbers) - np.eye(len(numbers))).max() < 4 / np.sqrt(runs)
