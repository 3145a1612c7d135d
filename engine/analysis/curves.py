"""The model's survival curves and median times for the patients of each arm."""

from typing import NamedTuple

import numpy as np

from engine.analysis.groups import split
from engine.analysis.intervals import Interval, evenly_spaced, summarise, summarise_log_times
from engine.analysis.observed.design import population_of
from engine.arrays import blocks
from engine.caching import memo
from engine.posterior.curves import ARMS
from engine.posterior.fit import Fit

CURVE_POINTS = 50
PATIENT_CURVES = 12
PATIENT_PERCENTILES = (10, 50, 90)


class Medians(NamedTuple):
    arm: Interval  # when the arm's average curve passes a half
    patients: np.ndarray  # PATIENT_PERCENTILES of the patients' own estimated medians


def average_survival(fit: Fit, treated: bool, times: np.ndarray) -> np.ndarray:
    """(draws, times): the mean curve, under one arm, of the patients for whom its observed curve stands."""
    return fit.curves().average_survival(treated, times, population_of(fit.trial, treated))


def curve_times(fit: Fit) -> np.ndarray:
    """From zero to the end of follow-up, closer together early, where curves bend most."""
    return fit.trial.time.max() * np.linspace(0, 1, CURVE_POINTS) ** 2


@memo
def average_curve(fit: Fit, treated: bool) -> Interval:
    """At `curve_times`."""
    return summarise(average_survival(fit, treated, curve_times(fit)))


@memo
def group_curves(fit: Fit, name: str | None, label: str) -> list[Interval]:
    """At `curve_times`, had all of a subgroup's patients been on control, and then on treatment."""
    patients = split(fit.trial, name)[label]
    return [summarise(fit.curves().average_survival(arm, curve_times(fit), patients)) for arm in ARMS]


@memo
def patient_curves(fit: Fit, treated: bool) -> np.ndarray:
    """(patients, `curve_times`): mean curves of a few of an arm's patients, from worst outlook to best."""
    patients = np.flatnonzero(fit.trial.arm == treated)
    ranked = patients[np.argsort(fit.curves().prognostic_index(treated)[patients])]
    chosen = ranked[evenly_spaced(len(ranked), PATIENT_CURVES)]
    curves = fit.curves().take(chosen)
    later = [curves.survival(treated, time).mean(axis=0) for time in curve_times(fit)[1:]]
    return np.transpose([np.ones(len(chosen)), *later])


@memo
def medians(fit: Fit, treated: bool) -> Medians:
    """Estimates are taken on log time, as a median beyond follow-up has a very long tail.

    A model that does not extrapolate gives infinity for a median that is not reached.
    """
    curves, own = fit.curves(), population_of(fit.trial, treated)
    patients, finite = np.flatnonzero(own), curves.extrapolates
    estimates = np.concatenate(
        [
            summarise_log_times(curves.take(patients[some]).log_median(treated), finite).mean
            for some in blocks(len(patients), fit.kept // 4)
        ]
    )
    spread = np.percentile(np.log(estimates), PATIENT_PERCENTILES, method="linear" if finite else "nearest")
    return Medians(summarise_log_times(curves.average_log_median(treated, own), finite), np.exp(spread))
