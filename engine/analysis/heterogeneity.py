"""Evidence that effects differ between patients, and the share of patients who benefit."""

from typing import NamedTuple

import numpy as np

from engine.analysis.effects import patient_benefit_probabilities
from engine.analysis.groups import split
from engine.analysis.intervals import Interval, summarise
from engine.analysis.measures import (
    Measure,
    Scale,
    benefit_measure,
    benefit_sign,
    draws_on,
    outcome_deviation,
    relative_measure,
)
from engine.arrays import blocks, group_means
from engine.caching import memo
from engine.posterior.fit import Fit

STRONG, MILD = 0.95, 0.8  # limits on D*
BENEFIT_CUTS = (0.99, 0.95, 0.75, 0.25)  # the bands of the paper's Table 2
# The largest average shares in the paper's simulations in which no effect varied (its Table 1).
NULL_STRONG, NULL_MILD = 0.00213, 0.03824
ROUNDING = 1e-5  # single-precision effects closer than this are equal; for a measurement, in deviations


class Differential(NamedTuple):
    """For each patient."""

    d: np.ndarray  # the probability that the effect exceeds the trial's average, a tie counting half
    d_star: np.ndarray  # |2D - 1|


class EvidenceShares(NamedTuple):
    """Shares of a group's patients."""

    strong: float
    mild: float  # includes the strong
    standing: (
        np.ndarray
    )  # strong, then mild evidence of less benefit than average; neither; mild, strong more
    benefit_bands: np.ndarray  # by probability of benefit, from above the first of BENEFIT_CUTS downwards


def differential(fit: Fit, measure: Measure | None = None) -> Differential:
    """On a gain in chance or time; otherwise on the model's own effect, which risk alone cannot move."""
    if measure is None or _is_own(measure):
        measure = relative_measure(fit, measure.horizon if measure else None)
    return _differential(fit, measure.canonical)


def _is_own(measure: Measure) -> bool:
    return measure.is_relative or measure.scale == Scale.MEAN_DIFFERENCE


@memo
def _differential(fit: Fit, measure: Measure) -> Differential:
    own = fit.predictions()
    effect = own.relative_effect(measure.horizon) if _is_own(measure) else draws_on(fit, measure)
    rounding = ROUNDING * (outcome_deviation(fit.trial) if measure.scale == Scale.MEAN_DIFFERENCE else 1)
    balance = np.zeros(effect.shape[1], dtype=int)
    for rows in blocks(*effect.shape):
        excess = effect[rows] - effect[rows].mean(axis=1, dtype=float, keepdims=True).astype(effect.dtype)
        balance += (excess > rounding).sum(axis=0) - (excess < -rounding).sum(axis=0)
    return Differential((len(effect) + balance) / (2 * len(effect)), np.abs(balance) / len(effect))


def evidence(fit: Fit, by: str | None = None, measure: Measure | None = None) -> dict[str, EvidenceShares]:
    """The paper's Table 2. Every group is compared with the average of the whole trial."""
    d, d_star = differential(fit, measure)
    strength = (d_star > MILD).astype(int) + (d_star > STRONG)
    direction = measure.direction(fit.trial) if measure and not _is_own(measure) else benefit_sign(fit.trial)
    standing = 2 + direction * np.where(d > 0.5, strength, -strength)
    band = (patient_benefit_probabilities(fit, measure)[:, None] <= BENEFIT_CUTS).sum(axis=1)
    return {
        label: EvidenceShares(
            float(np.mean(strength[mask] == 2)),
            float(np.mean(strength[mask] >= 1)),
            np.bincount(standing[mask], minlength=5) / mask.sum(),
            np.bincount(band[mask], minlength=len(BENEFIT_CUTS) + 1) / mask.sum(),
        )
        for label, mask in split(fit.trial, by).items()
    }


@memo
def proportion_benefiting(
    fit: Fit, measure: Measure, threshold: float | None = None, by: str | None = None
) -> dict[str, Interval]:
    """The share of patients whose effect is better than `threshold`, a value as a reader sees it."""
    if threshold is None or threshold == measure.no_effect:
        measure = benefit_measure(fit, measure)
        threshold = measure.no_effect
    draws, groups = draws_on(fit, measure), split(fit.trial, by)
    cut = float(np.log(threshold)) if measure.is_ratio else threshold
    better = draws > cut if measure.direction(fit.trial) > 0 else draws < cut
    shares = group_means(better, list(groups.values()))
    return {label: summarise(share) for label, share in zip(groups, shares.T, strict=True)}
