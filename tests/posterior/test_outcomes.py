"""Outcomes that are yes or no, or measured, through the seam and the analyses that stand on it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import engine
from engine.analysis import absolute, dependence, diagnostics, distribution, effects, heterogeneity, measures
from engine.analysis.measures import Measure, Scale
from engine.analysis.outcome_spread import chance_of_passing, outcome_cautions, usual_range
from engine.analysis.residual_density import residual_density
from engine.analysis.rule_tree import rule_tree
from engine.data import Roles, Upload, read_any_trial
from tests.outcome_trials import SHORT, outcome_fit, outcome_frame, outcome_trial, true_mean
from tests.trials import small_fit

KINDS = ("binary", "measured")
ARMS = ("control", "treated")


@pytest.mark.parametrize(("kind", "error"), [("binary", 0.06), ("measured", 1.3)])
def test_each_patients_outcome_is_near_the_truth_and_survives_saving(kind, error):
    fit, patients = outcome_fit(kind), outcome_frame(kind, 50, seed=9)
    loaded = engine.load(fit.to_bytes())
    for treated, arm in enumerate(ARMS):
        draws = fit.outcome_draws(arm, patients)
        assert np.sqrt(np.mean((draws.mean(axis=0) - true_mean(kind, patients, treated)) ** 2)) < error
        assert np.array_equal(loaded.outcome_draws(arm, patients), draws)


def test_the_scales_of_yes_or_no_follow_from_the_two_chances():
    fit = outcome_fit("binary")
    control, treated = map(fit.outcome_draws, ARMS)
    expected = {
        Scale.ODDS_RATIO: np.log(treated / (1 - treated) * (1 - control) / control),
        Scale.RISK_DIFFERENCE: treated - control,
        Scale.RISK_RATIO: np.log(treated / control),
    }
    assert measures.scales_of(fit) == tuple(expected)
    for scale, draws in expected.items():
        assert np.allclose(measures.draws_on(fit, Measure(scale)), draws, atol=1e-4)
    assert np.allclose(fit.effect_draws(), expected[Scale.ODDS_RATIO], atol=1e-4)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("better", ["lower", "higher"])
def test_every_scale_calls_a_fall_a_benefit_only_where_lower_is_better(kind, better):
    fit, helps = outcome_fit(kind, better), float(better == "lower")
    for measure in map(Measure, measures.scales_of(fit)):
        assert effects.overall_effect(fit, measure).probability_of_benefit == pytest.approx(helps, abs=0.01)
        (share,) = heterogeneity.proportion_benefiting(fit, measure).values()
        assert share.mean == pytest.approx(helps, abs=0.1)
        (spread,) = distribution.distribution(fit, measure).values()
        assert spread.bar_shares.sum() == pytest.approx(1)
    (whole,) = absolute.outcomes(fit, 1.0).values()
    seen = [fit.trial.outcome[fit.trial.arm == arm].mean() for arm in (False, True)]
    shown = [measures.reported(fit.trial, arm).mean for arm in (whole.control, whole.treated)]
    assert shown == pytest.approx(seen, abs=0.03 if kind == "binary" else 0.7)
    assert whole.gain.mean == pytest.approx(shown[1] - shown[0], abs=1e-4)
    assert diagnostics.convergence(fit).traces["Average gain"].mean() * (2 * helps - 1) > 0


def test_the_modifier_of_a_measurement_is_found_in_its_unit():
    fit, measure = outcome_fit("measured"), Measure(Scale.MEAN_DIFFERENCE)
    assert dependence.partial_dependence(fit, measure, 1).effect.mean == pytest.approx([-11, -3], abs=1.3)
    assert list(rule_tree(fit, measure).rules[0].conditions) == [1]
    standing = heterogeneity.evidence(fit, "marker", measure)
    assert standing["high"].standing[-1] > 0.9 and standing["low"].standing[0] > 0.9


@pytest.mark.parametrize("kind", KINDS)
def test_the_likelihood_is_that_of_each_patients_own_outcome(kind):
    fit = outcome_fit(kind)
    trial, own = fit.trial, np.where(fit.trial.arm, *map(fit.outcome_draws, ARMS[::-1]))
    expected = (
        np.where(trial.outcome == 1, own, 1 - own)
        if kind == "binary"
        else stats.norm.pdf(trial.outcome, own, np.sqrt(fit.residuals.variance)[:, None])
    )
    assert np.allclose(fit.predictions().likelihood_of(trial), expected, atol=1e-3)


def test_the_range_and_the_chance_of_passing_match_normal_theory():
    fit, patients = outcome_fit("measured"), outcome_frame("measured", 40, seed=4)
    for arm in (0, 1):
        mean = true_mean("measured", patients, arm)
        low, high = usual_range(fit, arm, mean)
        assert np.r_[mean - low, high - mean] == pytest.approx(5 * stats.norm.ppf(0.9), abs=1.5)
        chance = chance_of_passing(fit, fit.predictions(patients), arm, 95).mean(axis=0)
        assert np.abs(chance - stats.norm.cdf(95, mean, 5)).mean() < 0.05


def test_a_skewed_score_with_a_floor_gets_its_mean_difference_and_its_own_spread():
    """Most patients score 0 on either arm, so the commonest value does not move, though the mean halves."""
    rng, frame = np.random.default_rng(1), outcome_frame("measured", 1200)
    size = np.where(frame.arm == "Drug", 5, 10)
    frame["outcome"] = (rng.random(1200) < 0.4) * rng.exponential(size).round()
    fit, by_arm = engine.fit(outcome_trial(frame), model="auto", **SHORT), frame.groupby("arm").outcome
    seen, error = by_arm.mean().Drug - by_arm.mean().Placebo, np.hypot(*by_arm.sem())
    average = fit.effect_draws().mean(axis=1)
    assert abs(average.mean() - seen) < error / 2 and 0.75 < average.std() / error < 1.3
    assert residual_density(fit).overlap < 0.75 < 0.93 < residual_density(outcome_fit("measured")).overlap
    for arm, label in enumerate(["Placebo", "Drug"]):
        own, means = frame.outcome[frame.arm == label], fit.outcome_draws(ARMS[arm])
        low, high = usual_range(fit, arm, own.mean())
        assert means.min() >= 0 and low == pytest.approx(0, abs=0.3)
        assert high == pytest.approx(own.quantile(0.9), rel=0.2)
        passing = chance_of_passing(fit, fit.predictions(), arm, 0).mean(axis=1)
        assert passing.mean() == pytest.approx((own == 0).mean(), abs=0.03)
        assert passing.std() == pytest.approx((own == 0).sem(), rel=0.35)


@pytest.mark.parametrize("unit", [1e-7, 1e6])
def test_a_measurements_unit_changes_no_conclusion(unit):
    frame, measure = outcome_frame("measured"), Measure(Scale.MEAN_DIFFERENCE)
    fit = engine.fit(outcome_trial(frame.assign(outcome=frame.outcome * unit)), model="auto", **SHORT)
    assert effects.overall_effect(fit, measure).average.mean / unit == pytest.approx(-7, abs=1)
    assert next(iter(heterogeneity.evidence(fit).values())).strong > 0.9
    assert measures.default_threshold(fit.trial) / unit == pytest.approx(frame.outcome.median(), abs=1.5)


@pytest.mark.parametrize(
    ("kind", "asked", "fitted"),
    [("binary", "paper", "flexible"), ("measured", "paper", "focused"), ("measured", "normal", "normal")],
)
def test_a_model_that_does_not_suit_the_outcome_gives_way(kind, asked, fitted):
    fit = engine.fit(outcome_fit(kind).trial, model=asked, trees=5, warmup=5, draws=10)
    assert (fit.requested.model, fit.settings.model, fit.alternatives) == (asked, fitted, {})


@pytest.mark.parametrize("kind", KINDS)
def test_what_needs_a_time_says_so(kind):
    fit = outcome_fit(kind)
    for ask in (fit.curves, fit.predict, lambda: fit.survival_draws(1, "control")):
        with pytest.raises(engine.InputError, match=r"with no time.*outcome_draws"):
            ask()
    with pytest.raises(engine.InputError, match="has no survival gain"):
        measures.draws_on(fit, Measure(Scale.SURVIVAL_GAIN))
    with pytest.raises(engine.InputError, match="survival_draws"):
        small_fit().outcome_draws("control")


def test_new_patients_are_read_by_name_and_an_unusual_one_is_warned_of():
    fit = small_fit()
    patients = pd.DataFrame({"age": [50, 70], "sex": ["male", "female"], "weight": [70, 80]})
    reordered = patients[["weight", "sex", "age"]]
    assert np.array_equal(fit.predict(reordered).effect, fit.effect_draws(patients))
    assert np.array_equal(
        fit.curves(reordered).survival(0, 200), fit.survival_draws(200, "control", patients)
    )
    for ask in (fit.predict, fit.effect_draws, lambda new: fit.incidence_draws(200, "treated", new)):
        with pytest.warns(UserWarning, match="age") as caught:
            ask(patients.assign(age=[50, 101]))
        assert caught[0].filename == __file__
    with pytest.raises(engine.InputError, match="3 covariates"):
        fit.curves(np.zeros((1, 2)))
    assert repr(fit).startswith("<Fit: ") and len(repr(fit)) < 120


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda y: y, None),
        (lambda y: y.where(y.index != 3, 9999), "far from all the others"),
        (lambda y: np.exp(y / 9), "a few very high values"),
        (lambda y: y.clip(upper=y.quantile(0.7)), "30% of patients have the outcome's highest value"),
        (lambda y: (y / 8).round().clip(9, 15), "takes only 7 values"),
    ],
)
def test_an_awkward_measurement_gets_a_caution(change, said):
    frame = outcome_frame("measured")
    fit = engine.fit(outcome_trial(frame.assign(outcome=change(frame.outcome))), trees=2, warmup=0, draws=2)
    found = outcome_cautions(fit)
    assert any(said in caution for caution in found) if said else found == ()


def test_three_arms_with_an_endpoint_of_each_kind():
    """Only Strong does more for a high marker. Each arm has one outcome, whichever it is set against."""
    rng, frame = np.random.default_rng(2), outcome_frame("measured", 1200)[["age", "marker"]]
    frame["arm"] = np.resize(["Placebo", "Weak", "Strong"], 1200)
    truth = {
        "Placebo": [100, 100],
        "Weak": [97, 97],
        "Strong": [84, 94],
    }  # at 60, for a high and a low marker
    mean = np.array(
        [truth[arm][marker == "low"] for arm, marker in zip(frame.arm, frame.marker, strict=True)]
    )
    frame["score"] = rng.normal(mean + 0.6 * (frame.age - 60), 5)
    frame["bleed"] = rng.binomial(1, frame.arm.map({"Placebo": 0.1, "Weak": 0.2, "Strong": 0.4}))
    frame["days"], frame["died"] = rng.exponential(300, 1200).round() + 1, rng.binomial(1, 0.7, 1200)
    roles = Roles(
        endpoint=("Death=days,died", "Score=score", "Bleed=bleed"),
        better=("Score=lower", "Bleed=lower"),
        arm="arm",
        control=("Placebo",),
        compare=("Weak", "Strong"),
        covariates=("age", "marker"),
    )
    trial = read_any_trial(Upload("trial.csv", frame.to_csv(index=False).encode()), roles)
    whole = engine.load(engine.fit(trial, **SHORT).to_bytes())
    assert [whole.comparison(at).settings.model for at in range(3)] == ["paper", "focused", "flexible"]
    new = pd.DataFrame({"age": [60, 60], "marker": ["high", "low"]})
    for (arm, score), risk in zip(truth.items(), (0.1, 0.2, 0.4), strict=True):
        assert whole.outcome_draws(arm, new, "Score").mean(axis=0) == pytest.approx(score, abs=1.4)
        assert whole.outcome_draws(arm, new, "Bleed").mean() == pytest.approx(risk, abs=0.06)
    for endpoint in ("Score", "Bleed"):
        for pair in (("Strong", "Weak"), ("Weak", "Placebo")):
            for side, arm in zip(ARMS, pair, strict=True):
                own = whole.comparison(endpoint, *pair).outcome_draws(side, new)
                assert np.allclose(own, whole.outcome_draws(arm, new, endpoint), atol=1e-3)


def test_an_arm_with_no_events_gets_a_small_chance_and_a_wide_ratio():
    frame = outcome_frame("binary", 400).assign(outcome=0)
    frame.loc[frame.index[frame.arm == "Placebo"][:12], "outcome"] = 1
    fit = engine.fit(outcome_trial(frame), **SHORT)
    control, treated = (fit.outcome_draws(arm).mean() for arm in ARMS)
    assert control == pytest.approx(12 / 200, abs=0.02) and 0 < treated < 3 / 200  # the rule of three
    ratio = effects.overall_effect(fit, Measure(Scale.RISK_RATIO)).average
    assert 0 < ratio.low < ratio.high / 5 and ratio.high < 1


def test_with_no_covariates_a_measurement_has_the_t_interval():
    frame = outcome_frame("measured", 200)
    fit = engine.fit(outcome_trial(frame, covariates=[]), **SHORT | {"draws": 2000})
    arms = (frame.outcome[frame.arm == arm] for arm in ("Drug", "Placebo"))
    found = effects.overall_effect(fit, Measure(Scale.MEAN_DIFFERENCE)).average
    assert (found.low, found.high) == pytest.approx(stats.ttest_ind(*arms).confidence_interval(), abs=0.5)


def test_clusters_widen_the_interval_of_a_measurement_on_both_scales():
    rng, frame = np.random.default_rng(3), outcome_frame("measured", 600)
    frame["ward"] = np.arange(600) % 30  # so each has one arm
    frame["outcome"] = rng.normal(rng.normal(100, 5, 30)[frame.ward], 5)
    fit = engine.fit(outcome_trial(frame, cluster="ward"), **SHORT)
    for measure, values in (
        (Measure(Scale.MEAN_DIFFERENCE), frame.outcome),
        (Measure(Scale.THRESHOLD_GAIN, threshold=100), frame.outcome <= 100),
    ):
        error = np.hypot(*values.groupby([frame.arm, frame.ward]).mean().groupby("arm").sem())
        assert measures.draws_on(fit, measure).mean(axis=1).std() == pytest.approx(error, rel=0.3)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.integers(-5000, 5000), min_size=2, unique=True), st.integers(-6, 4), st.booleans())
def test_the_usual_threshold_is_passed_by_some_and_not_by_all(values, power, lower_is_better):
    trial = outcome_fit("measured").trial
    outcome = np.resize(values, len(trial)) * 10.0**power
    threshold = measures.default_threshold(replace(trial, outcome=outcome, event_is_good=lower_is_better))
    passing = np.mean(outcome <= threshold if lower_is_better else outcome >= threshold)
    assert abs(passing - 0.5) < 0.06 + 0.5 / len(values)
