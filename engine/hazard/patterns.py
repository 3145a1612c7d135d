"""The patterns over arms and epochs in which a linear term may act, and their prior probabilities."""

import numpy as np

from engine.hazard import priors
from engine.hazard.periods import Periods
from engine.hazard.slopes import DRIFT, MODIFIER

Options = list[tuple[np.ndarray, float]]  # each with its probability


def _evenly(vectors: list[np.ndarray] | np.ndarray, share: float) -> Options:
    return [(vector, share / len(vectors)) for vector in vectors]


def _crossed(sides: Options, timings: Options) -> Options:
    return [
        (np.outer(side, timing).ravel(), first * second)
        for side, first in sides
        for timing, second in timings
    ]


def patterns(periods: Periods, arm_effects: np.ndarray, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """The loadings, (2, patterns, cells), and their prior, (2, columns, patterns). Pattern 0 is zero."""
    arms, epochs = arm_effects.shape
    events = np.bincount(periods.epoch, periods.events)
    later = [(np.arange(epochs) >= cut).astype(float) for cut in range(1, epochs)]
    rising = [np.linspace(0, 1.4, epochs)] if later else []
    # The average effect's own course, which for more than two arms is the one that they most share.
    course = np.linalg.svd(arm_effects)[2][0] * np.sqrt(epochs)
    lasting, tied, gradual, abrupt = priors.TIMING_SHARES
    timings = _evenly([np.ones(epochs)], lasting) + _evenly([course], tied)
    timings += _evenly([*rising, *(ramp[::-1] for ramp in rising)], gradual)
    timings += _evenly([*later, *(1 - window for window in later)], abrupt)
    contrasts = _crossed(_evenly((np.eye(arms) - 1 / arms)[int(arms == 2) :], priors.CONTRAST_SHARE), timings)
    alone = _evenly(np.eye(arms)[:1], priors.CONTROL_SHARE) + _evenly(np.eye(arms)[1:], priors.TREATED_SHARE)
    modifiers = contrasts + _crossed(alone, timings)

    # A drift is centred, so that it leaves the average slope alone.
    trends = _evenly(later, 0.5) + _evenly(rising, 0.5) or _evenly([np.zeros(1)], 1.0)
    trends = [(trend - np.average(trend, weights=events), share) for trend, share in trends]
    sides = _evenly([np.ones(arms)], 1 - priors.ONE_ARM_SHARE) + _evenly(np.eye(arms), priors.ONE_ARM_SHARE)

    loadings = np.zeros((2, 1 + len(modifiers), arms * epochs))
    prior = np.zeros((2, columns, loadings.shape[1]))
    for term, options in ((MODIFIER, modifiers), (DRIFT, _crossed(sides, trends))):
        for index, (loading, share) in enumerate(options, start=1):
            loadings[term, index], prior[term, :, index] = loading, share
    # The risk score is fitted to these outcomes, so it must not stand in for prognosis in one arm.
    prior[MODIFIER, -1:, 1 + len(contrasts) :] = 0
    return loadings, prior / prior.sum(axis=2, keepdims=True)
