"""Groups of patients by baseline risk, from a score that never saw their outcome or anyone's arm."""

from typing import NamedTuple

import numpy as np

from engine.analysis.observed.cox import fit_cox
from engine.data.ordering import ranks
from engine.data.trial import Trial
from engine.memo import memo
from engine.sampler.lognormal import design_matrix

FOLDS = 10
RIDGE = 10.0  # on standardised columns
MOST_GROUPS = 4
EVENTS_A_GROUP = 25
FEWEST_PATIENTS = 10  # with a level, or a missing value, for it to enter the score


class RiskScore(NamedTuple):
    """For each patient."""

    score: np.ndarray  # a log hazard ratio, turned so that higher is a worse outlook
    fold: np.ndarray


@memo
def risk_score(trial: Trial) -> RiskScore:
    """A ridge Cox model of the covariates in both arms together, fitted without each patient's tenth."""
    design = np.column_stack([design_matrix(trial), 2 * np.isnan(trial.x)])
    design = design[:, np.sum(design != np.median(design, axis=0), axis=0) >= FEWEST_PATIENTS]
    fold = np.random.default_rng(0).permutation(len(trial)) % FOLDS
    score = np.zeros(len(trial))
    for held in (fold == index for index in range(FOLDS if design.size else 0)):
        model = fit_cox(trial.time[~held], trial.event[~held], design[~held], ridge=RIDGE)
        score[held] = design[held] @ model.coefficients
    return RiskScore(-score if trial.event_is_good else score, fold)


def group_count(trial: Trial) -> int:
    return int(np.clip(trial.event.sum() // EVENTS_A_GROUP, 1, MOST_GROUPS))


def by_rank(values: np.ndarray, count: int, fold: np.ndarray | None = None) -> list[np.ndarray]:
    """Masks of up to `count` groups, lowest values first. Ties stay together, so sizes may differ.

    Patients are ranked within their fold: each fold's scores come from a model of its own.
    """
    fold = np.zeros(len(values), int) if fold is None else fold
    place = np.empty(len(values))
    for own in (fold == index for index in np.unique(fold)):
        place[own] = (ranks(values[own].round(9)) + 1) / 2
    group, known = (place * count).astype(int), ~np.isnan(values)
    return [known & (group == index) for index in np.unique(group[known])]


def risk_groups(trial: Trial) -> list[np.ndarray]:
    """From the best outlook to the worst. There is one group where nothing tells patients apart."""
    score, fold = risk_score(trial)
    return by_rank(score, group_count(trial), fold)
