"""How a measurement varies about its mean: its usual range, passing a threshold, and cautions on its shape.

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
from engine.data.trial import Trial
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
FAR_OUT = 5.0  # standard deviations of the other patients
SKEWED = 2.0  # the skewness of an exponential distribution
CROWDED = 0.15  # the share of patients at one end of the scale
FEW_VALUES = 10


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
        by_level, by_slope = (
            error.sum(axis=1),
            (error * x).sum(axis=1) - _SLOPE_PRECISION * (line[1] - _SLOPE),
        )
        step = np.array([c * by_level - b * by_slope, a * by_slope - b * by_level]) / (a * c - b * b)
        line += step / np.maximum(np.abs(step).max(axis=0), 1)
        if np.abs(step).max() < 1e-3:
            break
    return line


def outcome_cautions(fit: Fit) -> tuple[str, ...]:
    """Sentences on an outlier, skew, a floor or ceiling, and a scale of few steps."""
    return _cautions(fit.trial)


@memo
def _cautions(trial: Trial) -> tuple[str, ...]:
    if trial.kind != "measured" or trial.outcome is None:
        return ()
    values, arm = trial.outcome, trial.arm
    excess = values - np.where(arm, values[arm].mean(), values[~arm].mean())
    found = [_outlier(trial, values, excess) or _skew(excess), _crowding(values)]
    if (steps := len(np.unique(values))) <= FEW_VALUES:
        found.append(
            f"The outcome takes only {steps} values, and a mean counts every step between them as equal. The "
            "chance of passing a threshold does not."
        )
    return tuple(filter(None, found))


def _outlier(trial: Trial, values: np.ndarray, excess: np.ndarray) -> str:
    """One value that is far out, and moves the difference in means by half of its standard error."""
    rest = np.arange(len(values)) != np.abs(excess).argmax()
    arms = [values[rest & (trial.arm == treated)] for treated in (False, True)]
    if min(map(len, arms)) < 2 or np.abs(excess).max() <= FAR_OUT * excess[rest].std():
        return ""
    without, error = arms[1].mean() - arms[0].mean(), np.hypot(*(own.std() / len(own) ** 0.5 for own in arms))
    with_it = values[trial.arm].mean() - values[~trial.arm].mean()
    if abs(with_it - without) < error / 2:
        return ""
    unit = f" {trial.outcome_unit}".rstrip()
    return (
        "One patient's outcome is far from all the others. Without it, the difference in means would be "
        f"{_written(without)}{unit}, not {_written(with_it)}{unit}. Check that it is not a mistake."
    )


def _skew(excess: np.ndarray) -> str:
    skewness = np.mean((excess / (excess.std() or 1)) ** 3)
    if abs(skewness) <= SKEWED:
        return ""
    values, side = ("high", "above") if skewness > 0 else ("low", "below")
    return (
        f"The outcome is skewed: a few very {values} values pull the mean {side} what most patients have. "
        "They can make estimates differ by chance. The chance of passing a threshold is less affected."
    )


def _crowding(values: np.ndarray) -> str:
    at_ends = {"lowest": np.mean(values == values.min()), "highest": np.mean(values == values.max())}
    end, share = max(at_ends.items(), key=lambda item: item[1])
    if share < CROWDED or share * len(values) < 5:
        return ""
    return (
        f"{share:.0%} of patients have the outcome's {end} value. An effect has little room near it, "
        "so the effect on the mean may vary between patients for that reason alone."
    )


def _written(value: float) -> str:
    return np.format_float_positional(value, 3, fractional=False, trim="-").replace("-", "−")
