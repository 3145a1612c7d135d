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
MODIFIER, DRIFT = range(2)
_ALWAYS = (1e12, 1.0)  # a beta prior under which every column has the term


class Term(NamedTuple):
    size: float  # the scale of its slopes
    share: tuple[float, float]  # the beta prior of the share of columns that have it
    loadings: np.ndarray  # (patterns, cells)
    prior: np.ndarray  # (columns, patterns): sums to the column's weight, which is zero if it cannot have it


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
    trial: Trial, linear: LinearTerms, periods: Periods, pilot: Pilot, columns: int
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
    prior = priors.MODIFIERS[trial.kind]
    odds = np.where(has_two_values[linear.covariate] | (levels > 1), prior.group_odds, prior.number_odds)
    odds *= priors.USUAL_COVARIATES / max(len(trial.covariates), priors.USUAL_COVARIATES)
    odds = (odds + priors.PROGNOSTIC_ODDS * pilot.is_prognostic) / np.maximum(levels - 1, 1)
    odds = padded(odds) + prior.score_odds * is_score
    roles = is_score, among(trial.prespecified), among([trial.study])
    return fixed_size, _further_terms(prior, periods, pilot.arm_effects, odds, *roles)


def _further_terms(
    prior: priors.ModifierPrior,
    periods: Periods,
    arm_effects: np.ndarray,
    odds: np.ndarray,
    is_score: np.ndarray,
    is_prespecified: np.ndarray,
    is_study: np.ndarray,
) -> list[Term]:
    """A column may modify the effect, at these odds, and its prognosis may drift. Some have more terms."""
    arms, epochs = arm_effects.shape
    later = [(np.arange(epochs) >= cut).astype(float) for cut in range(1, epochs)]
    rising = [np.linspace(0, 1.4, epochs)] if later else []
    # The average effect's own course, which for more than two arms is the one that they most share.
    course = np.linalg.svd(arm_effects)[2][0] * np.sqrt(epochs)
    lasting, tied, gradual, abrupt = priors.TIMING_SHARES
    timings = _evenly([np.ones(epochs)], lasting) + _evenly([course], tied)
    timings += _evenly([*rising, *(ramp[::-1] for ramp in rising)], gradual)
    timings += _evenly([*later, *(1 - window for window in later)], abrupt)
    contrast_share = 1 - prior.treated_share - prior.control_share
    contrasts = _crossed(_evenly((np.eye(arms) - 1 / arms)[int(arms == 2) :], contrast_share), timings)
    alone = _evenly(np.eye(arms)[:1], prior.control_share) + _evenly(np.eye(arms)[1:], prior.treated_share)
    typical = odds[odds > 0].mean() if odds.any() else 1.0
    modifying, share = odds / typical, (prior.shape, 1 + prior.shape / typical)
    modifier = _term(priors.MODIFIER_SIZE, share, contrasts + _crossed(alone, timings), modifying)
    # The risk score is fitted to these outcomes, so it must not stand in for prognosis in one arm.
    modifier.prior[is_score, len(contrasts) :] = 0
    modifier.prior[is_score] /= contrast_share
    terms = [modifier]

    if later:
        # A drift is centred, so that it leaves the average slope alone.
        events, trends = (
            np.bincount(periods.epoch, periods.events),
            _evenly(later, 0.5) + _evenly(rising, 0.5),
        )
        trends = [(trend - np.average(trend, weights=events), share) for trend, share in trends]
        sides = _evenly([np.ones(arms)], 1 - priors.ONE_ARM_SHARE) + _evenly(
            np.eye(arms), priors.ONE_ARM_SHARE
        )
        terms.append(_term(priors.DRIFT_SIZE, priors.DRIFTING_SHARE, _crossed(sides, trends), odds > 0))
        terms.append(_term(priors.STUDY_DRIFT_SIZE, _ALWAYS, _crossed(sides[:1], trends), is_study))
    for contrast in arm_contrasts(arms):
        throughout = [(contrast.repeat(epochs), 1.0)]
        terms.append(_term(priors.PRESPECIFIED_SIZE, _ALWAYS, throughout, is_prespecified))
        terms.append(_term(priors.STUDY_EFFECT_SIZE, _ALWAYS, throughout, is_study))
    return [modifier, *(term for term in terms[1:] if term.prior.any())]
