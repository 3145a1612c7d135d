"""One chain of the flexible model, and its kept draws put in the form that is saved."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from engine.hazard.draws import HazardDraws, for_a_new_cluster
from engine.hazard.problem import Problem, forest_plans, start
from engine.hazard.roles import ALIKE, SIDES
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
        prognosis, forests = self.state.prognosis, self.state.forests
        buffer = new_buffer(MOST_KEPT_A_CALL, len(prognosis.rule) + len(forests.rule))
        self._parts = 1 + SIDES * len(forests.level)
        per_draw = np.zeros(MOST_KEPT_A_CALL * self._parts, np.int32)
        self._buffer = buffer._replace(terms=buffer.terms._replace(per_draw=per_draw))
        self._log_factor = np.zeros_like(prognosis.factor)
        self.work_a_sweep = len(problem.columns.T) * (prognosis.visits + 300)

    def advance(self, done: int, sweeps: int, kept_at: np.ndarray) -> Piece:
        state, kept = self.state, len(kept_at)
        constant = np.zeros((kept, self._parts))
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
    draw, part = np.divmod(np.repeat(np.arange(constant.size), terms.per_draw), constant.shape[1])
    owner = np.repeat(np.arange(len(draw)), terms.depth)  # each condition's term
    cut, must_fail = terms.condition // 2 - first_epoch_rule, terms.condition % 2 == 1
    on_epoch = cut >= 0
    depth = np.bincount(owner[~on_epoch], minlength=len(draw)).astype(np.uint8)

    def surface(loadings: np.ndarray, epoch: int, slopes: np.ndarray) -> Surface:
        """The parts, each times its loading, in one epoch. Their conditions on the epoch are dropped."""
        chosen = loadings[part] != 0
        chosen[owner[on_epoch & ((epoch <= cut) == must_fail)]] = False
        per_draw = np.bincount(draw[chosen], minlength=len(constant)).astype(np.int32)
        amount = terms.amount[chosen] * loadings[part[chosen]].astype(np.float32)
        own = Terms(per_draw, amount, depth[chosen], terms.condition[chosen[owner] & ~on_epoch])
        return Surface(constant @ loadings, slopes.copy(), own)

    plans = forest_plans(problem)
    lasts_alike = (side == ALIKE and not plan.prior.epoch_weight for plan in plans for side in range(SIDES))
    is_prognosis = np.array([True, *lasts_alike])
    by_arm = np.vstack([np.ones(hazard.shape[1]), *(plan.sides for plan in plans)]).T * ~is_prognosis
    cells = [
        surface(loadings, epoch, slopes[:, 1 + arm * epochs + epoch])
        for arm, loadings in enumerate(by_arm)
        for epoch in range(epochs)
    ]
    draws = HazardDraws(
        problem.rules,
        problem.linear,
        problem.periods,
        np.array([problem.pilot.frailty_variance]),
        hazard,
        problem.allocation.added_to(surface(1.0 * is_prognosis, 0, slopes[:, 0]), on_allocation[:, 0]),
        Surface(
            np.concatenate([cell.constant for cell in cells]),
            np.concatenate([cell.slopes for cell in cells]),
            join([cell.terms for cell in cells]),
        ),
    )
    if problem.clusters is not None:
        draws = for_a_new_cluster(draws, cluster_sd, problem.outcomes)
    return draws.to_power(np.full(len(hazard), -1.0)) if problem.outcomes.is_reversed else draws
