"""The flexible model's priors. Sizes are on the log hazard, in the pilot's unit."""

from typing import NamedTuple

import numpy as np

from engine.hazard.periods import Periods
from engine.hazard.slopes import DRIFT, MODIFIER


class ForestPrior(NamedTuple):
    trees: int
    size: float  # the standard deviation of the forest's sum, at k = 2; a median, where it is learned
    split_base: float
    split_power: float
    sparsity: float  # the covariates' total Dirichlet weight
    epoch_weight: float  # and the epoch's


PROGNOSIS_FOREST = ForestPrior(200, 0.35, 0.95, 2.0, 8.0, 0.0)
SHARED_FOREST = ForestPrior(6, 0.1, 0.95, 1.0, 3.0, 1.5)
ARM_FOREST = ForestPrior(5, 0.08, 0.95, 1.0, 3.0, 0.6)
FOREST_SIZE_SPREAD, TREE_SIZE_SPREAD = 1.0, 0.8  # standard deviations of the logarithms of learned sizes
MOVES = 3

PROGNOSTIC_SCALES = (0.025, 0.1, 0.3)
MODIFIER_SIZE, DRIFT_SIZE = 0.2, 0.25
# Beta priors on the share of columns with the term. The first leaves about even odds of no modifier.
MODIFYING_SHARE, DRIFTING_SHARE = (0.3, 1.5), (0.3, 1.5)
LASTING_SHARE = 0.5  # of modifiers act for all of follow-up
CONTRAST_SHARE = 1 / 3

BASELINE_LEVEL, EFFECT_LEVEL = 3.0, 0.7
BASELINE_DRIFT, EFFECT_DRIFT = 1.0, 0.25  # over all of follow-up


def patterns(periods: Periods, arms: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """How a linear term may load on the cells, (2, patterns, cells), and its prior, (2, columns, patterns).

    A modifier acts in one arm, or pulls one arm away from the others; and always, or only before or after
    some epoch. A drift is a step or a steady trend, centred so that it leaves the average slope alone.
    """
    epoch, events = np.arange(periods.epochs), np.bincount(periods.epoch, periods.events)
    later = [(epoch >= cut).astype(float) for cut in epoch[1:]]
    windows = [np.ones(len(epoch)), *later, *(1 - window for window in later)]
    window_prior = np.r_[LASTING_SHARE, np.full(2 * len(later), 1 - LASTING_SHARE) / (2 * len(later) or 1)]
    contrasts = (np.eye(arms) - 1 / arms)[1 if arms == 2 else 0 :]
    sides = [*np.eye(arms), *contrasts]
    side_prior = np.r_[
        np.full(arms, (1 - CONTRAST_SHARE) / arms), np.full(len(contrasts), CONTRAST_SHARE / len(contrasts))
    ]
    trends = [*later, epoch / epoch[-1]] if later else [np.zeros(1)]

    loadings = np.zeros((2, 1 + len(sides) * len(windows), arms * len(epoch)))
    prior = np.zeros((2, columns, loadings.shape[1]))
    loadings[MODIFIER, 1:] = [np.outer(side, window).ravel() for side in sides for window in windows]
    prior[MODIFIER, :, 1:] = np.outer(side_prior, window_prior).ravel()
    # The risk score is fitted to these outcomes, so it must not stand in for prognosis in any arm.
    prior[MODIFIER, -1:, 1 : 1 + arms * len(windows)] = 0
    drifts = slice(1, 1 + len(trends))
    loadings[DRIFT, drifts] = [np.tile(trend - np.average(trend, weights=events), arms) for trend in trends]
    prior[DRIFT, :, drifts] = np.r_[np.ones(len(trends) - 1), max(len(later), 1)]
    return loadings, prior / prior.sum(axis=2, keepdims=True)
