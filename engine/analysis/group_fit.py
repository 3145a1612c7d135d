"""The model's curves against Kaplan-Meier within risk groups, and within the levels of strong covariates.

A model can match each arm's curve while it gives high-risk and low-risk patients the same outlook.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from engine.analysis.groups import split
from engine.analysis.kaplan_meier import kaplan_meier
from engine.analysis.observed.design import parts_of, standardising_weights
from engine.analysis.observed.risk_score import risk_groups
from engine.analysis.observed.trial_result import competing_of, observed_curve
from engine.analysis.variation import prognostic
from engine.data.trial import Trial
from engine.posterior.curves import ARMS
from engine.posterior.fit import Fit

FEWEST_AT_RISK = 10
FEWEST_PATIENTS = 40  # in a group
STEPS_BETWEEN = 8  # two checked times, in an integral
MOST_COVARIATES = 3
MOST_LEVELS = 6  # of one covariate: the largest
FALSE_ALARMS = 0.02  # shared among the curves compared (Bonferroni)
SMALLEST_MISS = 0.1  # of the share who have had the event by the end, in the group or, if more, in the trial


class GroupGap(NamedTuple):
    """Where one group's curve is furthest from the model's, in standard errors."""

    column: str | None  # None for a risk group
    label: str
    arm: int | None  # None for both together
    patients: int
    time: float
    observed: float  # survival
    model: float
    statistic: float
    missed: bool


def curve_gaps(
    trial: Trial, patients: np.ndarray, model: np.ndarray, times: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Kaplan-Meier for a mask's patients less the model, and the size of that in standard errors."""
    curve = observed_curve(trial, patients)
    # Times recorded in whole months or visits make tall steps, and passing through one is no miss.
    gaps = np.clip(model, curve.at(times), curve.at(np.nextafter(times, 0))) - model
    variance = np.maximum(curve.variance(times), _variance_if_right(trial, patients, model, times))
    return gaps, np.abs(gaps) / np.sqrt(variance + patients.sum() ** -2.0)


def _variance_if_right(
    trial: Trial, patients: np.ndarray, model: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """Kaplan-Meier's variance if the model is true: S² ∫ d(1/S) / (n G), G being the chance of follow-up.

    Greenwood's grows only at an event, so it takes a thin tail that happens to have none for a precise one.
    """
    count, ended = patients.sum(), trial.event | competing_of(trial)
    followed = kaplan_meier(trial.time[patients], ~ended[patients])
    within = np.linspace(np.r_[0.0, times[:-1]], times, 2 * STEPS_BETWEEN + 1)[1::2]
    weight = (1 / np.maximum(count * followed.at(within), 1)).mean(axis=0)
    return model**2 * np.cumsum(weight * np.diff(1 / np.maximum(np.r_[1.0, model], 1e-9)))


def expected_curves(fit: Fit, times: np.ndarray, groups: list[np.ndarray]) -> np.ndarray:
    """(groups, 3, times): what `observed_curve` should be on control, on treatment and on both.

    That is the mean of the patients' curves, unless the trial has parts with their own follow-up. A part then
    counts at each time by how many of its patients are still followed, as it does in Kaplan-Meier's estimate.
    """
    trial, part = fit.trial, parts_of(fit.trial)
    weights, ended = standardising_weights(trial), trial.event | competing_of(trial)
    members = [part == each for each in range(part.max() + 1)]
    followed = np.ones((len(members), len(times)))
    if len(members) > 1:
        middles = (np.r_[0.0, times[:-1]] + times) / 2
        followed[:] = [kaplan_meier(trial.time[own], ~ended[own]).at(middles) for own in members]
    survival = np.ones((len(groups), 2, len(members), len(times) + 1))
    sizes = np.zeros(survival.shape[:3])
    for arm in ARMS:
        cells = [group & own & (trial.arm == arm) for group in groups for own in members]
        sizes[:, arm] = np.reshape([weights @ cell for cell in cells], (len(groups), -1))
        counted = [cell for cell in cells if weights @ cell]
        survival[:, arm, :, 1:][sizes[:, arm] > 0] = fit.curves().expected_survival(arm, times, counted)
    counts = sizes[..., None] * followed
    before, after = ((counts * own).sum(axis=2) for own in (survival[..., :-1], survival[..., 1:]))
    before, after = (np.concatenate([own, own.sum(axis=1, keepdims=True)], axis=1) for own in (before, after))
    return np.divide(after, before, out=np.ones(before.shape), where=before > 0).cumprod(axis=-1)


def group_gaps(fit: Fit, times: np.ndarray) -> tuple[GroupGap, ...]:
    """Each group in each arm and in both together, worst first."""
    trial, groups = fit.trial, _groups(fit.trial)
    limit = -special.ndtri(FALSE_ALARMS / 2 / max(3 * len(groups), 1))
    overall = 1 - observed_curve(trial, np.ones(len(trial), bool)).at(times[-1])
    counted = standardising_weights(trial) > 0
    groups = {name: own for name, own in groups.items() if len(np.unique(trial.arm[own & counted])) == 2}
    if not groups:
        return ()
    found, curves = [], expected_curves(fit, times, list(groups.values()))
    for ((column, label), group), model in zip(groups.items(), curves, strict=True):
        cells: dict[int | None, np.ndarray] = {arm: group & (trial.arm == arm) for arm in ARMS}
        for (arm, cell), expected in zip((cells | {None: group}).items(), model, strict=True):
            curve = observed_curve(trial, cell)
            followed = curve.at_risk(times) >= FEWEST_AT_RISK
            if not followed.any():
                continue
            gaps, errors = curve_gaps(trial, cell, expected, times)
            matters = np.abs(gaps) > SMALLEST_MISS * max(overall, 1 - expected[followed][-1])
            missed = followed & matters & (errors > limit)
            at = int(np.argmax(np.where(missed if missed.any() else followed, errors, -1)))
            figures = float(times[at]), float(curve.at(times[at])), float(expected[at]), float(errors[at])
            found.append(GroupGap(column, label, arm, int(cell.sum()), *figures, bool(missed[at])))
    return tuple(sorted(found, key=lambda gap: (not gap.missed, -gap.statistic)))


def _groups(trial: Trial) -> dict[tuple[str | None, str], np.ndarray]:
    modelled = {covariate.name for covariate in trial.covariates}
    strong = [name for name in prognostic(trial) if name in modelled][:MOST_COVARIATES]
    groupings = {None: risk_groups(trial)} | {name: split(trial, name) for name in strong}
    return {
        (column, label): groups[label]
        for column, groups in groupings.items()
        for label in sorted(groups, key=lambda label: -groups[label].sum())[:MOST_LEVELS]
        if FEWEST_PATIENTS <= groups[label].sum() < len(trial)
    }
