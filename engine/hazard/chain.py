"""One chain of the flexible model, and its kept draws put in the form that is saved."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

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
        batch = Batch(self._buffer, constant, slopes, hazard, self._log_factor)
        run_sweeps(self._rng, state, done, sweeps, kept_at, batch)
        return Piece(self._buffer.drain(constant.size), constant, slopes, hazard)


def assemble(problem: Problem, pieces: list[Piece]) -> HazardDraws:
    terms = join([piece.terms for piece in pieces])
    constant, slopes, hazard = (np.concatenate([piece[part] for piece in pieces]) for part in (1, 2, 3))
    slopes = (slopes[..., :-1] + slopes[..., -1:] * problem.score).astype(np.float32)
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
    draws = HazardDraws(
        problem.rules,
        problem.linear,
        problem.periods,
        np.array([problem.pilot.frailty_variance]),
        hazard,
        Surface(constant[:, PROGNOSIS].copy(), slopes[:, 0].copy(), terms_of([PROGNOSIS], 0)),
        Surface(
            np.concatenate([constant[:, forests].sum(axis=1) for forests, _ in cells]),
            np.concatenate(slopes[:, 1:].swapaxes(0, 1)),
            join([terms_of(*cell) for cell in cells]),
        ),
    )
    return draws.to_power(np.full(len(hazard), -1.0)) if problem.outcomes.is_reversed else draws
