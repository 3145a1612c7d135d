"""The priors of the linear terms: which columns may have each kind, and in what patterns over the cells."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from engine.data.trial import Trial
from engine.hazard import priors
from engine.hazard.periods import Periods
from engine.hazard.pilot import Pilot
from engine.sampler.surface import LinearTerms

Options = list[tuple[np.ndarray, float]]  # each with its probability
MODIFIER = 0  # the first term
_ALWAYS = (1e12, 1.0)  # a beta prior under which every column has the term


class Term(NamedTuple):
    size: float  # the scale of its slopes
    share: tuple[float, float]  # the beta prior of the share of columns that have it
    loadings: np.ndarray  # (patterns, cells)
    prior: np.ndarray  # (columns, patterns): sums to the column's weight, which is zero if it cannot have it
    column_size: np.ndarray | float = 1.0  # each column's multiple of `size`


def arm_contrasts(arms: int) -> np.ndarray:
    """(arms - 1, arms): each arm against those before it, after Helmert. For two arms it is (-½, ½)."""
    earlier, arm = np.arange(1, arms)[:, None], np.arange(arms)
    return (earlier * (arm == earlier) - (arm < earlier)) / np.sqrt(2 * earlier * (earlier + 1))


def _evenly(vectors: list[np.ndarray] | np.ndarray, share: float) -> Options:
    return [(vector, share / len(vectors)) for vector in vectors]


def _crossed(sides: Options, timings: Options) -> Options:
    return [(np.outer(side, timing).ravel(), one * other) for side, one in sides for timing, other in timings]


def _term(size: float, share: tuple[float, float], options: Options, weights: np.ndarray) -> Term:
    loadings, chances = map(np.array, zip(*options, strict=True))
    return Term(size, share, loadings, np.outer(weights, chances / chances.sum()))


def linear_priors(
    trial: Trial, linear: LinearTerms, periods: Periods, pilot: Pilot, arms: int, columns: int
) -> tuple[np.ndarray, list[Term]]:
    """The size of each prognostic slope's prior (zero where that is learned), and the further terms.

    The columns are those of `linear`, then the risk score, and then any of the strata's allocation.
    """

    def padded(values: np.ndarray) -> np.ndarray:
        return np.pad(values, (0, columns - len(values)))

    def among(names: Collection[str]) -> np.ndarray:
        return padded(np.array([trial.covariates[at].name in names for at in linear.covariate], bool))

    beyond = np.arange(columns) - len(linear.covariate)
    is_score, is_allocation, levels = beyond == 0, beyond > 0, np.bincount(linear.covariate)[linear.covariate]
    has_own_risk = among(trial.stratified_by) & padded(
        levels * priors.EVENTS_A_STRATUM <= periods.events.sum()
    )
    # The score is a sum of the other columns, so it needs no prognostic slope.
    fixed_size = np.select(
        [has_own_risk, is_score, is_allocation], [priors.STRATUM_SIZE, 1e-6, priors.ALLOCATION_SIZE], 0.0
    )
    has_two_values = np.array([len(np.unique(x[~np.isnan(x)])) == 2 for x in trial.x.T], bool)
    prior, is_group = priors.MODIFIERS[trial.kind], has_two_values[linear.covariate] | (levels > 1)
    odds = np.where(is_group, prior.group_odds, prior.number_odds)
    odds *= priors.USUAL_COVARIATES / max(len(trial.covariates), priors.USUAL_COVARIATES)
    odds = (odds + priors.PROGNOSTIC_ODDS * pilot.is_prognostic) / np.maximum(levels - 1, 1)
    odds = padded(odds) + prior.score_odds * is_score
    modifier = _modifier(prior, arms, periods.epochs, odds, padded(pilot.is_modifier), is_score)
    others = _drifts(periods, arms, ~is_allocation, among([trial.study]), padded(pilot.is_modifier))
    for contrast in arm_contrasts(arms):
        throughout = [(contrast.repeat(periods.epochs), 1.0)]
        others.append(_term(priors.PRESPECIFIED_SIZE, _ALWAYS, throughout, among(trial.prespecified)))
        others.append(_term(priors.STUDY_EFFECT_SIZE, _ALWAYS, throughout, among([trial.study])))
    modifier = modifier._replace(column_size=np.where(padded(is_group), priors.GROUP_MULTIPLE, 1.0))
    return fixed_size, [modifier, *(term for term in others if term.prior.any())]


def _modifier(
    prior: priors.ModifierPrior,
    arms: int,
    epochs: int,
    odds: np.ndarray,
    is_plain: np.ndarray,
    is_score: np.ndarray,
) -> Term:
    """It acts throughout. One with a timing of its own could trade places with a drift, and stick there."""
    contrast_share = 1 - prior.treated_share - prior.control_share
    contrasts = _evenly((np.eye(arms) - 1 / arms)[int(arms == 2) :], contrast_share)
    alone = _evenly(np.eye(arms)[:1], prior.control_share) + _evenly(np.eye(arms)[1:], prior.treated_share)
    typical = odds[odds > 0].mean() if odds.any() else 1.0
    modifier = _term(
        priors.MODIFIER_SIZE,
        (prior.shape, 1 + prior.shape / typical),
        _crossed(contrasts + alone, [(np.ones(epochs), 1.0)]),
        (odds + priors.PLAIN_ODDS * is_plain) / typical,
    )
    # The risk score is fitted to these outcomes, so it must not stand in for prognosis in one arm.
    modifier.prior[is_score, len(contrasts) :] = 0
    modifier.prior[is_score] /= contrast_share
    return modifier


def _drifts(
    periods: Periods, arms: int, may_drift: np.ndarray, is_study: np.ndarray, is_plain: np.ndarray
) -> list[Term]:
    """A slope's change over follow-up, in all arms or in one. It is centred, to leave the average alone."""
    epochs, events = periods.epochs, np.bincount(periods.epoch, periods.events)
    if epochs == 1:
        return []
    steps = [(np.arange(epochs) >= cut).astype(float) for cut in range(1, epochs)]
    trends = _evenly(steps, 0.5) + _evenly([np.linspace(0, 1.4, epochs)], 0.5)
    trends = [(trend - np.average(trend, weights=events), share) for trend, share in trends]
    sides = _evenly([np.ones(arms)], 1 - priors.ONE_ARM_SHARE) + _evenly(np.eye(arms), priors.ONE_ARM_SHARE)
    ramps = [_crossed([(arm, 1.0)], trends[-1:]) for arm in np.eye(arms)]
    return [
        _term(priors.DRIFT_SIZE, priors.DRIFTING_SHARE, _crossed(sides, trends), may_drift),
        _term(priors.STUDY_DRIFT_SIZE, _ALWAYS, _crossed(sides[:1], trends), is_study),
        # Beside a plain modifier's slope, a drift too small to detect is too large to leave out of intervals.
        *(_term(priors.DRIFT_SIZE, _ALWAYS, ramp, is_plain) for ramp in ramps),
    ]
