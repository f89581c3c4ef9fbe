import numpy as np
import pytest

from seir_cli.kernel import graph as g
from seir_cli.kernel.compiler import Compiled, is_available
from seir_cli.kernel.interpreter import Interpreter
from seir_cli.kernel.program import Listing, Program


@pytest.fixture(params=[None, 1, 8, 16][: 1 + 3 * is_available()], ids="width {}".format)
def apply(request):
    """An operation, or a function of a program and nodes, on arrays. No width means NumPy."""
    width = request.param

    def run(operation, *arrays):
        arrays, p = np.broadcast_arrays(*map(np.atleast_1d, arrays)), Program()
        symbols = [g.symbol(f"x{index}") for index in range(len(arrays))]
        value = operation(p, *symbols) if callable(operation) else g.apply(operation, *symbols)
        p[p.variable("found")] = value
        count = len(arrays[0])
        lanes = count + -count % (width or 1)
        memory = {f"x{i}": np.resize(array, lanes).astype(float) for i, array in enumerate(arrays)}
        memory["found"] = np.zeros(lanes)
        (Compiled(Listing(p), width, ()) if width else Interpreter(Listing(p)))(memory, lanes)
        return memory["found"][:count]

    return run
