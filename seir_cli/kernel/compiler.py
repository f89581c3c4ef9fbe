"""The compiled executor: a program as machine code for this processor, through llvmlite."""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Container
from functools import cache, lru_cache
from typing import Any

import numpy as np

from seir_cli.kernel.llvm_ir import emit
from seir_cli.kernel.program import Listing, Memory

# A call through ctypes releases the GIL, so threads run kernels side by side.
_SIGNATURE = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3, ctypes.c_int64)
_CACHE_LINE = 64
_llvm_lock = threading.Lock()


@cache
def _llvm() -> Any:
    """llvmlite's binding, or None where it is missing or the system forbids generated code."""
    try:
        import llvmlite.binding as llvm

        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        llvm.check_jit_execution()
    except (ImportError, OSError):
        return None
    return llvm


def is_available() -> bool:
    return _llvm() is not None


def _features() -> str:
    try:
        return str(_llvm().get_host_cpu_features().flatten())
    except RuntimeError:
        return ""


def has_wide_registers() -> bool:
    return "+avx512f" in _features()


@lru_cache(maxsize=64)
def _machine_code(text: str, optimizes: bool) -> tuple[Any, Any]:
    """The function, and the engine that owns its memory. What-ifs mostly share their text."""
    llvm = _llvm()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    machine = target.create_target_machine(
        cpu=llvm.get_host_cpu_name(), features=_features(), opt=int(optimizes), jit=True
    )
    module = llvm.parse_assembly(text)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    # The graph has already shared and hoisted all it can; only variables need to reach registers.
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return _SIGNATURE(engine.get_function_address("kernel")), engine


class Compiled:
    """Runs a program in place on memory whose lanes are a multiple of `width`."""

    def __init__(
        self, listing: Listing, width: int, shared: Container[str], optimizes: bool = True
    ) -> None:
        self._module = emit(listing, width, shared)
        self._width = width
        symbols = [node for node in listing.nodes if node.op == "symbol"]
        self._shapes = {s.attr: s.shape for s in [*symbols, *listing.program.variables]}
        self._shared = {name for name in self._shapes if name in shared}
        self._buffers = listing.program.buffers
        with _llvm_lock:
            self._function, self._engine = _machine_code(self._module.text, optimizes)

    def __call__(self, memory: Memory, lanes: int) -> None:
        arrays = [self._checked(name, memory[name], lanes) for name in self._module.names]
        pointers = np.array([array.ctypes.data for array in arrays], dtype=np.uintp)
        lengths = np.array([len(array) for array in arrays], dtype=np.int64)
        scratch = np.empty(self._module.scratch_vectors * self._width + _CACHE_LINE // 8)
        aligned = -(-scratch.ctypes.data // _CACHE_LINE) * _CACHE_LINE
        self._function(pointers.ctypes.data, lengths.ctypes.data, aligned, lanes)

    def _checked(self, name: str, array: Any, lanes: int) -> Any:
        """Machine code trusts these layouts, so a mismatch must never reach it."""
        if name in self._shapes:
            expected = (*self._shapes[name], 1 if name in self._shared else lanes)
        elif name in self._buffers:
            expected = (len(array), *self._buffers[name], lanes)
        else:
            expected = (len(array),)
        sound = array.dtype == np.float64 and array.flags.c_contiguous and array.size > 0
        if array.shape != expected or not sound or lanes % self._width:
            raise ValueError(f"'{name}' has the layout {array.shape}, not {expected}")
        return array
