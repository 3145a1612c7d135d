from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from engine import InputError
from engine.analysis import dependence
from engine.analysis.measures import TIME_SCALES, Measure, Scale
from engine.analysis.subgroups import contrast, extremes, subgroups_by
from tests.brute_force import gain, interval
from tests.trials import (
    AGE,
    HORIZON,
    MARKER,
    REGION,
    SEX,
    STAGE,
    planted,
    planted_frame,
    recovery,
    relabelled,
)

RATIO = Measure(Scale.TIME_RATIO, HORIZON)


def brute_force(fit, result, effect):
    """Sets every patient to each point in turn."""
    means = []
    for point in product(*result.grids):
        x = fit.trial.x.copy()
        x[:, result.columns] = point
        means.append(effect(x).mean(axis=1))
    return np.transpose(means).reshape(fit.kept, *result.patients.shape)


@pytest.mark.parametrize("columns", [(AGE,), (REGION,), (MARKER,), (AGE, SEX)])
def test_partial_dependence_of_the_time_ratio(columns):
    fit = planted()
    result = dependence.partial_dependence(fit, RATIO, *columns)
    draws = brute_force(fit, result, lambda x: fit.predict(x).effect)
    assert_allclose(result.effect, np.exp(interval(draws)), rtol=1e-4)
    difference = draws[:, *result.most] - draws[:, *result.least]
    assert_allclose(result.difference, np.exp(interval(difference)), rtol=1e-4)
    assert difference.mean() == pytest.approx(np.ptp(draws.mean(axis=0)), abs=1e-5)
    assert result.patients.sum() == (~np.isnan(fit.trial.x[:, columns]).any(axis=1)).sum()


@pytest.mark.parametrize(("rows", "tolerance"), [(10_000, 3e-4), (dependence.ROWS_PREDICTED, 0.02)])
def test_partial_dependence_of_the_survival_gain(monkeypatch, rows, tolerance):
    monkeypatch.setattr(dependence, "ROWS_PREDICTED", rows)
    fit = relabelled(planted())
    result = dependence.partial_dependence(fit, RATIO.on(Scale.SURVIVAL_GAIN), STAGE)
    draws = brute_force(fit, result, lambda x: gain(fit, x=x))
    assert_allclose(result.effect, interval(draws), atol=tolerance)
    assert (result.averaged_over == len(fit.trial)) == (rows == 10_000)


def test_a_covariate_cannot_be_mapped_against_itself():
    with pytest.raises(InputError, match="two different covariates"):
        dependence.partial_dependence(planted(), RATIO, AGE, AGE)


def test_subgroups_and_their_contrast():
    fit, data = planted(), planted_frame()
    women, men = (fit.effect_draws()[:, data.sex == sex].mean(axis=1) for sex in ("Female", "Male"))
    groups = subgroups_by(fit, RATIO, "sex")
    assert_allclose(groups["Male"].effect, np.exp(interval(men)), rtol=1e-5)
    assert groups["Male"].probability_of_benefit == np.mean(men > 0)
    assert groups["Male"].events == data.event[data.sex == "Male"].sum()
    result = contrast(fit, RATIO, groups["Female"], groups["Male"])
    assert_allclose(result.difference, np.exp(interval(women - men)), rtol=1e-5)
    assert (result.first_benefits_more, result.is_clear) == (1, True)
    same = contrast(fit, RATIO, groups["Male"], groups["Male"])
    assert (same.first_benefits_more, same.is_clear) == (0.5, False)


@pytest.mark.parametrize("scale", TIME_SCALES)
def test_a_good_event_swaps_who_benefits_most(scale):
    assert extremes(planted(), RATIO.on(scale), "sex") == ("Female", "Male")
    assert extremes(recovery(), RATIO.on(scale), "sex") == ("Male", "Female")
