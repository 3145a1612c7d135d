"""What the data support about one column as an effect modifier. Evidence for another never counts."""

from collections.abc import Iterable

import numpy as np

from engine.analysis.effects import patient_means
from engine.analysis.measures import Measure, benefit_sign
from engine.analysis.modifiers import EvidenceGrade, rank_modifiers
from engine.analysis.observed.subgroups import allowing_for, along, interaction
from engine.data.ordering import ranks
from engine.data.trial import Trial
from engine.posterior.fit import Fit

# Limits on an observed interaction's p-value, after allowing for the number of columns of its kind.
PRESPECIFIED_LEVEL = 0.05
POST_HOC_LEVEL = 0.005


def model_evidence(fit: Fit, measure: Measure, name: str) -> EvidenceGrade:
    """None for a column that is not in the model, which cannot know of it."""
    own = (m.evidence for m in rank_modifiers(fit, measure) if fit.trial.covariates[m.column].name == name)
    return next(own, EvidenceGrade.NONE)


def looked_at(trial: Trial, others: Iterable[str] = ()) -> list[str]:
    """The model's covariates, the prespecified columns, and any others that are being shown."""
    return list(dict.fromkeys([*(c.name for c in trial.covariates), *trial.prespecified, *others]))


def observed_evidence(trial: Trial, name: str, looked: int, comparisons: int = 1) -> float | None:
    """The p-value for a column's interaction, if it stands up to the number of columns and of comparisons."""
    p = interaction(trial, name).p
    if p is None:
        return None
    foreseen = name in trial.prespecified and observed_as_expected(trial, name) is not False
    tests, level = (len(trial.prespecified), PRESPECIFIED_LEVEL) if foreseen else (looked, POST_HOC_LEVEL)
    return p if allowing_for(tests * comparisons, p) <= level else None


def _expected_benefit(trial: Trial, name: str) -> np.ndarray | None:
    """(patients,): larger for those who were expected to benefit more, and NaN where not recorded."""
    expected, (covariate, values) = trial.prespecified.get(name), trial.column(name)
    if not expected:
        return None
    if expected in covariate.levels:
        order = (values == covariate.levels.index(expected)).astype(float)
    else:
        order = ranks(values) * (1 if expected == "higher" else -1)
    return np.where(np.isnan(values), np.nan, order)


def observed_as_expected(trial: Trial, name: str) -> bool | None:
    """Whether the hazard ratio leans the prespecified way. None where no way was given."""
    expected = _expected_benefit(trial, name)
    return None if expected is None else benefit_sign(trial) * along(trial, expected).slope < 0


def estimated_as_expected(fit: Fit, measure: Measure, name: str) -> bool | None:
    """The same, for the model's estimates of the patients' benefit."""
    expected = _expected_benefit(fit.trial, name)
    if expected is None:
        return None
    benefit = measure.direction(fit.trial) * patient_means(fit, measure)
    return bool(np.nansum((expected - np.nanmean(expected)) * benefit) > 0)
