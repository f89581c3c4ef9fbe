"""Chooses NumPy or compiled code for a batch, and its chunk size, whatever the workers."""

from __future__ import annotations

import math
from collections.abc import Callable, Container
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from seir_cli.errors import InputError, suggest
from seir_cli.kernel.graph import Node
from seir_cli.kernel.interpreter import Interpreter
from seir_cli.kernel.program import Listing, Memory

EngineName: TypeAlias = Literal["numpy", "compiled"]
Runner: TypeAlias = Callable[[Memory, int], None]
ENGINES = ("auto", "numpy", "compiled")

# Rough costs in seconds; only their ratios matter.
_COMPILE_BASE, _COMPILE_EACH, _COMPILE_GROUPED = 0.06, 1e-4, 5e-4
_SCALAR_CALL, _ARRAY_CALL, _NUMPY_ELEMENT, _NATIVE_ELEMENT = 1.2e-7, 1e-6, 6e-10, 4e-10
_BLAS_PRODUCT, _NATIVE_PRODUCT = 4e-11, 1e-9
_CHUNK_VALUES = 4_000_000
_MOST_LANES = {"compiled": 8192, "numpy": 2048}
_FEWEST_CHUNKS, _FEWEST_LANES = 16, 64
_FEWEST_RUNS_IN_A_VECTOR, _MOST_VARIABLES_IF_WIDE = 4, 24
_SECONDS_PER_CALL, _FAST_ENOUGH = 0.25, 20
_MOST_STEPS_PER_CALL = {"compiled": 2048, "numpy": 64}


@dataclass(frozen=True)
class Executor:
    """`lanes` runs make a chunk; a call returns after `steps_per_call` steps at most.

    Compiling pays if a run takes more than `break_even` steps.
    """

    name: EngineName
    width: int
    lanes: int
    steps_per_call: int
    break_even: float
    optimizes: bool

    def runner(self, listing: Listing, shared: Container[str]) -> Runner:
        if self.name == "numpy" or listing.needs_python:
            return Interpreter(listing)
        from seir_cli.kernel.compiler import Compiled

        return Compiled(listing, self.width, shared, self.optimizes)


def choose(
    wanted: str,
    advance: Listing,
    runs: int,
    steps: float,
    values_per_lane: int,
    most_lanes: int | None,
) -> Executor:
    if wanted not in ENGINES:
        raise InputError(f"'{wanted}' is not an engine.", None, suggest(wanted, ENGINES))
    nodes = [node for node in advance.nodes if node not in advance.invariant]
    step = _StepCost.of(nodes, runs)
    break_even = step.break_even
    name = _name(wanted, advance, steps > break_even)
    width = 1 if name == "numpy" else _width(advance, runs)

    largest = max(node.size for node in advance.nodes if node.op != "symbol")
    values = values_per_lane + (40 * largest if name == "numpy" else 0)
    lanes = min(most_lanes or _MOST_LANES[name], _CHUNK_VALUES // values)
    if name == "compiled":  # several chunks, so that every core gets some
        lanes = min(lanes, max(runs // _FEWEST_CHUNKS, _FEWEST_LANES))
    lanes = max(lanes // width, 1) * width
    in_a_chunk = _StepCost.of(nodes, min(lanes, runs))
    seconds = in_a_chunk.with_numpy if name == "numpy" else in_a_chunk.compiled
    steps_per_call = max(1, min(_MOST_STEPS_PER_CALL[name], int(_SECONDS_PER_CALL / seconds)))
    return Executor(name, width, lanes, steps_per_call, break_even, step.optimizes)


def can_compile(listing: Listing) -> bool:
    if listing.needs_python:
        return False
    from seir_cli.kernel import compiler

    return compiler.is_available()


def _width(advance: Listing, runs: int) -> int:
    """Two vectors at once hide each operation's latency, if the registers can hold both."""
    from seir_cli.kernel.compiler import has_wide_registers

    if runs < _FEWEST_RUNS_IN_A_VECTOR:
        return 1
    held = sum(variable.size for variable in advance.program.variables)
    return 16 if held <= _MOST_VARIABLES_IF_WIDE and has_wide_registers() else 8


class _StepCost(NamedTuple):
    """In seconds, for one step of all runs."""

    with_numpy: float
    compiled: float
    compiling: float
    optimizes: bool

    @classmethod
    def of(cls, nodes: list[Node], runs: int) -> _StepCost:
        grouped = sum(bool(node.shape) for node in nodes)
        operations = sum(max(len(node.args) - 1, 1) for node in nodes)
        arrays = operations if runs > 1 else grouped
        elements = runs * sum(node.size * max(len(node.args) // 4, 1) for node in nodes)
        products = runs * sum(n.size * n.args[0].shape[0] for n in nodes if n.op == "mix")
        with_numpy = (operations - arrays) * _SCALAR_CALL + arrays * _ARRAY_CALL
        with_numpy += elements * _NUMPY_ELEMENT + products * _BLAS_PRODUCT
        native = elements * _NATIVE_ELEMENT + products * _NATIVE_PRODUCT
        compiled = native / (1 if runs < _FEWEST_RUNS_IN_A_VECTOR else 8)
        compiling = _COMPILE_BASE + operations * _COMPILE_EACH + grouped * _COMPILE_GROUPED
        # Unoptimized code is made in a third of the time, and runs half as fast.
        optimizes = runs >= _FEWEST_RUNS_IN_A_VECTOR or with_numpy < _FAST_ENOUGH * compiled
        return cls(with_numpy, compiled, compiling * (1 if optimizes else 0.4), optimizes)

    @property
    def break_even(self) -> float:
        saved = self.with_numpy - self.compiled
        return self.compiling / saved if saved > 0 else math.inf


def _name(wanted: str, advance: Listing, compiling_pays: bool) -> EngineName:
    if wanted == "numpy" or (wanted == "auto" and not compiling_pays):
        return "numpy"
    if can_compile(advance):
        return "compiled"
    if wanted == "auto":
        return "numpy"
    cause = "the compiled engine needs llvmlite, which does not work here."
    if advance.needs_python:
        cause = "this method or metric cannot be compiled."
    raise InputError(cause, None, "Leave out --engine, or use --engine numpy.")
