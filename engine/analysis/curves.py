"""The model's survival curves and median times for the patients of each arm."""

from typing import NamedTuple

import numpy as np

from engine.analysis.intervals import Interval, blocks, evenly_spaced, summarise
from engine.memo import memo
from engine.posterior.fit import Fit

STRATA = 128
CURVE_POINTS = 50
PATIENT_CURVES = 12
PATIENT_PERCENTILES = (10, 50, 90)


class Strata(NamedTuple):
    """An arm's patients, pooled in each draw with their neighbours in expected log time.

    Averaging a curve over these, in place of every patient, moves it by less than 0.001.
    """

    centres: np.ndarray  # (draws, strata)
    weights: np.ndarray  # (strata,)


class Medians(NamedTuple):
    arm: Interval  # when the arm's average curve passes a half
    patients: np.ndarray  # PATIENT_PERCENTILES of the patients' own estimated medians


def _log_times(fit: Fit, treated: bool, rows: slice, patients: np.ndarray) -> np.ndarray:
    control, effect = fit.predict()
    own = control[rows].take(patients, axis=1)
    return own + effect[rows].take(patients, axis=1) if treated else own


@memo
def _strata(fit: Fit, treated: bool) -> Strata:
    patients = np.flatnonzero(fit.trial.arm == treated)
    starts = np.unique(np.arange(STRATA) * len(patients) // STRATA)
    sizes = np.diff(starts, append=len(patients))
    centres = np.empty((fit.kept, len(starts)), dtype=np.float32)
    for rows in blocks(fit.kept, len(patients)):
        ordered = np.sort(_log_times(fit, treated, rows, patients), axis=1)
        centres[rows] = np.add.reduceat(ordered, starts, axis=1) / sizes
    return Strata(centres, sizes / len(patients))


def average_survival(fit: Fit, treated: bool, times: np.ndarray) -> np.ndarray:
    """(draws, times): the mean of the curves of one arm's patients, under that arm."""
    centres, weights = _strata(fit, treated)
    return np.transpose(
        [
            fit.residuals.survival(np.log(time), centres) @ weights if time else np.ones(fit.kept)
            for time in times
        ]
    )


def curve_times(fit: Fit) -> np.ndarray:
    """From zero to the end of follow-up, closer together early, where curves bend most."""
    return fit.trial.time.max() * np.linspace(0, 1, CURVE_POINTS) ** 2


@memo
def average_curve(fit: Fit, treated: bool) -> Interval:
    """At `curve_times`."""
    return summarise(average_survival(fit, treated, curve_times(fit)))


@memo
def _patient_log_medians(fit: Fit, treated: bool) -> np.ndarray:
    control, effect = fit.predict()
    location = control.mean(axis=0, dtype=float) + treated * effect.mean(axis=0, dtype=float)
    return location[fit.trial.arm == treated] + fit.residuals.median.mean()


@memo
def patient_curves(fit: Fit, treated: bool) -> np.ndarray:
    """(patients, `curve_times`): mean curves of a few of an arm's patients, from worst outlook to best."""
    ranked = np.flatnonzero(fit.trial.arm == treated)[np.argsort(_patient_log_medians(fit, treated))]
    locations = _log_times(fit, treated, slice(None), ranked[evenly_spaced(len(ranked), PATIENT_CURVES)])
    later = [fit.residuals.survival(np.log(time), locations).mean(axis=0) for time in curve_times(fit)[1:]]
    return np.transpose([np.ones(locations.shape[1]), *later])


@memo
def medians(fit: Fit, treated: bool) -> Medians:
    """Estimates are taken on log time, as a median beyond follow-up has a very long tail."""
    centres, weights = _strata(fit, treated)
    low, high = (centres[:, end] + fit.residuals.median for end in (0, -1))
    for _ in range(18):
        middle = (low + high) / 2
        later = fit.residuals.survival(0.0, (centres - middle[:, None]).astype(np.float32)) @ weights > 0.5
        low, high = np.where(later, middle, low), np.where(later, high, middle)
    patients = np.percentile(_patient_log_medians(fit, treated), PATIENT_PERCENTILES)
    return Medians(Interval(*np.exp(summarise((low + high) / 2))), np.exp(patients))
