"""Observed results with strata, pooled studies and clusters, against lifelines, brute force and R."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter, KaplanMeierFitter
from scipy import stats

import engine
from engine.analysis.forest_plot import observed_column
from engine.analysis.kaplan_meier import kaplan_meier
from engine.analysis.measures import Measure, Scale
from engine.analysis.observed.aalen_johansen import aalen_johansen
from engine.analysis.observed.cox import fit_cox, score_residuals
from engine.analysis.observed.design import is_standardised
from engine.analysis.observed.subgroups import interaction, observed_subgroups
from engine.analysis.observed.trial_result import (
    observed_curve,
    restricted_mean_at,
    survival_at,
    trial_result,
)

pytestmark = pytest.mark.filterwarnings("ignore:Starting with pandas")  # from lifelines


def read(frame, **design):
    roles = (
        {"outcome": "outcome", "better": "lower"}
        if "outcome" in frame
        else {"time": "time", "event": "event"}
    )
    return engine.Trial.from_frame(frame, arm="arm", covariates=["age"], **roles, **design)


def pooled(shares=(0.5, 0.75), size=400, ratios=(1, 1), end=3.0, seed=0):
    """Study B's patients are older, and do far better."""
    rng = np.random.default_rng(seed)
    second = np.repeat([0, 1], size)
    arm = np.concatenate([np.arange(size) < share * size for share in shares])
    time = rng.exponential(np.exp(1.5 * second) / np.take(ratios, second) ** arm)
    frame = pd.DataFrame({"time": np.minimum(time, end), "event": time < end, "arm": arm})
    return frame.assign(study=np.take(["A", "B"], second), age=rng.normal(60 + 20 * second, 5))


def clinics(count=16, size=30, treated=8, end=2.0, seed=0):
    rng = np.random.default_rng(seed)
    clinic = np.repeat(np.arange(count), size)
    time = rng.exponential(np.exp(rng.normal(0, 0.6, count))[clinic])
    frame = pd.DataFrame({"time": np.minimum(time, end), "event": time < end, "arm": clinic < treated})
    return frame.assign(clinic=clinic, age=rng.normal(60, 10, len(time)))


def test_equal_allocation_leaves_the_plain_figures():
    frame = pooled(shares=(0.5, 0.5))
    trial = read(frame, study="study")
    assert not is_standardised(trial)
    assert survival_at(trial, 1.0) == survival_at(replace(trial, study=""), 1.0)


def test_unequal_allocation_gives_the_mean_of_the_strata_and_its_variance():
    frame = pooled()
    trial = read(frame, strata=["study"])
    for estimator, values in [(survival_at, frame.time > 1), (restricted_mean_at, frame.time.clip(upper=1))]:
        cells = (values * 1.0).groupby([frame.arm, frame.study])
        control, treated = cells.mean().groupby("arm").mean()
        found = estimator(trial, 1.0)
        assert (found.control.mean, found.treated.mean) == pytest.approx((control, treated))
        error = np.sqrt((cells.var() / cells.size()).sum() / 4)
        assert found.gain.high - found.gain.mean == pytest.approx(1.96 * error, rel=0.005)
        assert found.gain.low < 0 < found.gain.high
        assert (
            estimator(replace(trial, strata=()), 1.0).gain.low > 0
        )  # the false gain, had we not standardised


@pytest.mark.filterwarnings("ignore:It looks like your weights")
def test_the_standardised_curve_is_the_weighted_one_and_counts_real_patients():
    frame = pooled().assign(event=lambda own: own.event & (np.arange(800) % 5 > 0))
    trial, treated = read(frame, study="study"), frame[frame.arm]
    weights = np.where(treated.study == "A", 2, 4 / 3)
    expected = KaplanMeierFitter().fit(treated.time, treated.event, weights=weights)
    curve = observed_curve(trial, trial.arm)
    assert curve.at([0.5, 1, 2]) == pytest.approx(expected.predict([0.5, 1, 2]).to_numpy())
    assert curve.at_risk(0) == 500
    assert curve.interval(1.0) == pytest.approx(survival_at(trial, 1.0).treated, abs=0.002)


def test_each_study_has_its_own_result_and_a_modifier_is_judged_within_studies():
    frame = pooled(ratios=(1, 0.4), size=800)
    trial = read(frame, study="study")
    effects, test = observed_column(trial, Measure(Scale.HAZARD_RATIO), "study")
    for label, own in frame.groupby("study"):
        expected = CoxPHFitter().fit(own[["time", "event", "arm"]], "time", "event")
        assert effects[label].mean == pytest.approx(expected.hazard_ratios_["arm"], rel=1e-4)
    assert test.p < 1e-4
    assert interaction(replace(trial, study=""), "age").p < 1e-3 < 0.05 < interaction(trial, "age").p


