"""Several chains of any model on threads, with progress and cancel."""

import threading
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from joblib import Parallel, delayed
from numpy.random import Generator

from engine.errors import Cancelled
from engine.sampler.settings import Settings

Progress = Callable[[float], None]

MOST_KEPT_A_CALL = 25
_WORK_A_CALL = 100_000_000  # patients × trees × sweeps: some 40 ms, so that Cancel is prompt
_MOST_SWEEPS_A_CALL = 200


class Chain(Protocol):
    work_a_sweep: int

    def advance(self, done: int, sweeps: int, kept_at: np.ndarray) -> Any:
        """Sweep, and return a piece: the states after the sweeps whose numbers (from 1) are in `kept_at`."""


class Chains:
    """Each chain has its own random stream, so the draws do not depend on how many run at once."""

    def __init__(self, settings: Settings, new_chain: Callable[[Generator], Chain]) -> None:
        self._settings = settings
        seeds = np.random.SeedSequence(settings.seed).spawn(settings.chains)
        self._chains = [new_chain(np.random.Generator(np.random.SFC64(seed))) for seed in seeds]
        self._done = 0
        self.pieces: list[list[Any]] = [[] for _ in seeds]
        self.kept_at = np.zeros(0, np.int64)  # the sweeps that each chain's pieces hold

    def run_to(
        self,
        last: int,
        workers: int,
        progress: Progress | None,
        cancel: threading.Event | None,
        whole_calls: bool = False,
    ) -> None:
        """Go on to sweep `last`. With `whole_calls`, a later run goes just as if there had been no stop."""
        settings, first = self._settings, self._done
        affordable = _WORK_A_CALL // self._chains[0].work_a_sweep
        sweeps = max(1, min(affordable, _MOST_SWEEPS_A_CALL, MOST_KEPT_A_CALL * settings.stride))
        last += -last % sweeps if whole_calls else 0
        kept_at = np.arange(settings.warmup + settings.stride, last + 1, settings.stride, dtype=np.int64)
        counted, lock, abandoned = 0, threading.Lock(), threading.Event()

        def run(chain: Chain, pieces: list[Any]) -> None:
            nonlocal counted
            for done in range(first, last, sweeps):
                now = min(sweeps, last - done)
                due = kept_at[slice(*np.searchsorted(kept_at, [done, done + now], side="right"))] - done
                piece = chain.advance(done, now, due)
                if abandoned.is_set() or (cancel is not None and cancel.is_set()):
                    raise Cancelled
                if len(due):
                    pieces.append(piece)
                with lock:
                    counted += now
                    if progress is not None:
                        progress(counted / (settings.chains * (last - first)))

        try:
            threads = Parallel(n_jobs=min(workers, settings.chains), backend="threading")
            threads(map(delayed(run), self._chains, self.pieces))
        finally:
            abandoned.set()  # after Ctrl-C or an error, the other threads must stop too
        self._done, self.kept_at = last, kept_at
