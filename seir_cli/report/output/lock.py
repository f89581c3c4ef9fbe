"""A lock between processes, which the system lifts when its holder dies."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PAUSE = 0.05

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

    def _release(descriptor: int, path: Path) -> None:
        os.close(descriptor)
        with suppress(OSError):  # Fails, as it should, if another process has opened it.
            path.unlink()

else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _release(descriptor: int, path: Path) -> None:
        with suppress(OSError):
            path.unlink()
        os.close(descriptor)


@contextmanager
def locked(path: Path, on_wait: Callable[[], None]) -> Iterator[None]:
    """Hold the lock file `path`, making its folder. Calls `on_wait` once if it has to wait."""
    descriptor = _attempt(path)
    if descriptor is None:
        on_wait()
    while descriptor is None:
        time.sleep(_PAUSE)
        descriptor = _attempt(path)
    try:
        yield
    finally:
        _release(descriptor, path)


def _attempt(path: Path) -> int | None:
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        _lock(descriptor)
        # The last holder may have removed the file between our opening and locking it.
        held = os.path.samestat(os.fstat(descriptor), path.stat())
    except (BlockingIOError, PermissionError, FileNotFoundError):
        held = False
    except OSError:
        held = True  # Some network file systems have no locks; results are still wanted there.
    if held:
        return descriptor
    os.close(descriptor)
    return None
