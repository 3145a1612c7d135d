"""Observed results for yes-or-no and measured outcomes, against statsmodels, SciPy and published figures."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.contingency_tables import StratifiedTable, Table2x2
from statsmodels.stats.proportion import confint_proportions_2indep, proportion_confint

import engine
from engine.analysis.forest_plot import observed_effect
from engine.analysis.measures import Measure, Scale
from engine.analysis.observed.risk_score import risk_groups
from engine.analysis.observed.subgroups import interaction
from engine.analysis.observed.trial_result import good_outcomes, survival_at, trial_result


def read(frame, better="lower", **design):
    names = [name for name in frame if name not in ("outcome", "arm")]
    return engine.Trial.from_frame(
        frame, outcome="outcome", better=better, arm="arm", covariates=names, **design
    )


def simulated(binary, patients=400):
    rng = np.random.default_rng(0)
    arm, age, site = (
        np.arange(patients) % 2,
        rng.normal(size=patients).clip(-3, 3),
        rng.integers(3, size=patients),
    )
    value = age - 0.8 * arm + 0.3 * arm * age + rng.logistic(size=patients)
    return pd.DataFrame(
        {"outcome": (value > 0) * 1 if binary else value, "arm": arm, "age": age, "site": site}
    )


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(0, 25), st.integers(1, 29))
def test_a_two_by_two_table_matches_statsmodels(treated, control):
    outcome = np.r_[np.arange(30) < control, np.arange(25) < treated]
    trial = read(pd.DataFrame({"outcome": outcome * 1, "arm": [0] * 30 + [1] * 25}))
    result, table = trial_result(trial), Table2x2([[treated, 25 - treated], [control, 30 - control]], False)
    assert result.difference[1:] == pytest.approx(
        confint_proportions_2indep(treated, 25, control, 30, "newcomb")
    )
    assert survival_at(trial, 1.0).treated[1:] == pytest.approx(
        proportion_confint(treated, 25, method="wilson")
    )
    assert result.favoured == np.sign(control * 25 - treated * 30)
    assert (result.risk_ratio is None, result.odds_ratio is None) == (treated == 0, treated in (0, 25))
    if result.odds_ratio:
        assert result.risk_ratio == pytest.approx((table.riskratio, *table.riskratio_confint()))
        assert result.odds_ratio == pytest.approx((table.oddsratio, *table.oddsratio_confint()))


def test_the_test_of_yes_or_no_is_within_strata():
    frame = simulated(binary=True)
    tables = [pd.crosstab(own.arm, own.outcome).to_numpy() for _, own in frame.groupby("site")]
    expected = StratifiedTable(tables).test_null_odds().pvalue
    assert trial_result(read(frame, strata=["site"])).p_value == pytest.approx(expected)


@pytest.mark.parametrize(("better", "side"), [("lower", 1), ("higher", -1)])
def test_a_difference_keeps_its_sign_whichever_way_is_better(better, side):
    for binary in (True, False):
        trial = read(simulated(binary), better)
        assert trial_result(trial).favoured == side
        assert survival_at(trial, 1.0).gain.high < 0
    trial = read(frame := simulated(binary=True), better)
    good = (frame.outcome == (better == "higher"))[frame.arm == 1].mean()
    assert good_outcomes(trial, survival_at(trial, 1.0)).treated.mean == pytest.approx(good)


def test_means_have_welchs_interval_and_a_baseline_value_is_adjusted_for():
    frame = simulated(binary=False)
    welch = stats.ttest_ind(frame.outcome[1::2], frame.outcome[::2], equal_var=False)
    plain, adjusted = trial_result(read(frame)), trial_result(read(frame, baseline_value="age"))
    assert (*plain.difference[1:], plain.p_value) == pytest.approx(
        (*welch.confidence_interval(), welch.pvalue)
    )
    model = sm.OLS(frame.outcome, sm.add_constant(frame[["arm", "age"]])).fit(cov_type="HC2", use_t=True)
    expected = (model.params["arm"], *model.conf_int().loc["arm"])
    assert adjusted.adjusted_difference == pytest.approx(expected, rel=1e-4)
    assert (adjusted.difference, plain.adjusted_difference) == (plain.difference, None)
    passed = (frame.outcome <= 0.5).groupby(frame.arm).mean()
    gain = observed_effect(read(frame), Measure(Scale.THRESHOLD_GAIN, threshold=0.5))
    assert gain.mean == pytest.approx(passed[1] - passed[0])


@pytest.mark.parametrize("binary", [True, False])
def test_interactions_match_statsmodels_and_risk_groups_run_from_best_to_worst(binary):
    frame = simulated(binary)
    design = sm.add_constant(np.c_[frame.arm, frame.age, frame.arm * frame.age])
    model = (
        sm.Logit(frame.outcome, design).fit(disp=0)
        if binary
        else sm.OLS(frame.outcome, design).fit("pinv", "HC2")
    )
    assert interaction(read(frame), "age").p == pytest.approx(
        model.pvalues.iloc[3], rel=1e-4 if binary else 0.1
    )
    for better, order in (("lower", 1), ("higher", -1)):
        means = [frame.outcome[own].mean() for own in risk_groups(read(frame, better)).values()]
        assert len(means) == 4
        assert means == sorted(means)[::order]


def test_real_trials_give_their_published_figures(reference_file):
    index = pd.read_csv(reference_file("real/outcomes/index.csv"))
    assert len(index) == 13
    for row in index.itertuples():
        frame = pd.read_csv(reference_file(f"real/outcomes/{row.name}.csv.gz"), usecols=["outcome", "arm"])
        frame["arm"] = frame.arm.map({row.control: 0, row.treated: 1})
        seen = survival_at(read(frame.dropna(), row.better), 1.0)
        expected = row.mean_control, row.mean_treated, row.difference, row.low, row.high
        assert (seen.control.mean, seen.treated.mean, *seen.gain) == pytest.approx(expected, rel=2e-4), (
            row.name
        )
