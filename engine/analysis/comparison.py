"""How far two fits of one trial agree."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from engine.analysis.effects import patient_effects, patient_means
from engine.analysis.intervals import Interval, evenly_spaced
from engine.analysis.measures import Measure
from engine.data.trial import Trial
from engine.errors import InputError

if TYPE_CHECKING:
    from engine.posterior.fit import Fit

MOST_POINTS = 1500
PROFILE_STEPS = 50
SAME_FOR_ALL = 1e-5  # estimates within this share of their size differ only by rounding


class FitAgreement(NamedTuple):
    """Over the patients in both fits."""

    patients: int
    correlation: float | None  # of the two estimates; None if either fit gives everyone the same
    same_arm: float  # the share whose two estimates favour the same arm
    within_interval: float  # the share whose two estimates each lie in the other's interval
    first: np.ndarray  # estimates as a reader sees them, thinned to MOST_POINTS
    second: np.ndarray


def shared_patients(first: Trial, second: Trial) -> tuple[np.ndarray, np.ndarray]:
    """The positions in each trial of the patients in both, who must have the same outcome in each."""
    if first.kind != second.kind:
        raise InputError("These fits have different kinds of outcome. Choose another.")
    if first.event_is_good != second.event_is_good or first.time_unit != second.time_unit:
        raise InputError(
            "These fits differ in the time unit or in whether the event is good. Choose another."
        )
    if first.outcome_digest == second.outcome_digest:
        return np.arange(len(first)), np.arange(len(first))
    ids = pd.Index(first.ids), pd.Index(second.ids)
    if ids[0].is_unique and ids[1].is_unique:
        found = ids[1].get_indexer(ids[0])
        rows = np.flatnonzero(found >= 0), found[found >= 0]
        if len(rows[0]) and first.take(rows[0]).outcome_digest == second.take(rows[1]).outcome_digest:
            return rows
    raise InputError("These fits are not of the same patients, arms and outcome. Choose another.")


def typical_width(fit: Fit, measure: Measure) -> float:
    """The median over patients of the interval's upper end less its lower, or divided by it for a ratio."""
    effects = patient_effects(fit, measure)
    return float(np.median(effects.high / effects.low if measure.is_ratio else effects.high - effects.low))


def effect_profile(fit: Fit, measure: Measure) -> tuple[np.ndarray, Interval]:
    """Patients ranked by estimate, in equal steps: each step's share of the way, and its median interval."""
    effects = patient_effects(fit, measure)
    steps = np.array_split(np.argsort(effects.mean), min(PROFILE_STEPS, len(fit.trial)))
    medians = (np.array([np.median(part[step]) for step in steps]) for part in effects)
    return (np.arange(len(steps)) + 0.5) / len(steps), Interval(*medians)


def _varies(values: np.ndarray) -> bool:
    return bool(np.ptp(values) > SAME_FOR_ALL * np.abs(values).max())


def _holds(interval: Interval, values: np.ndarray) -> np.ndarray:
    return (interval.low <= values) & (values <= interval.high)


def agreement(first: Fit, second: Fit, measure: Measure) -> FitAgreement:
    pairs = list(zip((first, second), shared_patients(first.trial, second.trial), strict=True))
    a, b = (patient_means(fit, measure)[rows] for fit, rows in pairs)
    shown_a, shown_b = (patient_effects(fit, measure).at(rows) for fit, rows in pairs)
    drawn = np.argsort(a)[evenly_spaced(len(a), MOST_POINTS)]
    return FitAgreement(
        patients=len(a),
        correlation=float(np.corrcoef(a, b)[0, 1]) if _varies(a) and _varies(b) else None,
        same_arm=float(np.mean(np.sign(a) == np.sign(b))),
        within_interval=float(np.mean(_holds(shown_a, shown_b.mean) & _holds(shown_b, shown_a.mean))),
        first=shown_a.mean[drawn],
        second=shown_b.mean[drawn],
    )
