"""Convergence against ArviZ, the model's curves against brute force, and the check against Kaplan-Meier."""

from dataclasses import replace

import numpy as np
import pytest
from arviz_stats.base import array_stats as arviz
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import engine
from benchmarks import hazards
from dashboard.questions.checks.analyses import CHECKS
from dashboard.questions.checks.concerns import cautions, concerns
from dashboard.questions.checks.residuals import residuals
from dashboard.questions.view import view_of
from engine.analysis import curves
from engine.analysis.diagnostics import Diagnostic, convergence, longer_run, mixing
from engine.analysis.goodness_of_fit import agreement
from engine.analysis.measures import default_measure
from engine.analysis.residual_density import last_stick_weight, residual_density
from tests.brute_force import interval, survival
from tests.trials import fitted, quick_fit, read, simulate, with_effects


def arviz_diagnostics(draws):
    axes = {"chain_axis": 0, "draw_axis": 1}
    tail = arviz.ess(draws, method="tail", prob=(0.05, 0.95), **axes)
    return np.array([arviz.rhat(draws, **axes), arviz.ess(draws, **axes), tail])


@pytest.mark.parametrize("shape", [(2, 500), (4, 101), (2, 12)])
def test_mixing_matches_arviz_from_antithetic_to_stuck_chains_and_with_ties(shape):
    draws = np.random.default_rng(0).normal(size=(*shape, 12))
    for step in range(1, shape[1]):
        draws[:, step] += np.linspace(-0.7, 0.999, 12) * draws[:, step - 1]
    draws[..., 5] = draws[..., 5].round()
    assert_allclose(mixing(draws), arviz_diagnostics(draws), rtol=1e-9)


def test_undefined_draws_never_pass_as_converged():
    assert not Diagnostic("Average gain", *np.ravel(mixing(np.full((2, 500, 1), np.nan)))).passed


def test_convergence_diagnoses_the_right_quantities():
    whole = fitted("varied")
    fit = engine.Fit(whole.trial.take(np.arange(61)), whole.settings, whole.draws)
    theta = fit.effect_draws()
    *overall, individual = convergence(fit).diagnostics
    horizon = default_measure(fit.trial).horizon
    averages = [theta, fit.survival_gain_draws(horizon), fit.survival_draws(horizon, "control")]
    series = np.transpose([*np.mean(averages, axis=2), theta.std(axis=1), fit.residuals.variance])
    assert_allclose([row[1:] for row in overall], arviz_diagnostics(fit.by_chain(series)).T, rtol=1e-3)
    r_hat, bulk, tail = np.sort(arviz_diagnostics(fit.by_chain(theta)), axis=1)
    assert_allclose(individual[1:], [r_hat[-4], bulk[3], tail[3]])


@pytest.fixture(scope="module")
def long_fit():
    return quick_fit(
        fitted("benefit").trial.take(np.arange(200)), model="normal", draws=2000, thin=5, trees=10
    )


