"""One chain of the flexible model, and its kept draws put in the form that is saved."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from engine.hazard.clusters import for_a_new_cluster
from engine.hazard.draws import HazardDraws
from engine.hazard.forests import FIRST_ARM, FORESTS_AN_ARM, PROGNOSIS, SHARED
from engine.hazard.problem import Problem, start
from engine.hazard.sweep import Batch, run_sweeps
from engine.sampler.chains import MOST_KEPT_A_CALL
from engine.sampler.flat_forest import Terms, join, new_buffer
from engine.sampler.surface import Surface


class Piece(NamedTuple):
    """A few kept draws, as in `Batch`."""

    terms: Terms
    constant: np.ndarray
    slopes: np.ndarray
    hazard: np.ndarray
    cluster_sd: np.ndarray


class HazardChain:
    def __init__(self, problem: Problem, rng: Generator) -> None:
        self._problem, self._rng, self.state = problem, rng, start(rng, problem)
        forests = self.state.forests
        buffer = new_buffer(MOST_KEPT_A_CALL, len(forests.rule))
        per_draw = np.zeros(MOST_KEPT_A_CALL * len(forests.size), np.int32)
        self._buffer = buffer._replace(terms=buffer.terms._replace(per_draw=per_draw))
        self._log_factor = np.zeros_like(forests.factor)
        self.work_a_sweep = len(problem.columns.T) * (len(forests.rule) + 400)

    def advance(self, done: int, sweeps: int, kept_at: np.ndarray) -> Piece:
        state, kept = self.state, len(kept_at)
        constant = np.zeros((kept, len(state.forests.size)))
        slopes = np.zeros((kept, 1 + state.held.size, len(self._problem.columns)))
        hazard = np.zeros((kept, *state.baseline.hazard.shape))
        cluster_sd = np.zeros(kept)
        batch = Batch(self._buffer, constant, slopes, hazard, cluster_sd, self._log_factor)
        run_sweeps(self._rng, state, done, sweeps, kept_at, batch)
        return Piece(self._buffer.drain(constant.size), constant, slopes, hazard, cluster_sd)


def assemble(problem: Problem, pieces: list[Piece]) -> HazardDraws:
    terms = join([piece.terms for piece in pieces])
    constant, slopes, hazard, cluster_sd = map(np.concatenate, zip(*(p[1:] for p in pieces), strict=True))
    slopes, on_score, on_allocation = np.split(slopes, len(problem.score) + np.arange(2), axis=-1)
    slopes = (slopes + on_score * problem.score).astype(np.float32)
    first_epoch_rule, epochs = len(problem.rules.covariate), problem.periods.epochs
    draw, forest = np.divmod(np.repeat(np.arange(constant.size), terms.per_draw), constant.shape[1])
    owner = np.repeat(np.arange(len(draw)), terms.depth)  # each condition's term
    cut, must_fail = terms.condition // 2 - first_epoch_rule, terms.condition % 2 == 1
    on_epoch = cut >= 0
    depth = np.bincount(owner[~on_epoch], minlength=len(draw)).astype(np.uint8)

    def terms_of(forests: list[int], epoch: int) -> Terms:
        """The terms that can apply in an epoch, without their conditions on it."""
        chosen = np.isin(forest, forests)
        chosen[owner[on_epoch & ((epoch <= cut) == must_fail)]] = False
        per_draw = np.bincount(draw[chosen], minlength=len(constant)).astype(np.int32)
        return Terms(
            per_draw, terms.amount[chosen], depth[chosen], terms.condition[chosen[owner] & ~on_epoch]
        )

    by_arm = np.arange(FIRST_ARM, constant.shape[1]).reshape(-1, FORESTS_AN_ARM)
    cells = [([SHARED, *own], epoch) for own in by_arm for epoch in range(epochs)]
    prognosis = Surface(constant[:, PROGNOSIS].copy(), slopes[:, 0].copy(), terms_of([PROGNOSIS], 0))
    draws = HazardDraws(
        problem.rules,
        problem.linear,
        problem.periods,
        np.array([problem.pilot.frailty_variance]),
        hazard,
        problem.allocation.added_to(prognosis, on_allocation[:, 0]),
        Surface(
            np.concatenate([constant[:, forests].sum(axis=1) for forests, _ in cells]),
            np.concatenate(slopes[:, 1:].swapaxes(0, 1)),
            join([terms_of(*cell) for cell in cells]),
        ),
    )
    if problem.clusters is not None:
        draws = for_a_new_cluster(draws, cluster_sd, problem.outcomes)
    return draws.to_power(np.full(len(hazard), -1.0)) if problem.outcomes.is_reversed else draws
