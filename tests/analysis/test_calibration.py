"""Observed against predicted, for outcomes that are not a time."""

from dataclasses import replace

import numpy as np
import pytest

import engine
from dashboard.questions.checks.concerns import concerns, follows_observed
from engine.analysis.calibration import calibration
from engine.analysis.observed.risk_score import risk_groups
from tests.outcome_trials import outcome_fit

KINDS = ["binary", "measured"]


@pytest.mark.parametrize("kind", KINDS)
def test_each_cell_sets_its_own_patients_outcomes_beside_their_predictions(kind):
    fit = outcome_fit(kind)
    trial, groups, cells = fit.trial, risk_groups(fit.trial), calibration(fit)
    assert sum(cell.patients for cell in cells) == len(trial) and len(cells) == 2 * len(groups) > 2
    for cell in cells:
        own = groups[cell.group] & (trial.arm == cell.arm)
        predicted = fit.outcome_draws(("control", "treated")[cell.arm])[:, own].mean()
        assert (cell.observed.mean, cell.predicted) == pytest.approx(
            (trial.outcome[own].mean(), predicted), 1e-4
        )
    assert follows_observed(fit)


@pytest.mark.parametrize("kind", KINDS)
def test_a_model_that_is_right_on_average_but_not_by_risk_is_a_concern(kind):
    fit = outcome_fit(kind)
    x = fit.trial.x.copy()
    x[:, 0] = 120 - x[:, 0]  # the old are now at low risk, where the model learned that they are at high
    wrong = engine.Fit(replace(fit.trial, x=x), fit.settings, fit.draws)
    assert np.mean([cell.missed for cell in calibration(wrong)]) >= 0.5 and not follows_observed(wrong)
    assert any(text.startswith("The model misses the observed outcome") for text in concerns(wrong))
