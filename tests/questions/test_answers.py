"""The three answers, on trials whose truth is known."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from statsmodels.duration.survfunc import survdiff

import engine
from dashboard.questions import summary
from dashboard.questions.answers import answers, can_i_trust, did_it_work, who_benefits
from dashboard.questions.results.analyses import RESULTS
from dashboard.questions.results.patient_intervals import patient_intervals
from dashboard.questions.view import page_view
from dashboard.questions.who_benefits.analyses import WHO_BENEFITS
from dashboard.questions.whole_trial import overview
from dashboard.wording.analyses import endpoints_listed
from dashboard.wording.notices import NARROW_INTERVALS
from dashboard.wording.observed import design
from engine.analysis.measures import relative_measure
from engine.analysis.whole_trial import comparisons
from tests.trials import HORIZON, fitted, planted, relabelled, reversing, with_effects
from tests.whole_trials import whole_fit


@pytest.mark.parametrize(
    ("name", "claim"),
    [
        ("benefit", "the trial's patients did better on Drug than on Placebo"),
        ("harm", "the trial's patients did worse on Drug than on Placebo"),
        ("recovery", "the trial's patients did better on Drug than on Placebo"),
        ("no effect", "the trial shows no clear difference between Drug and Placebo"),
    ],
)
def test_whether_it_worked_follows_the_truth_at_any_horizon_and_in_any_unit(name, claim):
    fit = fitted(name)
    headlines = {did_it_work(fit, horizon).headline for horizon in (10.0, HORIZON, 5000.0)}
    headlines.add(did_it_work(relabelled(fit, time_unit=""), 10.0).headline)
    assert headlines == {f"Over all follow-up, {claim}."}


def test_it_is_the_trials_result_and_says_when_the_model_differs():
    assert "model" not in str(did_it_work(fitted("benefit"), HORIZON))
    hopeful = did_it_work(with_effects(fitted("no effect"), np.full((200, 400), 0.3)), HORIZON)
    assert "no clear difference" in hopeful.headline and "leans to a benefit: time ratio 1.35" in str(hopeful)
    shrunk = did_it_work(with_effects(fitted("benefit"), np.zeros((200, 400))), HORIZON)
    assert "did better" in shrunk.headline and "is less sure" in str(shrunk)


def test_a_gap_at_one_time_is_not_taken_for_the_trials_result():
    trial = reversing().trial
    assert survdiff(trial.time, trial.event, trial.arm)[1] < 0.05
    early = did_it_work(reversing(), 180.0)
    assert "did worse" in early.headline
    assert re.search(
        "more in 100 .* weaker evidence than all follow-up. The effect of Drug reverses", str(early)
    )


@pytest.mark.parametrize("horizon", np.linspace(100, 600, 11))
def test_the_arms_and_their_gap_add_up_as_printed(horizon):
    pattern = r"([\d.]+)% on Drug and ([\d.]+)% on Placebo are alive at [^:]+: ([\d.]+) more"
    found = re.findall(pattern, summary.text(fitted("benefit"), horizon))
    assert len(found) == 2  # observed, and estimated
    for treated, control, gain in np.array(found, float):
        assert treated - control == pytest.approx(gain)


def test_risk_is_said_apart_from_the_verdict():
    said = who_benefits(fitted("benefit"), HORIZON)
    assert said.headline.startswith("There is no good evidence") and "age" not in said.headline
    assert said.detail[0].startswith(
        "Separately, age predicts the outcome on either arm; absolute gain differs"
    )
    assert "differs with risk" not in str(who_benefits(fitted("no effect"), HORIZON))


def every_sentence(fit):
    view = page_view(fit, relative_measure(fit, HORIZON))
    found = [*RESULTS.findings(view), *WHO_BENEFITS.findings(view)]
    return [each.headline for each in found], [text for each in found for text in each.detail]


def test_no_view_passes_a_verdict_of_its_own_or_says_how_many_patients_benefit():
    headlines, details = every_sentence(fitted("benefit"))
    said = " ".join([*headlines, *details])
    assert not re.findall(
        r"hint|signs,|clearly differs|may differ|finds (?:clear|possible)|patients benefit", said
    )
    assert not any("kinds of patient in the trial" in headline for headline in headlines)
    assert "That is not the share of patients who are helped" in said


def held_out(observed, concordance=0.7, area=(0.0, -0.1, 0.1)):
    group = {"patients": 100, "predicted": 0.5, "observed": [observed, observed - 0.1, observed + 0.1]}
    ranked = [concordance, concordance - 0.05, concordance + 0.05]
    return {"outcome_groups": [group], "concordance": ranked, "targeting": {"area": list(area)}}


@pytest.mark.parametrize(
    ("result", "said"),
    [
        (None, "have not yet been tested"),
        (
            held_out(0.55),
            "held up in patients it had not seen. Its ranking of who gains most was not confirmed.",
        ),
        (held_out(0.7), "were off for some patients"),
        (held_out(0.5, concordance=0.52), "did not tell them apart"),
        (held_out(0.5, area=(0.1, 0.02, 0.18)), "did gain more, as can follow from risk alone"),
        (held_out(0.5, area=(-0.1, -0.18, -0.02)), "do not rely on its ranking"),
    ],
)
def test_held_out_patients_feed_the_third_answer(result, said):
    fit = fitted("benefit")
    checked = engine.Fit(fit.trial, fit.settings, fit.draws, {"held_out": result} if result else {})
    assert said in str(can_i_trust(checked))


def test_a_concern_leads_the_third_answer():
    assert can_i_trust(fitted("few events")).headline.startswith("Read this with care: too few events")


def test_single_patients_intervals_are_doubted_only_where_one_forest_meets_variation():
    for fit, doubted in ((planted(), True), (fitted("benefit"), False)):
        chart = patient_intervals(page_view(fit, relative_measure(fit)))
        assert (
            (NARROW_INTERVALS in can_i_trust(fit).detail) == (NARROW_INTERVALS in chart.warnings) == doubted
        )


def test_with_no_covariates_nothing_is_said_of_who_benefits():
    fit = engine.fit(fitted("benefit").trial.select([]), trees=5, warmup=20, draws=40)
    assert summary.figures(fit)["variation"] == {"verdict": None, "p_value": None, "modifiers": []}
    assert "kinds of patient" not in summary.text(fit) and "Separately" not in summary.text(fit)


def test_a_prespecified_covariate_leads_the_summary():
    fit = relabelled(planted(), prespecified={"sex": "Female"})
    assert "The relative effect of Drug clearly differs with sex (prespecified" in summary.text(fit)
    assert summary.figures(fit)["variation"]["modifiers"][0] == "sex"


def test_the_overview_and_each_comparison_agree():
    whole = whole_fit()
    results = comparisons.results(whole, comparisons.horizons(whole))
    figures = json.loads(json.dumps(summary.figures(whole)))
    assert {result.verdict for result in results} == {1, 0, -1}
    for result, own in zip(results, figures["comparisons"], strict=True):
        fit = whole.comparison(*result.comparison)
        worked, varies, _ = answers(fit, result.horizon)
        assert overview.verdict(result).lower() in worked.headline
        assert own["answers"][1]["headline"] == varies.headline and own["variation"]["verdict"]


def test_the_design_is_named_only_where_there_is_one():
    fit = fitted("benefit")
    assert "Stratified" not in str(did_it_work(fit, HORIZON))
    stratified = engine.Fit(replace(fit.trial, strata=("site",)), fit.settings, fit.draws)
    assert "Stratified by site." in did_it_work(stratified, HORIZON).detail


def test_paired_organs_are_said_to_be_counted_as_patients():
    eyes = pd.read_csv(Path(__file__).parents[1] / "data" / "misread" / "paired_organs.csv")
    trial = engine.Trial.from_frame(
        eyes, time="days", event="event", arm="arm", control="Placebo", cluster="id"
    )
    assert f"counts as a patient; intervals allow for their being {eyes['id'].nunique()} people" in design(
        trial
    )


def test_endpoints_whose_names_hold_an_or_do_not_run_together():
    assert endpoints_listed(["death", "recurrence or death"], "for") == "death and for recurrence or death"
    assert endpoints_listed(["death", "rash"], "for") == "death and rash"
