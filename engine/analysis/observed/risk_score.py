"""Groups of patients by baseline risk, from a score that never saw their outcome or anyone's arm."""

from typing import NamedTuple

import numpy as np

from engine.analysis.groups import EVERYONE, split
from engine.analysis.observed.cox import fit_cox
from engine.analysis.observed.design import units_of
from engine.analysis.observed.regression import fit_outcome
from engine.caching import memo
from engine.data.ordering import ranks
from engine.data.trial import Trial
from engine.sampler.surface import design_matrix

FOLDS = 10
RIDGE = 10.0  # on standardised columns
GROUP_NAMES = (
    (EVERYONE,),
    ("Lower risk", "Higher risk"),
    ("Lowest risk", "Middle risk", "Highest risk"),
    ("Lowest risk", "Lower middle risk", "Upper middle risk", "Highest risk"),
)
EVENTS_A_GROUP = 25
FEWEST_PATIENTS = 10  # with a level, or a missing value, for it to enter the score


class RiskScore(NamedTuple):
    """For each patient."""

    score: np.ndarray  # a linear predictor, turned so that higher is a worse outlook
    fold: np.ndarray


@memo
def risk_score(trial: Trial) -> RiskScore:
    """A ridge regression on the covariates in both arms together, fitted without each patient's tenth."""
    design = np.column_stack([design_matrix(trial), 2 * np.isnan(trial.x)])
    design = design[:, np.sum(design != np.median(design, axis=0), axis=0) >= FEWEST_PATIENTS]
    units = units_of(trial)
    fold = (np.random.default_rng(0).permutation(units.max() + 1) % FOLDS)[units]
    score, slopes = np.zeros(len(trial)), None
    for held in (fold == index for index in np.unique(fold) if design.size and fold.any()):
        if trial.outcome is None:
            model = fit_cox(trial.time[~held], trial.event[~held], design[~held], ridge=RIDGE, start=slopes)
        else:  # a measurement stands in for log time, so a low one is like an early event
            outcome = trial.outcome if trial.kind == "binary" else -trial.outcome / (trial.outcome.std() or 1)
            model = fit_outcome(trial.kind, outcome[~held], design[~held], 0 * fold[~held], RIDGE)[0]
        slopes = model.coefficients
        score[held] = design[held] @ slopes
    return RiskScore(-score if trial.event_is_good else score, fold)


def group_count(trial: Trial) -> int:
    events = min(trial.event.sum(), np.sum(~trial.event)) if trial.kind == "binary" else trial.event.sum()
    return int(np.clip(events // EVENTS_A_GROUP, 1, len(GROUP_NAMES)))


def risk_groups(trial: Trial, column: str | None = None) -> dict[str, np.ndarray]:
    """Label -> mask, from the best outlook to the worst; or in the order of the user's own score `column`.

    Patients are ranked within their tenth, as each has its own model. Ties stay together, so groups may
    differ in size, and there is only one where nothing tells patients apart.
    """
    if column is not None:
        return split(trial, column, max(group_count(trial), 2))
    score, fold = risk_score(trial)
    place = np.empty(len(trial))
    for own in (fold == index for index in np.unique(fold)):
        place[own] = (ranks(score[own].round(9)) + 1) / 2
    group = (place * group_count(trial)).astype(int)
    found = np.unique(group)
    return {name: group == index for name, index in zip(GROUP_NAMES[len(found) - 1], found, strict=True)}
