import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from dashboard.cli import main
from engine.analysis import patient as analysis
from engine.analysis.measures import Measure, Scale, follow_up_limit
from engine.posterior.imputation import DONORS
from tests.brute_force import interval, survival
from tests.trials import AGE, COVARIATES, HORIZON, MARKER, SEX, STAGE, planted, planted_frame, recovery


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
    patient = analysis.assess(fit, fit.trial.x[0], HORIZON)
    times, _, treated = analysis.outcome_curves(fit, patient)
    location = sum(fit.predict())[:, :1]
    expected = np.hstack([np.ones((fit.kept, 1))] + [survival(fit, time, location) for time in times[1:]])
    assert_allclose(treated, interval(expected), atol=3e-4)
    assert_allclose(analysis.outcome_curves(recovery(), patient)[2], interval(1 - expected), atol=3e-4)


def test_a_good_event_turns_benefit_round_and_leaves_the_effect():
    bad, good = (analysis.patient_table(fit, HORIZON) for fit in (planted(), recovery()))
    assert_allclose(good.effect_mean, bad.effect_mean)
    assert_allclose(good.survival_gain, -bad.survival_gain)
    assert_allclose(good.probability_of_benefit, 1 - bad.probability_of_benefit)


def test_standing_counts_the_patients_with_less_benefit():
    fit, measure = planted(), Measure(Scale.TIME_RATIO, HORIZON)
    draws = fit.effect_draws()
    patient = analysis.assess(fit, fit.trial.x[5], HORIZON)
    result = analysis.standing(fit, measure, patient)
    share = np.mean(draws.mean(axis=0) < draws[:, 5].mean())
    assert result.share_with_less == pytest.approx(share, abs=0.003)
    assert result.against_average.first_benefits_more == np.mean(draws[:, 5] > draws.mean(axis=1))
    assert analysis.standing(recovery(), measure, patient).share_with_less == pytest.approx(
        1 - share, abs=0.003
    )


def test_an_unknown_value_is_averaged_over_and_widens_the_interval():
    fit = planted()
    woman, man, either = (
        analysis.assess(fit, typed(fit, age=70, stage=2, sex=sex), HORIZON).outlook.effect
        for sex in ("Female", "Male", None)
    )
    assert either.mean == pytest.approx((woman.mean + man.mean) / 2, abs=0.12)
    assert either.low < man.mean < woman.mean < either.high
    assert woman.low > man.mean


def test_knowing_nothing_gives_the_trials_average():
    fit = planted()
    outlook = analysis.assess(fit, typed(fit), HORIZON).outlook
    assert outlook.effect.mean == pytest.approx(fit.effect_draws().mean(), abs=0.1)
    average = survival(fit, HORIZON, fit.predict().control).mean()
    assert outlook.survival_control.mean == pytest.approx(average, abs=0.01)


def test_a_large_trials_average_is_the_same_when_taken_in_runs(monkeypatch):
    monkeypatch.setattr(analysis, "_MOST_ROWS_WHOLE", 0)
    monkeypatch.setattr(analysis, "_ROWS_AT_ONCE", 400)  # the last run is shorter
    fit, horizon = planted(), 0.77 * HORIZON  # one that no other test has had remembered
    outlook = analysis.assess(fit, typed(fit), horizon).outlook
    whole = fit.curves().restricted_mean(0, horizon).mean(dtype=float)
    assert outlook.restricted_mean_control.mean == pytest.approx(whole, rel=1e-4)


def test_donors_resemble_the_patient_where_it_matters_and_have_the_value():
    fit = planted()
    row = typed(fit, age=70, sex="Female", stage=4, region="East", noise=0)
    lent = fit.trial.x[fit.imputation.donors(row, np.isnan(row)), MARKER]
    assert len(lent) == DONORS
    assert (lent > 36).all()


def test_a_what_if_keeps_a_trial_patients_unrecorded_value():
    fit = planted()
    row = fit.trial.x[np.isnan(fit.trial.x[:, MARKER])][0]
    changed = analysis.what_if(fit, analysis.assess(fit, row, HORIZON), {AGE: 83, SEX: 1 - row[SEX]})
    expected = np.r_[83, 1 - row[SEX], row[2:]]
    assert_allclose(changed.curves.relative_effect(HORIZON), fit.predict(expected[None]).effect)
    assert analysis.assess(fit, expected, HORIZON).unknown[MARKER]
    assert not analysis.what_if(fit, analysis.assess(fit, typed(fit), HORIZON), {STAGE: 2}).unknown[STAGE]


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
    assert_allclose(columns(table, "survival_gain")[:, 1], page.outlook.survival_gain, rtol=1e-5)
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
