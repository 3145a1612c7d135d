"""Results, Who benefits and the summary for outcomes with no time."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.proportion import confint_proportions_2indep

import engine
from dashboard.questions import summary
from dashboard.questions.answers import can_i_trust, did_it_work
from dashboard.questions.population.analyses import POPULATION
from dashboard.questions.results.analyses import RESULTS
from dashboard.questions.view import page_view
from dashboard.questions.who_benefits.analyses import WHO_BENEFITS
from dashboard.questions.whole_trial import benefit_and_harm
from engine.analysis.measures import Measure, scales_of
from engine.analysis.whole_trial.comparisons import horizons
from engine.data import Roles, Upload, read_any_trial
from tests.outcome_trials import SHORT, outcome_fit, outcome_frame

KINDS = ("binary", "measured")
OF_TIME = r"surviv|hazard|horizon|follow-up|kaplan|censor|time unit|time ratio|\bnan\b|\binf\b"


@pytest.mark.parametrize("kind", KINDS)
def test_no_word_of_time_is_left_on_any_scale(kind):
    fit = outcome_fit(kind)
    said = [summary.text(fit)]
    for scale in scales_of(fit):
        view = page_view(fit, Measure(scale))
        for found in (
            each for listed in (POPULATION, RESULTS, WHO_BENEFITS) for each in listed.findings(view)
        ):
            said += [found.topic, found.headline, *found.detail, *found.warnings]
            said += [] if found.table is None else [found.table.to_csv()]
            said += (
                []
                if found.figure is None
                else [str(found.figure.layout.xaxis), str(found.figure.layout.yaxis)]
            )
    assert not re.findall(rf".{{0,30}}(?:{OF_TIME})", " ".join(said).lower())


@pytest.mark.parametrize(("kind", "change"), [("binary", "fewer in 100"), ("measured", "mmHg lower")])
@pytest.mark.parametrize(("better", "claim"), [("lower", "did better"), ("higher", "did worse")])
def test_a_fall_is_a_benefit_only_where_lower_is_better(kind, change, better, claim):
    answer = did_it_work(outcome_fit(kind, better), 1.0)
    assert claim in answer.headline and change in str(answer) and "model" not in str(answer)


@pytest.mark.parametrize("kind", KINDS)
def test_the_json_has_both_differences_as_treated_less_control(kind):
    fit, frame = outcome_fit(kind), outcome_frame(kind)
    found = json.loads(json.dumps(summary.figures(fit), allow_nan=False))
    treated, control = (frame.outcome[frame.arm == arm] for arm in ("Drug", "Placebo"))
    if kind == "binary":
        limits = confint_proportions_2indep(treated.sum(), 400, control.sum(), 400, method="newcomb")
    else:
        limits = stats.ttest_ind(treated, control, equal_var=False).confidence_interval()
    seen = found["observed"]["difference"]
    assert list(seen.values()) == pytest.approx([treated.mean() - control.mean(), *limits], rel=1e-4)
    estimate = (fit.outcome_draws("treated") - fit.outcome_draws("control")).mean()
    assert found["difference"]["mean"] == pytest.approx(estimate, rel=1e-3)
    assert found["horizon"] is found["survival_gain"] is found["observed"]["log_rank_p"] is None


def test_an_uneven_loss_of_outcomes_is_a_warning_on_the_result():
    fit = outcome_fit("binary")
    trial = replace(fit.trial, source=fit.trial.source | {"missing_outcomes": [5, 80]})
    lossy = engine.Fit(trial, fit.settings, fit.draws)
    assert "80 of 480 on Drug" in can_i_trust(lossy).headline
    assert any("an uneven loss" in warning for warning in summary.warnings(lossy))


def test_benefit_and_harm_are_shown_in_the_same_risk_groups():
    """The drug cuts the odds of stroke, whose risk rises with age, and adds 10 bleeds in 100 at any age."""
    frame = outcome_frame("binary", 2000).rename(columns={"outcome": "stroke"})
    frame["bleed"] = np.random.default_rng(1).binomial(1, np.where(frame.arm == "Drug", 0.15, 0.05)) * 1.0
    frame.loc[::30, "bleed"] = np.nan
    roles = Roles(
        arm="arm",
        control=("Placebo",),
        endpoint=("stroke=stroke", "bleed=bleed"),
        better=("stroke=lower", "bleed=lower"),
        harm_endpoint=("bleed",),
        covariates=("age",),
    )
    whole = engine.fit(
        read_any_trial(Upload("trial.csv", frame.to_csv(index=False).encode()), roles), **SHORT
    )
    (found,) = benefit_and_harm.by_risk(whole, horizons(whole))
    table = pd.DataFrame(found.numbers).set_index(["Endpoint", "Risk group"])
    stroke, bleed = table.loc["Stroke"], table.loc["Bleed (a harm)"]
    assert (stroke["Patients"].sum(), bleed["Patients"].sum()) == (2000, frame.bleed.count())
    assert stroke["Estimated"]["Highest risk"] < stroke["Estimated"]["Lowest risk"] - 0.05 < -0.05
    assert bleed["Estimated"].to_numpy() == pytest.approx(0.1, abs=0.05)
    benefit, harm = found.figure.data
    assert max(benefit.y) < 0 < min(harm.y) and "Had bleed (a harm)" in summary.text(whole)
