"""Runs pieces of work on a Dask cluster, in order and with few of them in flight.

All that a worker needs travels with the tasks, as bytes. So workers share no disk, the scheduler
needs no seir, and Dask can repeat whatever a lost worker had in hand.
"""

from __future__ import annotations

import logging
import operator
import pickle
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

from seir_cli import limits
from seir_cli.errors import ComputationError, InputError, Place
from seir_cli.version import __version__

_INSTALL = """Install seir with its extra: in its folder, run pip install ".[cluster]"."""
_POLL_SECONDS = 1.0
_preparing = threading.Lock()


@lru_cache(maxsize=4)
def _prepared(factory: bytes) -> Any:
    return pickle.loads(factory)()


@dataclass(frozen=True)
class _Job:
    version: str
    factory: bytes

    def __call__(self, piece: bytes) -> bytes:
        if self.version != __version__:
            cause = f"a worker has seir {__version__}, and this machine has {self.version}."
            raise InputError(cause, None, "Install the same version everywhere.")
        with _preparing:
            job = _prepared(self.factory)
        return pickle.dumps(job(pickle.loads(piece)))


def map_on_cluster(
    prepare: Callable[[], object], pieces: Iterable[object], address: str, workers: int | None
) -> Iterator[Any]:
    """`workers` is the most pieces in hand at once; by default, enough to keep every core busy."""
    place = Place.of_option(f"--scheduler {address}")
    with _connected(address, place) as client, _faults_explained(place):
        cluster = _Cluster(client, place)
        job = client.submit(pickle.loads, pickle.dumps(_Job(__version__, pickle.dumps(prepare))))
        pending: deque[Any] = deque()
        for piece in pieces:
            pending.append(client.submit(operator.call, job, pickle.dumps(piece), pure=False))
            while len(pending) >= (workers or 2 * cluster.cores() + 1):
                yield cluster.result(pending.popleft())
        while pending:
            yield cluster.result(pending.popleft())


class _Cluster:
    """Workers may come and go, but a cluster that stays empty is a fault."""

    def __init__(self, client: Any, place: Place) -> None:
        self._client, self._place = client, place
        self._cores, self._asked, self._last_had_workers = 0, -_POLL_SECONDS, time.monotonic()

    def cores(self) -> int:
        if (now := time.monotonic()) - self._asked >= _POLL_SECONDS:
            had_workers, self._asked = self._cores, now
            self._cores = sum(self._client.nthreads().values())
            if self._cores or had_workers:
                self._last_had_workers = now
            elif now - self._last_had_workers > limits.SECONDS_WITHOUT_WORKERS:
                cause = f"the cluster has had no workers for {limits.SECONDS_WITHOUT_WORKERS} s."
                fix = "Start some with `dask worker ADDRESS`, or wait until their jobs have begun."
                raise ComputationError(cause, self._place, fix)
        return self._cores

    def result(self, future: Any) -> Any:
        while True:
            with suppress(TimeoutError):
                return pickle.loads(future.result(_POLL_SECONDS))
            self.cores()


@contextmanager
def _connected(address: str, place: Place) -> Iterator[Any]:
    try:
        import dask.config
        import distributed
    except ImportError:
        raise InputError("a cluster needs Dask, which is not here.", place, _INSTALL) from None
    # Dask's own log would bury the message about a fault under tracebacks.
    logging.getLogger("distributed").setLevel(logging.CRITICAL + 1)
    seconds = limits.SECONDS_TO_CONNECT
    fix = "Use the address that `dask scheduler` prints, like tcp://10.0.0.5:8786."
    if not address.strip():
        raise InputError("the address is blank.", place, fix)
    connect = partial(distributed.Client, address, timeout=seconds, set_as_default=False)
    with dask.config.set({"distributed.comm.timeouts.connect": f"{seconds}s"}):
        try:
            # Dask would wait for ever at a port that listens and says nothing.
            client = _within(2 * seconds, connect)
        except (OSError, CancelledError):
            raise InputError("no Dask scheduler answered there.", place, fix) from None
        except (ValueError, TypeError, RuntimeError, ImportError) as error:
            raise InputError(f"this address cannot be used: {error}.", place, fix) from None
        try:
            yield client
        finally:
            with suppress(OSError):
                client.close()


def _within(seconds: float, work: Callable[[], Any]) -> Any:
    """The result, or a TimeoutError. Unlike a pool's thread, this one cannot hold up the exit."""
    outcome: Future[Any] = Future()

    def attempt() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    return outcome.result(seconds)


@contextmanager
def _faults_explained(place: Place) -> Iterator[None]:
    from distributed import KilledWorker

    try:
        yield
    except ImportError as error:
        raise InputError(f"a worker cannot load seir: {error}.", place, _INSTALL) from None
    except KilledWorker:
        fix = "See their logs. Each of their threads needs about 300 MB."
        raise ComputationError("several workers died on one chunk of runs.", place, fix) from None
    except (OSError, CancelledError):
        fix = "Check that the scheduler is running, and try again."
        raise ComputationError("the connection to the cluster was lost.", place, fix) from None
