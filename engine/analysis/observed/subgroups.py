"""The effect observed in each subgroup, and tests of interaction: what a journal's forest plot prints."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from engine.analysis.groups import FEW_VALUES, MISSING, split
from engine.analysis.intervals import Interval
from engine.analysis.kaplan_meier import NORMAL_95
from engine.analysis.observed import arms
from engine.analysis.observed.design import is_standardised, studies_of
from engine.analysis.observed.regression import regress
from engine.analysis.observed.trial_result import survival_at
from engine.caching import memo
from engine.data.ordering import MOST_LEVELS
from engine.data.trial import Trial

CLIP = 4.0  # standard deviations: one wild value must not decide a trend


class ObservedGroup(NamedTuple):
    patients: tuple[int, int]  # control, then treated
    events: tuple[int, int]
    relative: Interval | None  # the hazard ratio, the odds ratio or the difference in means


class Interaction(NamedTuple):
    p: float | None  # None where fewer than two groups can be compared


def observed_group(trial: Trial, patients: np.ndarray) -> ObservedGroup:
    event, arm = trial.event[patients], trial.arm[patients]
    return ObservedGroup(
        (int(np.sum(~arm)), int(np.sum(arm))),
        (int(np.sum(event & ~arm)), int(np.sum(event & arm))),
        _relative(trial, patients) if 0 < arm.sum() < len(arm) else None,
    )


def _relative(trial: Trial, patients: np.ndarray) -> Interval | None:
    if trial.kind == "binary":
        return arms.shares(trial, patients, trial.event).odds_ratio()
    if trial.kind == "measured":
        return survival_at(trial, 1.0, patients).gain
    log_ratio = regress(trial, patients, trial.arm[:, None], _strata(trial)).interval(0)
    return log_ratio and Interval(*np.exp(np.clip(log_ratio, -700, 700)).tolist())


def _strata(trial: Trial) -> np.ndarray:
    """Strata within a subgroup are often tiny, so they are used only where it would be wrong not to."""
    return trial.stratum if is_standardised(trial) else studies_of(trial)


@memo
def observed_subgroups(trial: Trial, name: str | None) -> dict[str, ObservedGroup]:
    """The groups of one baseline column, by label; with no name, everyone."""
    return {label: observed_group(trial, patients) for label, patients in split(trial, name).items()}


@memo
def interaction(trial: Trial, name: str) -> Interaction:
    """Wald's test of arm × column in the usual regression, among the patients whose value is recorded.

    A number with many values is tested uncut, so that the answer does not hang on where it was cut.
    """
    covariate, values = trial.column(name)
    if covariate.kind == "numeric" and len(np.unique(values[~np.isnan(values)])) > FEW_VALUES:
        return _along(trial, values)
    return between_groups(trial, [mask for label, mask in split(trial, name).items() if label != MISSING])


def _along(trial: Trial, values: np.ndarray) -> Interaction:
    """Whether the relative effect has a straight-line trend in these values, which are NaN where missing."""
    standard = np.clip((values - np.nanmean(values)) / (np.nanstd(values) or 1), -CLIP, CLIP)
    return _wald(trial, ~np.isnan(values), standard[:, None])


def between_groups(trial: Trial, groups: Sequence[np.ndarray]) -> Interaction:
    """Whether the relative effect differs between the groups in which it is finite."""
    outcomes = [trial.event, ~trial.event] if trial.kind == "binary" else [trial.event]
    fewest = 2 if trial.kind == "measured" else 1
    usable = [
        own
        for own in groups
        if all(np.bincount(trial.arm[own & each], minlength=2).min() >= fewest for each in outcomes)
    ]
    if not 2 <= len(usable) <= MOST_LEVELS:
        return Interaction(None)
    return _wald(trial, np.any(usable, axis=0), np.transpose(usable[1:]))


def _wald(trial: Trial, patients: np.ndarray, terms: np.ndarray) -> Interaction:
    """Each study has its own effect, so that only differences within studies count.

    Terms that never differ within a study, such as the study itself, can only be compared between them.
    """
    study, effects = studies_of(trial), trial.arm[:, None]
    members = [patients & (study == each) for each in np.unique(study[patients])]
    if any((terms[own] != terms[own][0]).any() for own in members):
        effects = effects * np.transpose(members)
    model = regress(trial, patients, np.hstack([effects, terms, trial.arm[:, None] * terms]), _strata(trial))
    return Interaction(model.wald_p(slice(-terms.shape[1], None)))


def between_effects(effects: Sequence[Interval], are_ratios: bool = False) -> Interaction:
    """Cochran's Q test that groups have one effect, given each one's 95% interval."""
    known = [np.log(each) if are_ratios else np.array(each) for each in effects if each.high > each.low]
    if len(known) < 2:
        return Interaction(None)
    values, low, high = np.transpose(known)
    weights = (2 * NORMAL_95 / (high - low)) ** 2
    spread = weights @ (values - np.average(values, weights=weights)) ** 2
    return Interaction(float(special.chdtrc(len(known) - 1, spread)))
