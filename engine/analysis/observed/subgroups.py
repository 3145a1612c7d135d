"""The effect observed in each subgroup, and tests of interaction: what a journal's forest plot prints."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from engine.analysis.groups import FEW_VALUES, MISSING, split
from engine.analysis.intervals import Interval
from engine.analysis.observed.cox import fit_cox, hazard_ratio
from engine.analysis.observed.trial_result import ByArm
from engine.caching import memo
from engine.data.ordering import MOST_LEVELS
from engine.data.trial import Trial

CLIP = 4.0  # standard deviations: one wild value must not decide a trend


class ObservedGroup(NamedTuple):
    patients: tuple[int, int]  # control, then treated
    events: tuple[int, int]
    hazard_ratio: Interval | None  # not stratified, as strata within a subgroup are often tiny


class Interaction(NamedTuple):
    p: float | None  # None where fewer than two groups can be compared
    slope: float = 0.0  # how the log hazard ratio changes along the trend, or from the first of two groups


def observed_group(trial: Trial, patients: np.ndarray) -> ObservedGroup:
    time, event, arm = trial.time[patients], trial.event[patients], trial.arm[patients]
    return ObservedGroup(
        (int(np.sum(~arm)), int(np.sum(arm))),
        (int(np.sum(event & ~arm)), int(np.sum(event & arm))),
        hazard_ratio(time, event, arm) if len(time) else None,
    )


@memo
def observed_subgroups(trial: Trial, name: str | None) -> dict[str, ObservedGroup]:
    """The groups of one baseline column, by label; with no name, everyone."""
    return {label: observed_group(trial, patients) for label, patients in split(trial, name).items()}


@memo
def interaction(trial: Trial, name: str) -> Interaction:
    """Wald's test of arm × column in a Cox model, among the patients whose value is recorded.

    A number with many values is tested uncut, so that the answer does not hang on where it was cut.
    """
    covariate, values = trial.column(name)
    if covariate.kind == "numeric" and len(np.unique(values[~np.isnan(values)])) > FEW_VALUES:
        return along(trial, values)
    return between_groups(trial, [mask for label, mask in split(trial, name).items() if label != MISSING])


def along(trial: Trial, values: np.ndarray) -> Interaction:
    """Whether the log hazard ratio has a straight-line trend in these values, which are NaN where missing."""
    standard = np.clip((values - np.nanmean(values)) / (np.nanstd(values) or 1), -CLIP, CLIP)
    return _wald(trial, ~np.isnan(values), standard[:, None])


def between_groups(trial: Trial, groups: Sequence[np.ndarray]) -> Interaction:
    """Whether the hazard ratio differs between the groups that have events in both arms."""
    usable = [own for own in groups if len(np.unique(trial.arm[own & trial.event])) == 2]
    if not 2 <= len(usable) <= MOST_LEVELS:
        return Interaction(None)
    return _wald(trial, np.any(usable, axis=0), np.transpose(usable[1:]))


def _wald(trial: Trial, patients: np.ndarray, terms: np.ndarray) -> Interaction:
    arm, terms = trial.arm[patients, None], terms[patients]
    model = fit_cox(trial.time[patients], trial.event[patients], np.hstack([arm, terms, arm * terms]))
    return Interaction(model.wald_p(slice(-terms.shape[1], None)), slope=float(model.coefficients[-1]))


def between_gains(groups: Sequence[ByArm]) -> Interaction:
    """Cochran's Q test that an absolute gain is the same in every group for which it is known."""
    known = [
        (group.gain.mean, 1 / group.gain_variance) for group in groups if group.gain and group.gain_variance
    ]
    if len(known) < 2:
        return Interaction(None)
    gains, weights = np.transpose(known)
    spread = weights @ (gains - np.average(gains, weights=weights)) ** 2
    return Interaction(float(special.chdtrc(len(known) - 1, spread)))


def allowing_for(tests: int, p: float) -> float:
    """The chance that the smallest of so many independent p-values is this small (Šidák's correction)."""
    return 1 - (1 - p) ** tests
