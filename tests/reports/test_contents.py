"""What the reports say, against the draws themselves."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import engine
from dashboard.questions.answers import answers
from dashboard.reports import baseline_table, contents, example_patient, methods, patients
from engine.validation import null_calibration
from engine.validation.records import NULL_CALIBRATION
from engine.validation.refits import Runner
from tests.reports import files
from tests.reports.files import MEASURE, hostile_fit, written
from tests.trials import SHORT, fitted, small_fit, small_trial
from tests.whole_trials import whole_csv, whole_fit

SUFFIXES = [".html", ".pptx", ".xlsx"]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_each_format_gives_the_average_effect_of_the_draws(suffix):
    average = hostile_fit().effect_draws().mean(axis=1)
    mean, low, high = np.exp([average.mean(), *np.quantile(average, [0.025, 0.975])])
    text = files.readable_text(suffix, written(suffix, hostile_fit()))
    assert (
        f"{mean:.2f} (95% interval {low:.2f} to {high:.2f})" in text
        and "doi:10.1093/biostatistics/kxy028" in text
    )


def test_the_workbook_keeps_numbers_unrounded():
    rows = files.workbook(written(".xlsx", hostile_fit()))["Average effect"].iter_rows(values_only=True)
    _, unrounded = (row[1] for row in rows if row[0] == "Log time ratio")
    assert unrounded == pytest.approx(hostile_fit().effect_draws().mean(), rel=1e-5)


def test_each_patients_row_has_their_own_results():
    fit = hostile_fit()
    table = pd.read_csv(io.BytesIO(written(".csv", fit)))
    assert tuple(table["id"]) == fit.trial.ids
    np.testing.assert_allclose(table["effect_mean"], fit.effect_draws().mean(axis=0), atol=1e-5)
    np.testing.assert_allclose(table["survival_gain"], fit.survival_gain_draws(200).mean(axis=0), atol=1e-5)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_each_format_opens_with_the_answers_that_results_gives(suffix):
    text = files.readable_text(suffix, written(suffix, fitted("varied")))
    places = [text.index(answer.headline) for answer in answers(fitted("varied"), MEASURE.horizon)]
    assert places == sorted(places) and places[-1] < text.index("400 patients: ")
    assert "clearly differs with marker" in text and "no good evidence" not in text.lower()


@pytest.mark.slow
def test_the_full_report_adds_the_specialist_s_analyses_and_the_workbook_always_has_them():
    def has_them(suffix, **options):
        return "Virtual twins" in files.readable_text(suffix, written(suffix, hostile_fit(), **options))

    assert [has_them(suffix) for suffix in SUFFIXES] == [False, False, True]
    assert has_them(".html", full=True) and has_them(".pptx", full=True)


def test_the_example_patient_is_nobody_s_row():
    fit = fitted("varied")
    x = example_patient.details(fit)
    assert not np.isnan(x[:2]).any() and not (fit.trial.x == x).all(axis=1).any()
    planted = replace(fit.trial, x=np.vstack([np.nan_to_num(x), fit.trial.x[1:]]))
    x = example_patient.details(engine.Fit(planted, fit.settings, fit.draws))
    assert not (planted.x == x).all(axis=1).any()


def test_a_short_baseline_table_has_every_arm_and_says_what_it_leaves_out():
    whole = whole_fit()
    trials, frame = [fit.trial for fit in whole.against_control(0)], pd.read_csv(io.BytesIO(whole_csv()))
    table = baseline_table.of_arms(trials, 10, brief=True).table.set_index("Covariate")
    men = frame[frame.sex == "male"].arm.value_counts()
    assert [cell.split()[0] for cell in table.loc["sex: male"]] == [str(men[arm]) for arm in whole.trial.arms]
    cut = baseline_table.of_arms(trials, 1)
    assert list(cut.table["Covariate"]) == ["age"] and "1 of 2 covariates" in cut.detail[-1]


def test_a_fit_that_has_not_converged_says_so_on_every_slide_sheet_and_row():
    fit = hostile_fit()  # 80 draws cannot be worth 100
    texts = [
        *map(files.slide_text, files.slides(written(".pptx", fit))),
        *map(files.sheet_text, files.workbook(written(".xlsx", fit))),
        *written(".csv", fit).decode().splitlines()[1:],
        files.Page(written(".html", fit)).text.split("The answers")[0],
    ]
    assert all("has not converged" in text for text in texts)
    assert "did not meet the criteria" in methods.paragraph(fit, 200)


def test_curves_that_cross_raise_the_kaplan_meier_alarm():
    rng, arm = np.random.default_rng(0), np.arange(600) % 2
    time = np.exp(5 + rng.normal(0, np.where(arm, 1.5, 0.2)))
    frame = pd.DataFrame({"time": time, "event": 1, "arm": arm})
    fit = engine.fit(engine.Trial.from_frame(frame, time="time", event="event", arm="arm"), **SHORT)
    assert all(
        "miss Kaplan-Meier" in files.slide_text(slide) for slide in files.slides(written(".pptx", fit))
    )
    assert "miss Kaplan-Meier" in patients.results(fit, 200)["warning"][0]


def test_a_sound_fit_raises_no_alarm():
    fit = engine.fit(small_trial().select([]), model="normal", trees=5, warmup=100, draws=1000)
    for suffix in SUFFIXES:
        text = files.readable_text(suffix, written(suffix, fit))
        assert "Warning" not in text and "no covariates" in text
    assert "warning" not in patients.results(fit, 200)


@pytest.mark.parametrize(
    ("model", "said", "unsaid"),
    [
        ("paper", ["Dirichlet process", "10 Bayesian additive"], "sparse"),
        ("normal", ["normal residuals"], "Dirichlet"),
        ("focused", ["sparse forest", "linear terms", "learned from the data", "Dirichlet"], "in the arm"),
    ],
)
def test_the_methods_describe_the_model_that_was_fitted(model, said, unsaid):
    text = contents.gather(small_fit(model=model), MEASURE).methods
    assert all(words in text for words in [*said, "120 patients", "8 patients with a missing", "80 draws"])
    assert unsaid not in text


def test_a_test_by_refitting_goes_into_every_format():
    plain = small_fit()
    result = null_calibration.calibrate(plain, Runner(), 19, 7)
    fit = engine.Fit(plain.trial, plain.settings, plain.draws, {NULL_CALIBRATION: result})
    for suffix in SUFFIXES:
        text = files.readable_text(suffix, written(suffix, fit))
        assert "Of 19 trials re-randomised" in text
    assert "validate analysis.lens --refits 19 --seed 7" in files.readable_text(
        ".html", written(".html", fit)
    )
