"""A small run as a whole process, against the least that a script could do."""

import compileall
import tempfile
from collections.abc import Iterator
from pathlib import Path

import seir_cli
from benchmarks.harness import Row, process

_SCRIPT = """
import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import solve_ivp

def slope(t, y):
    s, e, i, r = y
    return [-1.75 * s * i, 1.75 * s * i - 0.2 * e, 0.2 * e - 0.5 * i, 0.5 * i]

found = solve_ivp(slope, (0, 100), [0.9999, 0, 0.0001, 0], t_eval=np.arange(101), rtol=1e-6)
np.savetxt("out.csv", np.column_stack([found.t, found.y.T]), delimiter=",")
plt.plot(found.t, found.y.T)
plt.savefig("out.png")
"""
_COMMANDS = ("run sfu_toy", "run sfu_toy --no-plot", "--help")
_REPEATS = 7


def rows() -> Iterator[Row]:
    # pip wrote the script's libraries as bytecode, which an editable install may lack.
    compileall.compile_dir(Path(seir_cli.__file__).parent, quiet=1)
    processes = [["-c", _SCRIPT], *(["-m", "seir_cli", *line.split()] for line in _COMMANDS)]
    with tempfile.TemporaryDirectory() as name:
        # Taking turns spreads a machine's slow spells over both sides.
        rounds = [[process(each, Path(name))[0] for each in processes] for _ in range(_REPEATS)]
    theirs, ours, without_plots, for_help = map(min, zip(*rounds, strict=True))
    note = f"{without_plots:.2f} s with `--no-plot`; `seir --help` {for_help:.2f} s"
    yield Row("`seir run sfu_toy`", "a minimal script", ours, theirs, "s", 0.9, note)