def test_a_patients_influence_is_the_slope_of_the_estimate_in_their_weight():
    rng = np.random.default_rng(0)
    time, cause, weights = np.ceil(rng.exponential(5, 40)), rng.integers(3, size=40), rng.uniform(1, 3, 40)

    def lost(scale):
        return aalen_johansen(time, cause == 1, cause == 2, weights * scale).time_lost(8)[0]

    slopes = [(lost(1 + 1e-6 * own) - lost(1)) / 1e-6 for own in np.eye(40)]
    incidence = aalen_johansen(time, cause == 1, cause == 2, weights)
    assert incidence.influence(np.maximum(8 - incidence.times, 0)) == pytest.approx(slopes, abs=1e-6)


def test_the_clustered_hazard_ratio_is_lin_and_weis_with_a_correction_for_few_clusters():
    frame = clinics(end=np.inf)
    expected = CoxPHFitter().fit(frame.drop(columns="age"), "time", "event", cluster_col="clinic")
    trial = read(frame, cluster="clinic")
    data = trial.time, trial.event, trial.arm[:, None] * 1.0, trial.stratum
    model = fit_cox(*data)
    totals = np.bincount(trial.clusters, score_residuals(*data, model.coefficients)[0][:, 0])
    error = expected.standard_errors_["arm"]
    assert np.sqrt(totals @ totals) * model.covariance[0, 0] == pytest.approx(error, rel=1e-3)
    result = trial_result(trial)
    assert result.hazard_ratio.mean == pytest.approx(expected.hazard_ratios_["arm"], rel=1e-4)
    assert 2.145 * error < np.log(result.hazard_ratio.high / result.hazard_ratio.mean) < 3.2 * error
    assert observed_subgroups(trial, None)["All patients"].relative == pytest.approx(result.hazard_ratio)


@pytest.mark.parametrize("treated", [8, 4])
def test_with_clusters_of_one_size_a_gain_has_welchs_interval_on_their_means(treated):
    frame = clinics(treated=treated)
    for trial, values in [
        (read(frame, cluster="clinic"), frame.time > 1),
        (read(frame.assign(outcome=frame.time), cluster="clinic"), frame.time),
    ]:
        means = values.groupby(frame.clinic).mean()
        expected = stats.ttest_ind(means[:treated], means[treated:], equal_var=False)
        assert survival_at(trial, 1.0).gain[1:] == pytest.approx(tuple(expected.confidence_interval()))
    assert trial_result(trial).p_value == pytest.approx(expected.pvalue)


def test_two_eyes_give_about_the_paired_t_test():
    rng = np.random.default_rng(0)
    outcome = rng.normal(0, 2, (60, 1)) + rng.normal([0, 0.4], 1, (60, 2))
    frame = pd.DataFrame({"outcome": outcome.ravel(), "arm": [0, 1] * 60, "person": np.repeat(range(60), 2)})
    found = trial_result(read(frame.assign(age=frame.person), cluster="person")).difference
    low, high = stats.ttest_rel(*outcome.T[::-1]).confidence_interval()
    assert found.mean == pytest.approx((low + high) / 2)
    assert found.high - found.low == pytest.approx(high - low, rel=0.02)


def test_one_cluster_in_an_arm_gives_no_interval():
    trial = read(clinics(), cluster="clinic")
    few = (~trial.arm) | (trial.clusters == trial.clusters[trial.arm][0])
    assert survival_at(trial, 1.0, few).gain is None
    assert trial_result(trial.take(few)).hazard_ratio is None


def test_sixteen_clinics_give_an_interval_that_holds_that_of_r(reference_file):
    frame = pd.read_csv(reference_file("files/cluster_randomised.csv"))
    frame = frame.assign(time=frame.days, event=frame.death, arm=frame.arm != "Control")
    trial = read(frame, cluster="clinic")
    data = trial.time, trial.event, trial.arm[:, None] * 1.0, trial.stratum
    model = fit_cox(*data)
    totals = np.bincount(trial.clusters, score_residuals(*data, model.coefficients)[0][:, 0])
    margin = 1.96 * np.sqrt(totals @ totals) * model.covariance[0, 0]
    assert np.exp(model.coefficients[0] + [-margin, margin]) == pytest.approx([0.85, 2.43], abs=0.006)
    result = trial_result(trial)
    assert 0.7 < result.hazard_ratio.low < 0.85 < 2.43 < result.hazard_ratio.high < 2.9
    assert result.p_value > 0.1


def test_a_median_on_a_plateau_is_its_middle():
    time = np.array([1.0, 2.0, 8.0, 9.0])
    assert kaplan_meier(time, np.ones(4, bool)).median == np.median(time)
    assert kaplan_meier(time, time < 5).median == 2  # the curve never leaves a half
