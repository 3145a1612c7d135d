import io
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import engine
from dashboard.cli import main
from engine.analysis import patient as analysis
from engine.analysis.harmed_groups import harmed_groups
from engine.analysis.measures import Measure, Scale, follow_up_limit
from engine.analysis.whole_trial.options import most_telling, options, probability_best
from tests.brute_force import interval, survival
from tests.outcome_trials import outcome_fit, true_mean
from tests.trials import (
    AGE,
    COVARIATES,
    HORIZON,
    MARKER,
    SEX,
    SHORT,
    STAGE,
    fit_frame,
    planted,
    planted_frame,
    quick_fit,
    read,
    recovery,
    simulate,
)
from tests.whole_trials import competing_frame, competing_trial


def typed(fit, **values):
    return fit.trial.encode(pd.DataFrame([dict.fromkeys(COVARIATES) | values])).x[0]


def columns(table, name):
    return table[[name, f"{name}_low", f"{name}_high"]].to_numpy().T


def test_every_figure_matches_the_mixture_formula():
    fit, given = planted(), planted_frame().head(6)
    table = analysis.patient_table(fit, HORIZON, given)
    control, effect = (part[:, :6].astype(float) for part in fit.predict())
    times = (np.arange(200) + 0.5) * HORIZON / 200
    expected = {"time_ratio": np.exp(interval(effect))}
    chances, means = {}, {}
    for arm, location in (("control", control), ("treated", control + effect)):
        chances[arm] = survival(fit, HORIZON, location)
        means[arm] = HORIZON * np.mean([survival(fit, time, location) for time in times], axis=0)
        low, high = location - 5, location + 5
        for _ in range(25):
            middle = (low + high) / 2
            later = survival(fit, 1, location - middle) > 0.5
            low, high = np.where(later, middle, low), np.where(later, high, middle)
        expected[f"median_{arm}"] = np.exp(interval(low))
    for name, arms in (("survival", chances), ("restricted_mean", means)):
        arms["gain"] = arms["treated"] - arms["control"]
        expected |= {f"{name}_{arm}": interval(draws) for arm, draws in arms.items()}
    for name, values in expected.items():
        tolerance = 0.05 if name.startswith("restricted") else 3e-4
        assert_allclose(columns(table, name), values, rtol=1e-3, atol=tolerance, err_msg=name)
    assert_allclose(table.probability_of_benefit, (effect > 0).mean(axis=0))
    gain, low, _ = expected["survival_gain"]
    assert_allclose(1 / table.number_needed_to_treat, np.where(low > 0, gain, np.nan), atol=3e-4)


def test_a_median_past_follow_up_is_marked():
    fit = planted()
    table = analysis.patient_table(fit, HORIZON)
    assert 0 < table.median_treated_extrapolated.mean() < 1
    assert (table.median_treated_extrapolated == (table.median_treated > follow_up_limit(fit.trial))).all()


def test_curves_match_the_mixture_formula_and_rise_for_a_good_event():
    fit = planted()
    x, known = fit.trial.x[0], np.zeros(len(COVARIATES), bool)
    found, location = options([fit], x, known, HORIZON), sum(fit.predict())[:, :1]
    expected = np.r_[1, [survival(fit, time, location).mean() for time in found.times[1:]]]
    assert_allclose(found.own[0].curve, expected, atol=3e-4)
    assert_allclose(options([recovery()], x, known, HORIZON).own[0].curve, 1 - expected, atol=3e-4)


def test_a_good_event_turns_benefit_round_and_leaves_the_effect():
    bad, good = (analysis.patient_table(fit, HORIZON) for fit in (planted(), recovery()))
    assert_allclose(good.effect_mean, bad.effect_mean)
    assert_allclose(good.survival_gain, -bad.survival_gain)
    assert_allclose(good.probability_of_benefit, 1 - bad.probability_of_benefit)


def test_standing_counts_the_patients_with_less_benefit():
    fit, measure = planted(), Measure(Scale.TIME_RATIO, HORIZON)
    draws = fit.effect_draws()
    patient = analysis.assess(fit, fit.trial.x[5], HORIZON)
    result = analysis.standing(measure, patient)
    share = np.mean(draws.mean(axis=0) < draws[:, 5].mean())
    assert result.share_with_less == pytest.approx(share, abs=0.003)
    assert result.against_average.first_benefits_more == np.mean(draws[:, 5] > draws.mean(axis=1))
    turned = analysis.standing(measure, analysis.assess(recovery(), fit.trial.x[5], HORIZON))
    assert turned.share_with_less == pytest.approx(1 - share, abs=0.003)


