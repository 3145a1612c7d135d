"""The standard estimators, against statsmodels, brute force and R's `survival`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import CumIncidenceRight, SurvfuncRight, survdiff

import engine
from engine.analysis.observed.aalen_johansen import aalen_johansen
from engine.analysis.observed.cox import fit_cox, proportional_hazards_p
from engine.analysis.observed.log_rank import log_rank
from engine.analysis.observed.risk_score import risk_groups, risk_score
from engine.analysis.observed.subgroups import between_effects, interaction, observed_subgroups
from engine.analysis.observed.trial_result import restricted_mean_at, survival_at, trial_result


def tied_trial(patients=300, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {"arm": rng.integers(2, size=patients), "age": rng.normal(size=patients)}
        | {"stage": rng.choice(list("abc"), patients)}
    )
    time = np.ceil(10 * rng.exponential(np.exp(0.4 * frame.arm - 0.8 * frame.age)))
    end = rng.integers(3, 30, patients)
    return read(frame.assign(time=np.minimum(time, end), event=time <= end))


def read(frame):
    covariates = [name for name in frame if name not in ("time", "event", "arm")]
    return engine.Trial.from_frame(frame, time="time", event="event", arm="arm", covariates=covariates)


def variance(interval):
    return ((interval.high - interval.low) / 2 / stats.norm.ppf(0.975)) ** 2


def hazard_ratio(time, event, arm, strata=0):
    trial = read(pd.DataFrame({"time": time, "event": 1, "arm": np.arange(len(time)) % 2, "site": strata}))
    return trial_result(replace(trial, event=event, arm=arm, strata=("site",))).hazard_ratio


@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize("stratified", [False, True])
def test_cox_matches_statsmodels(ties, stratified):
    trial = tied_trial()
    design, strata = np.c_[trial.arm, trial.x[:, 0]], trial.x[:, 1] if stratified else None
    expected = PHReg(trial.time, design, status=trial.event, strata=strata, ties=ties).fit()
    model = fit_cox(trial.time, trial.event, design, strata, ties=ties)
    assert model.coefficients == pytest.approx(expected.params, rel=1e-5)
    assert model.covariance == pytest.approx(expected.cov_params(), rel=1e-5)


@pytest.mark.parametrize("stratified", [False, True])
def test_log_rank_matches_statsmodels(stratified):
    trial = tied_trial()
    data, strata = (trial.time, trial.event, trial.arm), trial.x[:, 1] if stratified else None
    assert log_rank(*data, strata)[1] == pytest.approx(survdiff(*data, strata=strata)[1])


def test_the_check_of_proportional_hazards_is_the_score_test_of_a_drifting_ratio():
    trial = tied_trial(120)
    curve = SurvfuncRight(trial.time, trial.event)
    clock = dict(zip(curve.surv_times, np.r_[1, curve.surv_prob], strict=False))
    rows = np.array(
        [
            (at, event and time == at, arm, arm * before)
            for at, before in clock.items()
            for time, event, arm in zip(trial.time, trial.event, trial.arm, strict=True)
            if time >= at
        ]
    )
    drifting = PHReg(rows[:, 0], rows[:, 2:], status=rows[:, 1], strata=rows[:, 0], ties="efron")
    null = np.r_[PHReg(trial.time, trial.arm * 1.0, status=trial.event, ties="efron").fit().params, 0]
    score = drifting.score(null)
    expected = stats.chi2.sf(score @ np.linalg.solve(-drifting.hessian(null), score), 1)
    assert proportional_hazards_p(trial.time, trial.event, trial.arm) == pytest.approx(expected, rel=1e-4)


def test_what_the_data_cannot_give_is_none():
    time, arm = np.arange(1.0, 41), np.arange(40) % 2 == 1
    assert hazard_ratio(time, ~arm, arm) is None
    assert proportional_hazards_p(time, ~arm, arm) is None
    assert hazard_ratio(time, np.ones(40, bool), time > 20) is None
    assert hazard_ratio(time, arm, np.ones(40, bool)) is None
    assert log_rank(time, np.zeros(40, bool), arm)[1] is None
    assert survival_at(tied_trial(), 1000.0).gain is None


def test_in_tiny_stratified_trials_a_hazard_ratio_is_given_just_when_it_is_finite():
    rng = np.random.default_rng(0)
    for _ in range(100):
        arm, event, strata = rng.random(12) < 0.5, rng.random(12) < 0.7, rng.integers(2, size=12)
        time = np.ceil(5 * rng.exponential(np.exp(2 * arm)))
        rival = (arm != arm[:, None]) & (strata == strata[:, None]) & (time >= time[:, None])
        is_finite = len(set(arm[event & rival.any(axis=1)])) == 2
        assert (hazard_ratio(time, event, arm, strata) is not None) == is_finite


def test_incidence_matches_statsmodels_and_its_variances_the_jackknife():
    trial = tied_trial(400)
    cause = trial.event * np.random.default_rng(1).integers(1, 3, 400)
    expected = CumIncidenceRight(trial.time, cause)

    def estimate(kept=slice(None)):
        return aalen_johansen(trial.time[kept], cause[kept] == 1, cause[kept] == 2)

    assert 1 - estimate().complement().at(expected.times) == pytest.approx(expected.cinc[0])
    assert estimate().time_lost(15)[0] == pytest.approx(15 - estimate().complement().at(np.arange(15)).sum())
    without = [estimate(np.arange(400) != patient) for patient in range(400)]
    jackknife = 399 * np.var([(each.complement().at(15), each.time_lost(15)[0]) for each in without], axis=0)
    assert (estimate().complement().variance(15), estimate().time_lost(15)[1]) == pytest.approx(
        jackknife, rel=0.02
    )


def test_with_no_censoring_survival_and_restricted_mean_are_plain_averages():
    trial = replace(tied_trial(), event=np.ones(300, bool))
    for estimator, values in [(survival_at, trial.time > 8), (restricted_mean_at, np.minimum(trial.time, 8))]:
        control, treated = values[~trial.arm], values[trial.arm]
        result = estimator(trial, 8.0)
        assert (result.control.mean, result.treated.mean) == pytest.approx((control.mean(), treated.mean()))
        assert variance(result.gain) == pytest.approx(sum(own.var() / len(own) for own in (control, treated)))
        assert estimator(replace(trial, event_is_good=True), 8.0).gain.mean == -result.gain.mean


def test_interactions_match_statsmodels():
    trial = tied_trial()
    for name, terms in [("age", trial.x[:, :1]), ("stage", trial.x[:, 1:] == [1, 2])]:
        design = np.c_[trial.arm, terms, terms * trial.arm[:, None]] * 1.0
        model = PHReg(trial.time, design, status=trial.event, ties="efron").fit()
        expected = model.wald_test(np.eye(design.shape[1])[-terms.shape[1] :], scalar=True).pvalue
        assert interaction(trial, name).p == pytest.approx(expected, rel=1e-4)


def test_two_gains_are_compared_by_their_difference():
    trial = tied_trial()
    old, young = (survival_at(trial, 8.0, own) for own in (trial.x[:, 0] > 0, trial.x[:, 0] <= 0))
    z = (old.gain.mean - young.gain.mean) / np.sqrt(variance(old.gain) + variance(young.gain))
    assert between_effects([old.gain, young.gain]).p == pytest.approx(2 * stats.norm.sf(abs(z)))


def test_the_risk_score_is_blind_to_the_arm_and_to_the_patients_own_outcome():
    trial = tied_trial()
    score, fold = risk_score(trial)
    assert np.corrcoef(score, trial.x[:, 0])[0, 1] > 0.9
    assert risk_score(replace(trial, arm=np.roll(trial.arm, 1))).score == pytest.approx(score)
    changed = risk_score(replace(trial, time=np.where(fold == 0, 99.0, trial.time))).score
    assert changed[fold == 0] == pytest.approx(score[fold == 0])
    assert changed[fold != 0] != pytest.approx(score[fold != 0])
    assert sum(risk_groups(trial).values()).tolist() == [1] * 300
    assert len(risk_groups(trial.select([]))) == 1


@pytest.mark.parametrize(
    ("name", "ratio", "p", "follow_up"),
    [
        ("colon", (0.6888, 0.5457, 0.8694), 0.001595, 2332),
        ("colon_recurrence", (0.5989, 0.4746, 0.7558), 0.00001263, 2279),
        ("myeloid", (0.7077, 0.5681, 0.8818), 0.001956, 1745),
        ("actg175", (0.4947, 0.3884, 0.6303), 6.074e-09, 1056),
    ],
)
def test_real_trials_give_the_answers_of_r(reference_file, name, ratio, p, follow_up):
    result = trial_result(read(pd.read_csv(reference_file(f"real/trials/{name}.csv"))))
    assert result.hazard_ratio == pytest.approx(ratio, abs=5e-5)
    assert result.p_value == pytest.approx(p, rel=5e-4)
    assert result.median_follow_up == follow_up


def test_colon_by_sex_gives_the_answers_of_r(reference_file):
    trial = read(pd.read_csv(reference_file("real/trials/colon.csv")))
    groups = observed_subgroups(trial, "sex")
    assert groups["0"].relative == pytest.approx((0.8629, 0.6278, 1.1861), abs=5e-5)
    assert groups["1"].relative == pytest.approx((0.5189, 0.3655, 0.7367), abs=5e-5)
    assert interaction(trial, "sex").p == pytest.approx(0.04367, abs=5e-6)
    at_five_years = survival_at(trial, 1826.0)
    assert (at_five_years.control.mean, at_five_years.treated.mean) == pytest.approx(
        (0.5257, 0.634), abs=5e-5
    )


@pytest.mark.parametrize(
    ("name", "horizon", "expected"),
    [
        ("sanad", 1096, (0.1897, 0.2342)),
        ("eortc30791", 1826, (0.7284, 0.5170)),
        ("fyles_tamoxifen", 2922, (0.2320, 0.0834)),
    ],
)
def test_incidence_gives_the_answers_of_r(reference_file, name, horizon, expected):
    frame = pd.read_csv(reference_file(f"real/trials/{name}_full.csv"))
    arms = [frame[frame.arm == arm] for arm in ("control", "treated")]
    curves = [
        aalen_johansen(a.time.to_numpy(), a.cause.to_numpy() == 1, a.cause.to_numpy() > 1) for a in arms
    ]
    assert [1 - curve.complement().at(horizon) for curve in curves] == pytest.approx(expected, abs=5e-5)


def test_the_trials_strata_and_competing_events_are_used():
    trial = tied_trial()
    expected = PHReg(
        trial.time, trial.arm * 1.0, status=trial.event, strata=trial.x[:, 1], ties="efron"
    ).fit()
    result = trial_result(replace(trial, strata=("stage",)))
    assert result.hazard_ratio.mean == pytest.approx(np.exp(expected.params[0]))
    assert result.hazard_ratio != trial_result(trial).hazard_ratio
    odd = np.arange(300) % 2 == 1  # with no censoring, the incidence is a plain share
    shares = survival_at(replace(trial, event=odd, competing=~odd), 8.0)
    assert 1 - shares.treated.mean == pytest.approx(np.mean((odd & (trial.time <= 8))[trial.arm]))
