"""Sentences claim no more than the data hold."""

from dataclasses import replace

import numpy as np
import pytest
from statsmodels.duration.hazard_regression import PHReg

import engine
from dashboard.questions.results.gain_by_risk import risk_and_gain
from dashboard.questions.view import Controls, view_of
from dashboard.questions.who_benefits import contrast, dependence, subgroups
from dashboard.questions.who_benefits.ranking import ranking
from dashboard.questions.who_benefits.subgroup_curves import subgroup_curves
from engine.analysis.measures import Measure, Scale
from engine.data.trial import Covariate
from tests.trials import HORIZON, fitted, planted, quick_fit, read, simulate

RATIO = Measure(Scale.TIME_RATIO, HORIZON)


def with_trial(fit, **changes):
    return engine.Fit(replace(fit.trial, **changes), fit.settings, fit.draws)


def test_evidence_for_one_covariate_is_not_taken_for_a_coin_toss():
    fit, rng = fitted("varied"), np.random.default_rng(0)
    coins = [Covariate(f"coin{n}", "categorical", ("heads", "tails")) for n in range(30)]
    fit = with_trial(fit, others=tuple((coin, rng.integers(2, size=400) * 1.0) for coin in coins))
    assert "more favourable for" in contrast.contrast(fit, RATIO, "marker", "high", "low").headline
    for coin in coins:
        assert "cannot say" in contrast.contrast(fit, RATIO, coin.name, "heads", "tails").headline
    for coin in coins[:6]:
        assert subgroups.by_columns(fit, RATIO, [coin.name]).headline.startswith("No subgroup clearly")
    assert "does not clearly differ" in contrast.contrast(fit, RATIO, "site", "north", "south").headline
    assert dependence.dependence(fit, RATIO, 1, 2).headline.endswith("but not clearly with site.")


def test_a_modifier_left_out_of_the_model_still_shows_in_the_trial():
    fit = quick_fit(fitted("varied").trial.select(["age"]), trees=10, draws=60)
    headline = subgroups.by_columns(fit, RATIO, ["marker"]).headline
    assert headline.startswith("The observed hazard ratio differs with marker")
    assert headline.endswith("(post hoc; 2 covariates looked at).")


def test_the_forest_plot_prints_each_subgroups_counts_and_hazard_ratio():
    fit = fitted("varied")
    found, trial = subgroups.by_columns(fit, RATIO, ["marker"]), fit.trial
    high = trial.x[:, 1] == 0
    cox = PHReg(trial.time[high], trial.arm[high] * 1.0, status=trial.event[high], ties="efron").fit()
    low, upper = np.exp(cox.conf_int()[0])
    counts = [f"{trial.event[own].sum()}/{own.sum()}" for own in (high & trial.arm, high & ~trial.arm)]
    row = ["marker: high", *counts, f"{np.exp(cox.params[0]):.2f} ({low:.2f} to {upper:.2f})"]
    assert found.table.iloc[0].tolist()[:4] == row and found.table.iloc[0, -1] == "<0.001"
    notes = [note.text for note in found.figure.layout.annotations]
    assert {*row[1:], "← Favours Drug", "Favours Placebo →"} <= set(notes)
    on_gain = subgroups.by_columns(fit, RATIO.on(Scale.SURVIVAL_GAIN), ["marker"]).figure
    assert "Favours Drug →" in [note.text for note in on_gain.layout.annotations]
    opened = subgroup_curves(view_of(fit, RATIO), *found.opens[1][0])
    assert [
        note.text for note in opened.figure.layout.annotations if note.x == 0 and note.text.isdigit()
    ] == [str(np.sum(high & arm)) for arm in (~trial.arm, trial.arm)]


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        ({"age": "higher", "sex": "Female"}, "(prespecified, in this direction; 6 covariates looked at)"),
        ({"age": "lower", "sex": "Male"}, "(prespecified, but in the other direction; 6 covariates"),
        ({"age": ""}, "(age prespecified, with no direction; sex post hoc; 6 covariates"),
    ],
)
def test_a_claim_says_whether_it_was_prespecified(plan, words):
    fit = with_trial(planted(), prespecified=plan)
    assert words in ranking(fit, RATIO).headline
    assert words in subgroups.by_columns(fit, RATIO, ["age", "sex"]).headline


def test_gain_is_not_said_to_change_with_risks_that_are_alike():
    """The marker changes the gain, but neither covariate changes the risk."""
    frame = simulate(lambda frame: np.where(frame.marker == "high", 1.0, 0.0), patients=800)
    found = risk_and_gain(view_of(quick_fit(read(frame, ["marker", "site"])), RATIO))
    assert "too alike to show how the gain goes with risk" in found.headline
    assert "equal" not in " ".join(found.detail)
    assert found.numbers["Patients"].sum() == 800


def test_risk_groups_follow_the_users_own_score():
    class ByAge(Controls):
        def one(self, label, key, options, default):
            return "age"

    fit = fitted("benefit")
    chosen = risk_and_gain(view_of(fit, RATIO, ask=ByAge()))
    assert chosen.table.equals(risk_and_gain(view_of(with_trial(fit, risk_score="age"), RATIO)).table)
    assert chosen.table["Risk group"].str.startswith("age: ").all()
    assert chosen.numbers["Observed risk"][3] > chosen.numbers["Observed risk"][0] + 0.2
    assert "gain changes with baseline risk" in chosen.headline
