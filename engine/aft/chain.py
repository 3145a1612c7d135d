"""One chain of an accelerated failure time model, and its kept draws put in the form that is saved."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from engine.aft.draws import Draws, ResidualLaw
from engine.aft.problem import Problem, start
from engine.aft.sweep import EFFECT, PROGNOSIS, Batch, run_sweeps
from engine.sampler.chains import MOST_KEPT_A_CALL
from engine.sampler.flat_forest import Terms, join, new_buffer
from engine.sampler.surface import Surface


class Piece(NamedTuple):
    prognosis: Terms
    effect: Terms
    linear: np.ndarray
    residual: ResidualLaw


class AftChain:
    def __init__(self, problem: Problem, rng: Generator) -> None:
        self._problem, self._rng = problem, rng
        self._state, self._effect_model = start(rng, problem)
        trees = problem.settings.trees + (len(self._effect_model.forest.rule) if self._effect_model else 0)
        self._buffers = new_buffer(MOST_KEPT_A_CALL, trees), new_buffer(MOST_KEPT_A_CALL, trees)
        self.work_a_sweep = len(problem.observed) * (trees + 200)

    def advance(self, done: int, sweeps: int, kept_at: np.ndarray) -> Piece:
        kept = len(kept_at)
        weights, atoms = np.empty((2, kept, len(self._state.mixture.atom)), np.float32)
        law = ResidualLaw(weights, atoms, np.empty(kept), np.empty(kept))
        linear = np.zeros((2, kept, 1 + len(self._problem.linear.covariate)))
        batch = Batch(*self._buffers, linear, law)
        run_sweeps(self._rng, self._state, self._effect_model, done, sweeps, kept_at, batch)
        return Piece(self._buffers[PROGNOSIS].drain(kept), self._buffers[EFFECT].drain(kept), linear, law)


def assemble(problem: Problem, pieces: list[Piece]) -> Draws:
    linear = np.concatenate([piece.linear for piece in pieces], axis=1)
    linear[PROGNOSIS, :, 0] += problem.prior.centre
    prognosis, effect = (
        Surface(linear[part, :, 0].copy(), linear[part, :, 1:].astype(np.float32), join(terms))
        for part, terms in ((PROGNOSIS, [p.prognosis for p in pieces]), (EFFECT, [p.effect for p in pieces]))
    )
    law = ResidualLaw(*(np.concatenate(arrays) for arrays in zip(*(p.residual for p in pieces), strict=True)))
    return Draws(problem.rules, problem.linear, prognosis, effect, law)
