from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from statsmodels.duration.hazard_regression import PHReg

from engine.sampler.surface import design_matrix
from engine.validation import censoring
from engine.validation.censoring import MAX_WEIGHT, bounded_share, fit_censoring
from tests.trials import crossing


def informatively_censored(n):
    """Event times are Exp(1); censoring has hazard 0.5 exp(risk + 0.7 arm)."""
    trial, rng = crossing(n), np.random.default_rng(1)
    rate = 0.5 * np.exp(trial.x[:, 0] + 0.7 * trial.arm)
    time, end = rng.exponential(size=n), rng.exponential(1 / rate)
    return replace(trial, time=np.minimum(time, end), event=time <= end), rate


def test_hazard_ratios_match_statsmodels_with_tied_times(monkeypatch):
    monkeypatch.setattr(censoring, "RIDGE", 0.0)
    trial, _ = informatively_censored(500)
    trial = replace(trial, time=np.ceil(trial.time * 10))
    design = np.column_stack([trial.arm - trial.arm.mean(), design_matrix(trial)])
    events_first = trial.time - 0.5 * trial.event
    expected = PHReg(events_first, design, status=~trial.event, ties="breslow").fit().params
    model = fit_censoring(trial)
    assert model.risk == pytest.approx(np.exp(design @ expected), rel=1e-4)
    assert model.arm_ratio == pytest.approx(np.exp(expected[0]), rel=1e-4)


def test_with_equal_risks_it_is_the_reverse_kaplan_meier(monkeypatch):
    monkeypatch.setattr(censoring, "RIDGE", 1e12)
    trial, _ = informatively_censored(300)
    trial = replace(trial, time=np.ceil(trial.time * 4))
    data = stats.CensoredData.right_censored(trial.time - 0.5 * trial.event, trial.event)
    expected = stats.ecdf(data).sf.evaluate(trial.time - 0.25)
    assert np.exp(-fit_censoring(trial).hazard_before(trial.time)) == pytest.approx(expected, abs=1e-6)


def test_weights_recover_the_true_chance_of_being_followed():
    trial, rate = informatively_censored(20_000)
    weights = fit_censoring(trial).weights(np.full(len(trial), 0.5), np.ones(len(trial), bool))
    assert np.median(np.abs(np.log(weights) - 0.5 * rate)) < 0.02


def test_weights_are_bounded_and_the_share_is_reported():
    trial, _ = informatively_censored(2000)
    weights = fit_censoring(trial).weights(np.full(len(trial), 3.0), trial.event)
    assert weights.max() == MAX_WEIGHT
    assert not weights[~trial.event].any()
    assert bounded_share(weights) == (weights == MAX_WEIGHT).sum() / trial.event.sum()


@pytest.mark.parametrize("end", [np.inf, 1.5], ids=["no censoring", "all censored on one day"])
def test_nobody_lost_before_the_end_means_no_weighting(end):
    trial = crossing()
    trial = replace(trial, time=np.minimum(trial.time, end), event=trial.time <= end, x=trial.x[:, [0, 0]])
    assert fit_censoring(trial).weights(trial.time, trial.event) == pytest.approx(trial.event * 1.0)
