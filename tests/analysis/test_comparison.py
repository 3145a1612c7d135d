from dataclasses import replace

import numpy as np
import pytest

import engine
from dashboard.questions.compare.two_fits import compare_fits
from engine.analysis import comparison
from engine.analysis.measures import TIME_SCALES, Measure, Scale
from tests.trials import SHORT, small_fit, small_frame, small_trial

RATIO = Measure(Scale.TIME_RATIO, 200)


def test_agreement_matches_brute_force_over_the_patients_in_both():
    whole = small_fit()
    complete = engine.fit(small_trial().select(["age", "weight"], missing="drop"), **SHORT)
    a, b = whole.effect_draws()[:, small_frame().weight.notna()], complete.effect_draws()
    inside = [
        (np.quantile(x, 0.025, axis=0) <= y.mean(0)) & (y.mean(0) <= np.quantile(x, 0.975, axis=0))
        for x, y in ((a, b), (b, a))
    ]
    found = comparison.agreement(whole, complete, RATIO)
    assert found.patients == 112
    assert found.correlation == pytest.approx(np.corrcoef(a.mean(0), b.mean(0))[0, 1], abs=1e-5)
    assert found.same_arm == np.mean((a.mean(0) > 0) == (b.mean(0) > 0))
    assert found.within_interval == np.mean(inside[0] & inside[1])
    widths = np.exp(np.diff(np.quantile(b, [0.025, 0.975], axis=0), axis=0))
    assert comparison.typical_width(complete, RATIO) == pytest.approx(np.median(widths), rel=1e-5)


@pytest.mark.parametrize(
    "change",
    [
        lambda trial: replace(trial, arm=~trial.arm),
        lambda trial: replace(trial, time=trial.time * 2),
        lambda trial: replace(trial, event_is_good=True),
    ],
)
def test_other_outcomes_are_refused_though_the_ids_match(change):
    with pytest.raises(engine.InputError, match="Choose another"):
        comparison.shared_patients(small_trial(), change(small_trial()))


@pytest.mark.parametrize("scale", TIME_SCALES)
def test_the_table_lists_just_the_settings_that_differ(scale):
    plain = engine.fit(small_trial().select([]), **SHORT, k=3)
    summary, _, patients = compare_fits(small_fit(), plain, RATIO.on(scale))
    rows = summary.table.to_numpy().tolist()
    assert rows[:2] == [["Covariates in this fit only", "age, sex, weight", "None"], ["k", "2", "3"]]
    assert rows[2][0].endswith("on average")
    assert "the same estimate" in patients.headline
