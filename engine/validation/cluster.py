"""Sends refits to a Dask cluster.

Each of joblib's threads hands one task to the cluster and waits for it. joblib's own Dask backend is not
used because it waits for ever if the cluster gives up on a task, and cannot be cancelled while it waits.
A task carries its own data, so the scheduler can rerun it when a worker is lost. It travels as bytes that
only a worker unpacks, so the scheduler needs Dask alone.
"""

import operator
import pickle
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from functools import partial
from threading import Event, Thread
from typing import Any, Self

from engine.errors import Cancelled, InputError
from engine.version import VERSION, sampler_digest

CONNECT_SECONDS = 10.0
WORKERLESS_SECONDS = 60.0
POLL_SECONDS = 0.5
MOST_SLOTS = 256


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise InputError(
                "Running on a cluster needs Dask. Install Benefit Lens with its extra, benefitlens[cluster], "
                "or leave the scheduler out."
            ) from error
        self._address = address
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}. Check that it is running and that the address "
                "looks like tcp://HOST:8786, or leave it out to work on this machine."
            ) from error
        # Twice the threads, so that a worker always has its next task waiting.
        self.slots = min(max(8, 2 * self._threads()), MOST_SLOTS)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def run(self, task: Callable[[None], Any], cancel: Event | None) -> Any:
        from distributed import KilledWorker

        parcel = pickle.dumps(partial(_run_on_worker, pickle.dumps(task), sampler_digest()))
        try:
            unpacked = self._client.submit(pickle.loads, parcel, pure=False)
            return self._await(self._client.submit(operator.call, unpacked, pure=False), cancel)
        except KilledWorker as error:
            raise self._failure(
                "lost several workers to the same refit, perhaps for lack of memory"
            ) from error
        except ImportError as error:
            raise self._failure(f"needs this build of Benefit Lens {VERSION} on every worker") from error
        except RuntimeError as error:
            if "different environments" not in str(error):
                raise
            raise self._failure("needs the versions of Dask and Python that this computer has") from error
        except (OSError, CancelledError) as error:
            raise self._failure("can no longer be reached") from error

    def _await(self, future: Any, cancel: Event | None) -> Any:
        staffed, fetched = time.monotonic(), _fetch(future)
        while cancel is None or not cancel.is_set():
            if wait([fetched], POLL_SECONDS).done:
                return fetched.result()
            if self._threads():
                staffed = time.monotonic()
            elif time.monotonic() - staffed > WORKERLESS_SECONDS:
                raise self._failure("has no workers")
        raise Cancelled

    def _threads(self) -> int:
        if self._client.status != "running":
            raise ConnectionError
        return sum(self._client.nthreads().values())

    def _failure(self, problem: str) -> InputError:
        return InputError(
            f"The cluster at {self._address} {problem}. Put that right and run the check again, or leave the "
            "scheduler out to work on this machine."
        )


def _fetch(future: Any) -> Future[Any]:
    """Dask's own timeout breaks off a download under way, and can then fail with an UnboundLocalError."""
    fetched: Future[Any] = Future()

    def fetch() -> None:
        try:
            fetched.set_result(future.result())
        except BaseException as error:
            fetched.set_exception(error)

    Thread(target=fetch, daemon=True).start()
    return fetched


def _run_on_worker(task: bytes, digest: str) -> Any:
    if digest != sampler_digest():  # other samplers would give other numbers
        raise ImportError(f"This worker's Benefit Lens {VERSION} has other samplers.")
    return pickle.loads(task)(None)
