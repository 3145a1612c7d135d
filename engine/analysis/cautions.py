"""What a reader should know of the shape of a measured outcome before trusting its mean."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from engine.caching import memo
from engine.data.trial import Trial

if TYPE_CHECKING:
    from engine.posterior.fit import Fit

FAR_OUT = 5.0  # standard deviations of the other patients
SKEWED = 2.0  # the skewness of an exponential distribution
CROWDED = 0.15  # the share of patients at one end of the scale
FEW_VALUES = 10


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
