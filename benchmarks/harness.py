"""What every benchmark shares: a row of the table, and fair timing."""

from __future__ import annotations

import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

DATA = Path(os.environ.get("SEIR_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Row:
    """`ours` and `theirs` are in `unit`. The row meets its target if theirs / ours reaches it."""

    work: str
    peer: str
    ours: float
    theirs: float
    unit: str = "s"
    target: float | None = None
    note: str = ""

    @classmethod
    def absent(cls, work: str, reason: str) -> Row:
        """Work that cannot be measured here. The table keeps the figures that it has for it."""
        return cls(work, "", math.nan, math.nan, note=reason)


def best_time(work: Callable[[], _Result], repeats: int = 3) -> tuple[float, _Result]:
    """The shortest wall-clock time in seconds, and the last result."""
    timed = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        timed.append(time.perf_counter() - started)
    return min(timed), result


def process(arguments: Sequence[str], folder: Path, repeats: int = 1) -> tuple[float, float]:
    """Seconds and peak megabytes of `python ARGUMENTS` as a whole process. Linux only."""
    measured = []
    for _ in range(repeats):
        # A forked child inherits its parent's peak memory, so a small launcher stands between.
        launcher = [sys.executable, "-c", _LAUNCHER, *arguments]
        done = subprocess.run(launcher, cwd=folder, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"{arguments} failed: {done.stderr}")
        seconds, megabytes = map(float, done.stdout.split())
        measured.append((seconds, megabytes))
    return min(measured)


_LAUNCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run([sys.executable, *sys.argv[1:]], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


def require_accuracy(tool: str, error: float, tolerance: float) -> None:
    if not error <= tolerance:
        raise RuntimeError(f"{tool} is off by {error:.2g}, which is more than {tolerance:g}")
