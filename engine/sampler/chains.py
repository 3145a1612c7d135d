"""Several chains on threads, with progress and cancel."""

import threading
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

from engine.errors import Cancelled
from engine.sampler.draws import Draws, ResidualLaw, Surface
from engine.sampler.flat_forest import Terms, join, new_buffer
from engine.sampler.problem import Problem, start
from engine.sampler.sweep import EFFECT, PROGNOSIS, Batch, run_sweeps

Progress = Callable[[float], None]

_WORK_A_CALL = 100_000_000  # patients × trees × sweeps: some 40 ms, so that Cancel is prompt
_MOST_SWEEPS_A_CALL = 200  # each call starts by refreshing the residual
_MOST_KEPT_A_CALL = 25


class _Piece(NamedTuple):
    prognosis: Terms
    effect: Terms
    linear: np.ndarray
    residual: ResidualLaw


def _chain(problem: Problem, seed: np.random.SeedSequence) -> Iterator[tuple[int, _Piece]]:
    """Run a chain a few sweeps at a time, and yield how many and what they kept."""
    settings = problem.settings
    rng = np.random.Generator(np.random.SFC64(seed))
    state, effect_model = start(rng, problem)
    trees = settings.trees + (len(effect_model.forest.rule) if effect_model else 0)
    buffers = new_buffer(_MOST_KEPT_A_CALL, trees), new_buffer(_MOST_KEPT_A_CALL, trees)
    kept_at = settings.warmup + settings.stride * np.arange(1, settings.kept_per_chain + 1)
    affordable = _WORK_A_CALL // (len(problem.observed) * (trees + 200))
    sweeps = max(1, min(affordable, _MOST_SWEEPS_A_CALL, _MOST_KEPT_A_CALL * settings.stride))
    for done in range(0, kept_at[-1], sweeps):
        now = min(sweeps, int(kept_at[-1]) - done)
        due = kept_at[slice(*np.searchsorted(kept_at, [done, done + now], side="right"))] - done
        weights, atoms = np.empty((2, len(due), len(state.mixture.atom)), np.float32)
        law = ResidualLaw(weights, atoms, np.empty(len(due)), np.empty(len(due)))
        linear = np.zeros((2, len(due), 1 + problem.design.shape[1]))
        run_sweeps(rng, state, effect_model, done, now, due, Batch(*buffers, linear, law))
        yield now, _Piece(buffers[PROGNOSIS].drain(len(due)), buffers[EFFECT].drain(len(due)), linear, law)


def _assemble(problem: Problem, pieces: list[_Piece]) -> Draws:
    linear = np.concatenate([piece.linear for piece in pieces], axis=1)
    linear[PROGNOSIS, :, 0] += problem.prior.centre
    prognosis, effect = (
        Surface(linear[part, :, 0].copy(), linear[part, :, 1:].astype(np.float32), join(terms))
        for part, terms in ((PROGNOSIS, [p.prognosis for p in pieces]), (EFFECT, [p.effect for p in pieces]))
    )
    law = ResidualLaw(*(np.concatenate(arrays) for arrays in zip(*(p.residual for p in pieces), strict=True)))
    return Draws(problem.rules, problem.linear, prognosis, effect, law)


def sample(
    problem: Problem, workers: int, progress: Progress | None, cancel: threading.Event | None
) -> Draws:
    """Each chain has its own random stream, so the draws do not depend on `workers`."""
    settings = problem.settings
    total = settings.chains * (settings.warmup + settings.stride * settings.kept_per_chain)
    done, lock, abandoned = 0, threading.Lock(), threading.Event()

    def run(seed: np.random.SeedSequence) -> list[_Piece]:
        nonlocal done
        pieces = []
        for sweeps, piece in _chain(problem, seed):
            if abandoned.is_set() or (cancel is not None and cancel.is_set()):
                raise Cancelled
            if len(piece.residual.sigma):
                pieces.append(piece)
            with lock:
                done += sweeps
                if progress is not None:
                    progress(done / total)
        return pieces

    seeds = np.random.SeedSequence(settings.seed).spawn(settings.chains)
    try:
        chains = Parallel(n_jobs=min(workers, settings.chains), backend="threading")(map(delayed(run), seeds))
    finally:
        abandoned.set()  # after Ctrl-C or an error, the other threads must stop too
    return _assemble(problem, [piece for chain in chains for piece in chain])