def by_hand(fit, rows):
    """The mean gain of these patients in each draw, by the mixture formula."""
    control, effect = fit.predict(rows)
    return (survival(fit, HORIZON, control + effect) - survival(fit, HORIZON, control)).mean(axis=1)


def test_a_blank_is_averaged_within_each_draw():
    """Women gain far more than men, but 100 patients are half of each, so that adds nothing to the doubt."""
    fit, rest = planted(), {"age": 70, "stage": 2, "marker": 20, "region": "East", "noise": 0}
    both = np.array([typed(fit, **rest, sex=sex) for sex in ("Female", "Male")])
    either = analysis.assess(fit, typed(fit, **rest), HORIZON).outlook
    assert_allclose(either["survival_gain"], interval(by_hand(fit, both)), atol=0.01)
    woman, man = fit.predict(both).effect.mean(axis=0)
    assert man < either["effect"].low < either["effect"].high < woman


@pytest.mark.parametrize("stage", [1, 4])
def test_blanks_are_filled_as_they_go_with_what_is_known(stage):
    """The marker gives the stage away, and the stage decides the outlook."""
    fit = planted()
    found = analysis.assess(fit, typed(fit, marker=10 * stage), HORIZON).outlook["survival_control"]
    control = survival(fit, HORIZON, fit.predict().control)
    alike = control[:, np.abs(fit.trial.x[:, MARKER] - 10 * stage) < 1].mean()
    assert found.mean == pytest.approx(alike, abs=0.05) and abs(alike - control.mean()) > 0.25


def test_knowing_only_what_does_not_matter_is_nearly_knowing_nothing():
    fit = planted()
    outlook = analysis.assess(fit, typed(fit, region="North"), HORIZON).outlook
    north = fit.trial.x[:, COVARIATES.index("region")] == 1
    assert_allclose(outlook["survival_gain"], interval(by_hand(fit, fit.trial.x[north])), atol=0.025)


def test_blanks_that_go_with_the_outcome_are_filled_as_often_as_they_were_blank():
    frame = simulate(lambda frame: 0.3)
    too_ill = np.arange(400) % 3 == 0  # to be tested
    frame["lab"] = np.where(too_ill, np.nan, np.arange(400) % 17)
    frame.loc[too_ill, "time"] /= 4
    fit = quick_fit(read(frame, ["age", "marker", "lab"]))
    patient = analysis.assess(fit, np.array([np.nan, 0, np.nan]), HORIZON)
    expected = fit.survival_draws(HORIZON, "control")[:, fit.trial.x[:, 1] == 0].mean()
    assert patient.outlook["survival_control"].mean == pytest.approx(expected, abs=0.04)
    assert fit.survival_draws(HORIZON, "control")[:, ~too_ill].mean() > expected + 0.1


def test_knowing_nothing_gives_the_trials_result_and_its_interval():
    fit = planted()
    table = analysis.patient_table(fit, HORIZON, pd.DataFrame([dict.fromkeys(COVARIATES)] * 2))
    assert_allclose(columns(table, "survival_gain")[:, 1], interval(by_hand(fit, fit.trial.x)), atol=3e-4)
    assert_allclose(
        columns(table, "time_ratio")[:, 0], np.exp(interval(fit.effect_draws().mean(axis=1))), 1e-4
    )


def test_the_median_of_patients_with_blanks_is_where_their_average_curve_passes_a_half():
    fit = planted()
    row = typed(fit, age=60, sex="Male")
    median = analysis.assess(fit, row, HORIZON).outlook["median_control"].mean
    alike = fit.predict(fit.imputation.population.fill(row, np.isnan(row))).control
    assert survival(fit, median, alike).mean() == pytest.approx(0.5, abs=0.01)


