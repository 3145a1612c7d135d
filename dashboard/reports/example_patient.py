"""A made-up patient, whose answer shows a team what the Patient page would tell one."""

import math
from collections.abc import Sequence

import numpy as np

from dashboard.questions.patient.answer import Json
from dashboard.reports.patient_sheet import answer_for
from engine.analysis.variation import prognostic, variation
from engine.analysis.whole_trial.options import by_endpoint
from engine.posterior.fit import Fit
from engine.posterior.whole_fit import WholeFit

MOST_DETAILS = 5
FEWEST_ALIKE = 10  # a whole row that fewer of the trial's patients share would be a real one


def answer(analysis: Fit | WholeFit, horizons: Sequence[float]) -> Json:
    x = details(analysis)
    return answer_for(analysis, x, np.isnan(x), horizons)


def introduction(example: Json) -> str:
    if not example["details"]:
        return "A made-up patient, of whom no details are known."
    return f"A made-up patient. {'; '.join(example['details'])}."


def details(analysis: Fit | WholeFit) -> np.ndarray:
    """(covariates,) typical values of the few that matter most. The rest are NaN, for not known."""
    trial, fits = analysis.trial, [fit for own in by_endpoint(analysis) for fit in own]
    names = [covariate.name for covariate in trial.covariates]
    modifiers = (name for fit in fits for name in variation(fit).modifiers)
    wanted = dict.fromkeys([*trial.prespecified, *modifiers, *prognostic(fits[0].trial), *names])
    columns = [names.index(name) for name in wanted if name in names and name != trial.study]
    columns = [j for j in columns if not np.isnan(trial.x[:, j]).all()][:MOST_DETAILS]
    x = np.full(len(names), np.nan)
    for j in columns:
        x[j] = _typical(trial.x[:, j], is_category=bool(trial.covariates[j].levels))
    if columns and 0 < (trial.x == x).all(axis=1).sum() < FEWEST_ALIKE:
        x[columns[-1]] = np.nan
    return x


def _typical(values: np.ndarray, is_category: bool) -> float:
    """The commonest level, or the median as a round number."""
    known = values[~np.isnan(values)]
    if is_category:
        return float(np.bincount(known.astype(int)).argmax())
    lower, median, upper = np.quantile(known, (0.25, 0.5, 0.75), method="nearest").tolist()
    size = min(upper - lower, abs(median))
    return round(median, -math.floor(math.log10(size))) if size else median