@pytest.mark.parametrize(("stuck", "passes"), [(0, True), (4, True), (30, False)])
def test_a_share_of_stuck_patients_fails_though_the_average_has_converged(long_fit, stuck, passes):
    theta = np.random.default_rng(0).normal(size=(long_fit.kept, 200))
    apart = np.repeat([-1, 1], long_fit.kept // 2)[:, None]
    theta[:, :stuck] += apart * np.resize([-1, 1], stuck)
    fit = with_effects(long_fit, theta)
    assert [row.passed for row in convergence(fit).diagnostics] == [*[True] * 5, passes]
    assert any("the individual effects may change" in caution for caution in cautions(fit)) != passes


@pytest.mark.parametrize(
    ("r_hat", "draws", "verdicts"),
    [(1.01, 400, "both"), (1.02, 400, "ours"), (1.0, 399, "ours"), (1.0, 99, "none")],
)
def test_the_headline_quantities_are_held_to_vehtaris_limits(r_hat, draws, verdicts):
    assert Diagnostic("Average effect", r_hat, 1000, draws).passed == (verdicts == "both")
    assert Diagnostic("Average gain", r_hat, draws, 1000).passed == (verdicts == "both")
    assert Diagnostic("Individual effects", r_hat, draws, draws).passed == (verdicts != "none")


def test_a_run_too_short_to_check_has_not_converged_and_is_offered_a_real_one():
    fit = quick_fit(fitted("benefit").trial, warmup=0, draws=3, thin=1, chains=1)
    assert "too few draws even to check" in concerns(fit)[0]
    assert len(CHECKS.findings(view_of(fit, default_measure(fit.trial)))) == 6
    assert replace(fit.settings, **longer_run(fit)).kept_per_chain >= 500


def test_curves_and_medians_of_an_arm():
    fit = fitted("varied")
    control, effect = fit.predict()
    own, times = (control + effect)[:, fit.trial.arm], curves.curve_times(fit)[7::14]
    exact = np.array([survival(fit, time, own) for time in times])
    assert_allclose(
        curves.average_curve(fit, True).at(slice(7, None, 14)), interval(exact.mean(axis=2).T), atol=1e-3
    )
    extremes = np.argsort(own.mean(axis=0))[[0, -1]]
    assert_allclose(
        curves.patient_curves(fit, True)[[0, -1], 7::14], exact.mean(axis=1).T[extremes], atol=3e-4
    )

    def log_median(draw, locations):
        law = fit.residuals
        centres = locations[:, None] + law.atoms[draw]
        return optimize.brentq(
            lambda at: (special.ndtr((centres - at) / law.sigma[draw]) @ law.weights[draw]).mean() - 0.5,
            -20,
            20,
            xtol=1e-5,
        )

    found = curves.medians(fit, True)
    assert_allclose(found.arm, np.exp(interval([log_median(*each) for each in enumerate(own)])), rtol=2e-3)
    shift = np.mean([log_median(draw, np.zeros(1)) for draw in range(fit.kept)])
    assert_allclose(found.patients, np.exp(np.percentile(own.mean(axis=0) + shift, [10, 50, 90])), rtol=1e-3)


def test_residual_density_and_last_stick(long_fit):
    fit = fitted("varied")
    law, shape = fit.residuals, residual_density(fit)
    exact = [
        (law.weights * stats.norm.pdf(w, law.atoms, law.sigma[:, None])).sum(axis=1) for w in shape.grid[::10]
    ]
    assert_allclose(shape.density.at(slice(None, None, 10)), interval(np.transpose(exact)), atol=2e-3)
    assert_allclose(last_stick_weight(fit), interval(law.weights[:, -1]))
    assert last_stick_weight(long_fit) is None
    assert residual_density(long_fit).overlap > 0.99


def test_too_few_clusters_are_reported():
    fit = quick_fit(fitted("few events").trial, clusters=2)
    assert "needs more components" in residuals(view_of(fit, default_measure(fit.trial))).detail[-1]


def fit_frame(frame, **settings):
    return quick_fit(
        engine.Trial.from_frame(frame, time="time", event="event", arm="arm", covariates=["x1", "x2"]),
        **settings,
    )


@pytest.mark.parametrize(
    ("truth", "warned"), [("crossing", True), ("delayed", True), ("constant hazard ratio", False)]
)
def test_crossing_curves_and_a_delayed_effect_are_warned_of(truth, warned):
    fit = fit_frame(hazards.draw(truth, 1500, seed=0)[0], clusters=100)
    assert agreement(fit).contrast.missed == warned
    assert any("miss Kaplan-Meier" in caution for caution in cautions(fit)) == warned


@pytest.mark.parametrize("name", ["benefit", "harm", "no effect", "varied"])
def test_a_right_model_is_not_warned_of(name):
    assert not agreement(fitted(name)).missed


def test_a_wrong_shape_in_both_arms_is_warned_of():
    frame = hazards.draw("constant hazard ratio", 2000, seed=0)[0]
    frame.loc[::2, ["time", "event"]] = 30.0, False  # half are cured, which no log-normal can fit
    check = agreement(fit_frame(frame, model="normal"))
    assert [gap.missed for gap in (check.contrast, *check.arms)] == [False, True, True]


def test_times_recorded_in_coarse_steps_are_no_miss():
    frame = simulate(lambda frame: 0.3, patients=2000)
    assert not agreement(quick_fit(read(frame.assign(time=np.ceil(frame.time / 90))))).missed