def test_the_shared_gain_is_the_trials_time_ratio_at_the_patients_own_risk():
    fit = planted()
    table = analysis.patient_table(fit, HORIZON, planted_frame().head(6))
    control, effect = fit.predict()
    shared = control[:, :6] + effect.mean(axis=1, keepdims=True)
    expected = interval(survival(fit, HORIZON, shared) - survival(fit, HORIZON, control[:, :6]))
    assert_allclose(columns(table, "survival_gain_if_shared"), expected, atol=3e-4)
    assert list(table)[-3:] == [f"survival_gain_if_shared{end}" for end in ("", "_low", "_high")]


def test_the_flexible_models_shared_gain_follows_risk_and_ignores_the_modifier():
    fit = fit_frame(planted_frame(), ["sex", "stage"], model="flexible", warmup=100, draws=200, thin=2)
    new = pd.DataFrame({"sex": ["Female", "Male"] * 2, "stage": [3, 3, 1, 1]})
    table = analysis.patient_table(fit, HORIZON, new)
    own, shared = table.survival_gain, table.survival_gain_if_shared
    assert own[0] - own[1] > 0.25 > 0.08 > abs(shared[0] - shared[1])
    assert own[1] < shared[1] and shared[0] < own[0] and shared[2] < shared[0] / 2


@pytest.mark.parametrize("model", ["flexible", "paper"])
def test_with_no_covariate_to_vary_by_the_shared_gain_is_the_patients_own(model):
    trial = competing_trial(competing_frame(300)).select([])
    table = analysis.patient_table(engine.fit(trial, model=model, **SHORT), HORIZON).head(1)
    assert_allclose(columns(table, "survival_gain_if_shared"), columns(table, "survival_gain"), atol=1e-5)
    assert abs(table.survival_gain[0]) > 0.01


@pytest.mark.parametrize(("kind", "tolerance"), [("binary", 0.08), ("measured", 1.5)])
def test_an_outcome_with_no_time_has_its_own_columns(kind, tolerance):
    new = pd.DataFrame({"age": [50, 70, 60], "marker": ["low", "high", None]})
    table = analysis.patient_table(outcome_fit(kind), 1.0, new)
    for arm, name in enumerate(("control", "treated")):
        low, high = (true_mean(kind, new.fillna({"marker": level}), arm) for level in ("low", "high"))
        assert_allclose(table[f"outcome_{name}"], (low + high) / 2, atol=tolerance)
    assert_allclose(table.difference, table.outcome_treated - table.outcome_control, atol=1e-4)
    assert (table.difference_low < table.difference).all() and (table.difference_high < 0).all()
    assert (table.probability_of_benefit > 0.97).all()
    assert not [name for name in table if re.search("survival|horizon|median|hazard|time", name)]
    if kind == "measured":
        assert_allclose(table.difference_if_shared, -7, atol=1)


def test_most_patients_measurements_fall_in_their_range_even_where_a_modifier_is_unknown():
    fit, rng = outcome_fit("measured"), np.random.default_rng(1)
    for marker, effects in (
        (fit.trial.covariates[1].levels.index("low"), -3),
        (np.nan, rng.choice([-3, -11], 20_000)),
    ):
        x = np.array([60, marker])
        low, high = options([fit], x, np.isnan(x), 1.0).own[0].spread
        values = 100 + effects + rng.normal(0, 5, 20_000)
        assert np.mean((low < values) & (values < high)) == pytest.approx(0.8, abs=0.06)


def test_the_most_telling_blank_is_a_modifier_or_else_what_predicts_the_outcome():
    fit = planted()
    for known, expected in (({"age": 60}, [SEX]), ({"age": 60, "sex": "Male"}, [MARKER, STAGE])):
        row = typed(fit, **known)
        assert most_telling(fit, row, np.isnan(row), [HORIZON]) in expected


def test_the_probability_of_being_best_shares_ties():
    gains = np.array([[0, 0, 0, 0], [0.1, 0.2, 0, -0.1], [0.2, 0.1, 0, -0.2]])
    assert_allclose(probability_best(gains), np.array([4, 4, 4]) / 12)


def test_only_a_group_that_did_worse_is_flagged():
    def flagged(low, high):
        trial = read(simulate(lambda frame: np.where(frame.marker == "high", high, low)), ["marker"])
        return [set(trial.x[group.holds(trial.x), 0]) for group in harmed_groups(trial)]

    assert (flagged(0.7, -0.5), flagged(-0.5, 0.7)) == ([{0}], [{1}])  # the levels are high and low
    assert flagged(0.3, 1.2) == flagged(0.4, 0.4) == []


