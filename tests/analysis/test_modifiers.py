import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import engine
from engine.analysis.measures import Measure, Scale
from engine.analysis.modifiers import rank_modifiers
from engine.analysis.regression import virtual_twins
from engine.analysis.rule_tree import rule_tree
from engine.posterior.aft import AftCurves
from engine.posterior.surfaces import Prediction
from tests.brute_force import gain, interval
from tests.trials import AGE, HORIZON, MARKER, NOISE, REGION, SEX, STAGE, planted

LOG = Measure(Scale.LOG_TIME, HORIZON)


class Posterior:
    """Stands in for a fit whose draws of the effect are a given function, plus noise in every slope."""

    def __init__(self, effect, noise=0.02, patients=1500):
        rng = np.random.default_rng(1)
        data = pd.DataFrame(rng.uniform(-1, 1, (patients, 5)), columns=list("abcde"))
        data["twin"] = data.a + 0.3 * rng.normal(size=patients)
        data["site"] = rng.choice(list("pqrs"), patients)
        roles = {"time": np.arange(patients) + 1, "event": 1, "arm": np.arange(patients) % 2}
        self.trial = engine.Trial.from_frame(data.assign(**roles), **{r: r for r in roles}, covariates=data)
        wobble = noise * rng.normal(size=(400, 7)) @ self.trial.x.T
        self.truth = np.asarray(effect(data), float)
        self.effect = (self.truth + wobble).astype(np.float32)

    has_time_ratio = True

    def curves(self, x=None):
        return AftCurves(None, Prediction(np.zeros_like(self.effect), self.effect))

    predictions = curves


def leading(fit, measure=LOG):
    """The covariates with a large part in the estimates, which nearly every draw agrees on."""
    ranked = rank_modifiers(fit, measure)
    least = max(ranked[0].influence.mean / 4, 1e-4)
    return {m.column: m for m in ranked if m.certainty >= 0.99 and m.influence.mean > least}


@pytest.mark.parametrize(
    "effect",
    [lambda d: d.a, lambda d: -1.0 * (d.a > 0.3), lambda d: d.a**2, lambda d: 1.0 * (d.a.abs() < 0.5)],
)
def test_ranking_finds_any_shape_and_not_its_correlated_twin(effect):
    fit = Posterior(effect)
    found = leading(fit)
    assert list(found) == [0]
    assert found[0].partner is None
    assert found[0].influence.mean == pytest.approx(fit.truth.std(), rel=0.15)


def test_ranking_finds_a_pure_interaction_and_a_u_that_the_regression_misses():
    fit = Posterior(lambda d: d.b * d.c + 0.6 * d.d**2)
    assert {j: m.partner for j, m in leading(fit).items()} == {1: 2, 2: 1, 3: None}
    assert max(abs(c.estimate.mean) for c in virtual_twins(fit, LOG)) < 0.03


def test_influence_is_the_spread_of_a_linear_effect_in_each_draw():
    fit = Posterior(lambda d: 0.5 * d.b, noise=0.1)
    slopes = np.linalg.lstsq(np.c_[fit.trial.x, np.ones(1500)], fit.effect.T)[0][1]
    assert_allclose(leading(fit)[1].influence, interval(slopes * fit.trial.x[:, 1].std()), rtol=0.02)


@pytest.mark.parametrize("noise", [0, 0.1])
def test_no_covariate_has_a_part_in_a_constant_effect(noise):
    fit = Posterior(lambda d: np.full(len(d), 0.3), noise)
    assert not leading(fit)
    assert noise or len(rule_tree(fit, LOG).rules) == 1


def test_a_fit_finds_what_was_planted_and_risk_modifies_the_absolute_gain_only():
    assert set(leading(planted())) == {SEX, AGE}
    found = leading(planted(), LOG.on(Scale.RESTRICTED_MEAN_GAIN))
    assert STAGE in found
    assert NOISE not in found


def test_virtual_twins_is_weighted_least_squares_on_every_draw():
    fit = planted()
    x, draws = fit.trial.x, fit.effect_draws()
    scaled = np.nan_to_num((x - np.nanmean(x, axis=0)) / np.nanstd(x, axis=0))
    regions = x[:, [REGION]] == [0, 1, 2]
    design = np.c_[scaled[:, [AGE, SEX, MARKER, STAGE, NOISE]], regions, np.isnan(x[:, MARKER])]
    root = 1 / draws.std(axis=0)[:, None]
    slopes = np.linalg.lstsq(design * root, draws.T * root)[0].T
    found = {c.column: c for c in virtual_twins(fit, LOG)}
    assert set(list(found)[:2]) == {SEX, AGE}
    for position, column in ((0, AGE), (2, MARKER), (3, STAGE), (4, NOISE)):
        assert_allclose(found[column].estimate, interval(slopes[:, position]), atol=1e-4)
    assert_allclose(found[SEX].estimate, interval(slopes[:, 1] * np.sign(slopes[:, 1].mean())), atol=1e-4)
    by_region = slopes[:, 5:8].mean(axis=0)
    assert found[REGION].estimate.mean == pytest.approx((regions @ by_region).std(), abs=1e-4)
    assert (found[REGION].lowest, found[REGION].highest) == (by_region.argmin(), by_region.argmax())


def test_rules_recover_a_subgroup():
    fit = Posterior(lambda d: 1.0 * ((d.b > 0) & d.site.isin(["q", "s"])), noise=0)
    tree = rule_tree(fit, LOG)
    best = tree.rules[0].conditions
    assert set(best) == {1, 6}
    assert best[6].levels == (1, 3)
    assert best[1].above == pytest.approx(0, abs=0.06)
    assert tree.explained > 0.9


@pytest.mark.parametrize("scale", [Scale.TIME_RATIO, Scale.SURVIVAL_GAIN])
def test_rules_hold_each_patient_once_with_their_own_posterior(scale):
    fit = planted()
    x, measure = fit.trial.x, LOG.on(scale)
    draws = fit.effect_draws() if measure.is_ratio else gain(fit, x=x)
    tree = rule_tree(fit, measure)
    masks = [np.all([c.holds(x[:, j]) for j, c in rule.conditions.items()], axis=0) for rule in tree.rules]
    assert (np.sum(masks, axis=0) == 1).all()
    for rule, mask in zip(tree.rules, masks, strict=True):
        assert_allclose(rule.subgroup.effect, measure.shown(interval(draws[:, mask].mean(axis=1))), atol=3e-4)
    means = draws.mean(axis=0)
    within = sum(mask.sum() * means[mask].var() for mask in masks)
    assert tree.explained == pytest.approx(1 - within / (len(means) * means.var()), abs=1e-3)
