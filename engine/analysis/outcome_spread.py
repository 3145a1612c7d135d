"""How a measurement varies among patients with one expected value: its usual range, and passing a threshold.

The model is trusted for the mean alone. The spread is read from each arm's own outcomes, so that it can be
skewed, bounded or in whole numbers, and can differ between the arms and with the expected value.
"""

from __future__ import annotations

import zlib
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
from scipy.special import expit, logit

from engine.analysis.intervals import evenly_spaced
from engine.arrays import blocks
from engine.caching import memo
from engine.errors import InputError
from engine.parallel import for_each

if TYPE_CHECKING:
    from engine.posterior.curves import Predictions
    from engine.posterior.fit import Fit
    from engine.posterior.outcomes import MeasuredPredictions

USUAL_SHARE = 0.8
PATIENTS_A_GROUP, MOST_GROUPS = 100, 6
_DRAWS_POOLED = 60
# Normal residuals give a slope of 1.7 in the log odds of passing, for each residual standard deviation.
_SLOPE, _SLOPE_PRECISION = 1.7, 1.0
_NEWTON_STEPS = 30


class RangeTable(NamedTuple):
    """The ends of the usual range at some expected values. Between those they are straight."""

    means: np.ndarray
    low: np.ndarray
    high: np.ndarray


def _arm(fit: Fit, arm: int) -> tuple[np.ndarray, np.ndarray]:
    """Who is in an arm, and their outcomes."""
    if fit.trial.kind != "measured":
        raise InputError("Only a measured outcome has a range or a threshold.")
    own = fit.trial.arm == bool(arm)
    return own, cast(np.ndarray, fit.trial.outcome)[own]


def usual_range(fit: Fit, arm: int, means: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """Where USUAL_SHARE of the patients with these expected values fall, on one arm."""
    table, bounds = range_table(fit, int(arm)), cast("MeasuredPredictions", fit.predictions()).bounds
    low, high = (np.clip(np.interp(means, table.means, end), *bounds) for end in (table.low, table.high))
    return low, high


@memo
def range_table(fit: Fit, arm: int) -> RangeTable:
    """From quantiles of the errors of prediction, in groups by expected value.

    A patient's own estimate has been drawn towards their outcome, so its error is too small. The error from
    one draw has the true residual's variance, and another draw's deviation adds the doubt about the mean.
    """
    own, outcome = _arm(fit, arm)
    expected = fit.predictions().take(own).expected(arm)
    estimate, some = expected.mean(axis=0, dtype=float), expected[evenly_spaced(fit.kept, _DRAWS_POOLED)]
    errors = outcome - some + (np.roll(some, len(some) // 2, axis=0) - estimate)
    count = int(np.clip(len(outcome) // PATIENTS_A_GROUP, 1, MOST_GROUPS))
    place = np.searchsorted(np.quantile(estimate, np.arange(1, count) / count), estimate)
    groups = [place == index for index in np.unique(place)]
    tails = (1 - USUAL_SHARE) / 2, (1 + USUAL_SHARE) / 2
    below, above = np.transpose([np.quantile(errors[:, group], tails) for group in groups])
    centres, far = [estimate[group].mean() for group in groups], 100 * (outcome.std() or 1)
    means = np.r_[centres[0] - far, centres, centres[-1] + far]
    return RangeTable(means, means + np.pad(below, 1, "edge"), means + np.pad(above, 1, "edge"))


def chance_of_passing(fit: Fit, predictions: Predictions, arm: int, threshold: float) -> np.ndarray:
    """(draws, patients) float32: the chance, on one arm, of a value at the threshold or better."""
    centre, intercept, slope = _passing_line(fit, int(arm), float(threshold))
    chance = predictions.expected(arm) - centre
    chance *= slope
    chance += intercept
    return expit(chance, out=chance)


@memo
def _passing_line(fit: Fit, arm: int, threshold: float) -> np.ndarray:
    """(3, draws, 1): a centre, and the intercept and slope about it, of the log odds of passing.

    Each draw has a logistic regression of passing on its expected values (distribution regression: Foresi and
    Peracchi 1995). Its patients, or their clusters, have random weights (Rubin's Bayesian bootstrap), which
    carry the regression's own uncertainty. Half a patient who passes and half who does not are added, so that
    with no covariates the chance has Jeffreys' posterior.
    """
    own, outcome = _arm(fit, arm)
    side = -1 if fit.trial.event_is_good else 1
    passed, expected = side * outcome >= side * threshold, fit.predictions().take(own).expected(arm)
    clusters = fit.trial.clusters
    units = np.arange(len(outcome)) if clusters is None else np.unique(clusters[own], return_inverse=True)[1]
    seed, unit = zlib.crc32(outcome.tobytes()), side * np.sqrt(fit.residuals.variance.mean())

    def regress(rows: slice) -> np.ndarray:
        rng, centre = np.random.default_rng([seed, arm, rows.start]), expected[rows].mean(axis=1, dtype=float)
        weight = rng.exponential(size=(len(centre), units.max() + 1))[:, units]
        weight = np.c_[weight, rng.gamma(0.5, size=(len(centre), 2)) + 1e-9]
        index = np.pad((expected[rows] - centre[:, None]) / unit, ((0, 0), (0, 2)))
        intercept, slope = _logistic_lines(index, np.r_[passed, True, False], weight)
        return np.array([centre, intercept, slope / unit])

    return np.hstack(for_each(blocks(fit.kept, 8 * len(outcome)), regress)).astype(np.float32)[..., None]


def _logistic_lines(x: np.ndarray, y: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """(2, rows): each row's weighted logistic regression of y on x, by Newton's method with short steps."""
    line = np.array([logit(weight @ y / weight.sum(axis=1)), np.full(len(x), _SLOPE)])
    for _ in range(_NEWTON_STEPS):
        chance = expit(line[0, :, None] + line[1, :, None] * x)
        error, information = weight * (y - chance), weight * chance * (1 - chance)
        a, b = information.sum(axis=1) + 1e-12, (information * x).sum(axis=1)
        c = (information * x * x).sum(axis=1) + _SLOPE_PRECISION
        level, tilt = error.sum(axis=1), (error * x).sum(axis=1) - _SLOPE_PRECISION * (line[1] - _SLOPE)
        step = np.array([c * level - b * tilt, a * tilt - b * level]) / (a * c - b * b)
        line += step / np.maximum(np.abs(step).max(axis=0), 1)
        if np.abs(step).max() < 1e-3:
            break
    return line