def test_a_what_if_keeps_a_trial_patients_unrecorded_value():
    fit = planted()
    row = fit.trial.x[np.isnan(fit.trial.x[:, MARKER])][0]
    changed = analysis.what_if(analysis.assess(fit, row, HORIZON), {AGE: 83, SEX: 1 - row[SEX]})
    expected = np.r_[83, 1 - row[SEX], row[2:]]
    assert_allclose(changed.curves.relative_effect(HORIZON), fit.predict(expected[None]).effect)
    assert analysis.assess(fit, expected, HORIZON).unknown[MARKER]
    assert not analysis.what_if(analysis.assess(fit, typed(fit), HORIZON), {STAGE: 2}).unknown[STAGE]


@pytest.fixture
def predict(tmp_path, capsys):
    planted().save(tmp_path / "trial.lens")

    def run(text, *flags):
        (tmp_path / "new.csv").write_text(text)
        status = main(["predict", str(tmp_path / "trial.lens"), str(tmp_path / "new.csv"), *flags])
        out, err = capsys.readouterr()
        return status, pd.read_csv(io.StringIO(out)) if out else None, err

    return run


HEADER = "id,age,sex,region,marker,stage,noise\n"


def test_predict_on_the_trials_own_rows_equals_its_draws_blanks_included(predict):
    fit, data = planted(), planted_frame()
    status, table, _ = predict(data.to_csv(index=False), "--horizon", "365")
    assert status == 0
    assert table.id.tolist() == data.id.tolist()
    assert table.averaged_over.isna().all()
    assert_allclose(
        table[["effect_mean", "effect_low", "effect_high"]].T, interval(fit.effect_draws()), atol=1e-5
    )
    assert_allclose(
        table.survival_treated - table.survival_control, fit.survival_gain_draws(365).mean(axis=0), atol=1e-5
    )


def test_predict_agrees_with_the_page_whatever_the_other_rows_and_warns(predict):
    fit = planted()
    rows = "a,50,Male,East,,,\n=1+1,70,female,,,3,\nc,120,Male,East,20,2,0\n,,,,,,0\n"
    _, table, warnings = predict(HEADER + rows, "--horizon", "5000")
    page = analysis.assess(fit, typed(fit, age=70, sex="Female", stage=3), 5000)
    assert len(table) == 4
    assert_allclose(columns(table, "survival_gain")[:, 1], page.outlook["survival_gain"], rtol=1e-5)
    assert table.probability_of_benefit[1] == page.probability_of_benefit
    assert table.averaged_over[1] == "region; marker; noise"
    assert table.outside_trial_range.fillna("").tolist() == ["", "", "age", ""]
    assert not table.id[1].startswith("=")
    for expected in ("outside the trial's range of 40 to 85", "3 rows were averaged", "Extrapolation"):
        assert expected in warnings


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (HEADER + "a,50,Other,East,20,2,0\n", [], "'Other'"),
        (HEADER + "a,old,Male,East,20,2,0\n", [], "'old'"),
        (HEADER + "a,-5,Male,East,20,2,0\n", [], "cannot be below 0"),
        ("age,sex\n50,Male\n", [], "'region'"),
        (HEADER + "a,50,Male,East,20,2,0\n", ["--horizon", "-1"], "above zero"),
        (HEADER + "a,50,Male,East,20,2,0\n", ["--horizon", "nan"], "above zero"),
    ],
)
def test_predict_refuses_bad_input(predict, text, flags, message):
    status, table, error = predict(text, *flags)
    assert (status, table) == (2, None)
    assert message in error


def test_predict_writes_a_file_but_never_over_its_input(predict, tmp_path):
    text = HEADER + "a,50,Male,East,20,2,0\n"
    assert predict(text, "--out", str(tmp_path / "out.csv"))[:2] == (0, None)
    assert pd.read_csv(tmp_path / "out.csv").id.tolist() == ["a"]
    assert predict(text, "--out", str(tmp_path / "new.csv"))[0] == 2
    assert (tmp_path / "new.csv").read_text() == text
