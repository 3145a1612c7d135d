"""Sentences claim no more than the data hold."""

import re
from dataclasses import replace

import numpy as np
import pytest
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import SurvfuncRight

import engine
from benchmarks import sentences
from dashboard.questions.patient.outlook import on_scale, outlook
from dashboard.questions.patient.what_if import what_if_finding
from dashboard.questions.refitting.analyses import of_check
from dashboard.questions.results.average import answer
from dashboard.questions.results.gain_by_risk import risk_and_gain
from dashboard.questions.results.patient_intervals import patient_intervals
from dashboard.questions.results.share_benefiting import share_benefiting
from dashboard.questions.results.side_by_side import side_by_side
from dashboard.questions.view import Controls, view_of
from dashboard.questions.who_benefits import contrast, dependence, subgroups
from dashboard.questions.who_benefits.ranking import ranking
from dashboard.questions.who_benefits.subgroup_curves import subgroup_curves
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, Scale
from engine.analysis.observed.subgroups import interaction
from engine.analysis.patient import assess
from engine.data.trial import Covariate
from tests.trials import HORIZON, fitted, outlook_of, planted, quick_fit, read, simulate, with_effects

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
    on_page = subgroups.by_columns(fit, RATIO, ["marker"], on_page=True)
    notes = [note.text for note in on_page.figure.layout.annotations]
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


def test_the_top_of_results_has_the_observed_over_the_estimated():
    fit = fitted("benefit")
    trial, table = fit.trial, side_by_side(view_of(fit, RATIO)).table
    curves = (SurvfuncRight(trial.time[arm], trial.event[arm]) for arm in (trial.arm, ~trial.arm))
    treated, control = (curve.surv_prob[curve.surv_times <= HORIZON][-1] for curve in curves)
    assert table.iloc[0, :2].tolist() == ["Observed in the trial", f"{treated:.0%} against {control:.0%}"]
    assert table.iloc[1, 2].startswith(f"{100 * fit.survival_gain_draws(HORIZON).mean():+.1f} (")
    assert "an estimated" in answer(fit, HORIZON)


def test_a_patient_with_nothing_entered_gets_the_trials_figures_where_blanks_go_with_the_outcome():
    frame = simulate(lambda frame: 0.3)
    frame["relapse"] = np.where(frame.event & (np.arange(400) % 4 > 0), 0.7 * frame.time, np.nan)
    fit = quick_fit(read(frame, ["age", "marker", "relapse"]))
    treated, control = (fit.survival_draws(HORIZON, arm).mean() for arm in ("treated", "control"))
    headline = outlook_of(fit, np.full(3, np.nan), HORIZON)[0].headline
    assert re.search(rf"in the trial, .* {100 * treated:.0f} would .* and {100 * control:.0f} on", headline)
    # With only the marker known, the blanks are borrowed from patients who had a relapse and who had none.
    high = fit.trial.x[:, 1] == 0
    patient = assess(fit, np.array([np.nan, 0, np.nan]), HORIZON, np.array([True, False, True]))
    expected = fit.survival_draws(HORIZON, "control")[:, high].mean()
    assert patient.outlook.survival_control.mean == pytest.approx(expected, abs=0.03)


def test_a_patient_with_nothing_entered_has_one_estimate_and_is_told_why_its_interval_is_wide():
    fit = fitted("varied")
    nobody = assess(fit, np.full(len(fit.trial.covariates), np.nan), HORIZON)
    assert f": {np.exp(fit.effect_draws().mean()):.2f} (" in on_scale(fit, RATIO, nobody).headline
    assert "For a patient of whom nothing is known, the 95% interval" in outlook(fit, nobody)[0].headline
    lived = nobody.outlook.restricted_mean_treated.mean
    assert lived == pytest.approx(fit.curves().restricted_mean(1, HORIZON).mean(), rel=1e-4)


def test_the_answer_says_where_the_trial_itself_does_not_bear_it_out():
    fit = fitted("benefit")
    assert "observed" not in answer(fit, HORIZON) and "log-rank" not in answer(fit, HORIZON)
    reversed_effect = with_effects(fit, -fit.effect_draws())
    observed = side_by_side(view_of(fit, RATIO)).table.iloc[0, 1]
    assert f"(observed: {observed})" in answer(reversed_effect, HORIZON)
    hopeful = with_effects(fitted("no effect"), np.full((200, 400), 0.3))
    assert "The log-rank test, over all follow-up, finds no clear difference" in answer(hopeful, HORIZON)


def test_a_forest_plots_sentence_names_a_column_that_only_looks_different():
    fit, rng = fitted("benefit"), np.random.default_rng(0)
    coins = [Covariate(f"coin{n}", "categorical", ("heads", "tails")) for n in range(60)]
    fit = with_trial(fit, others=tuple((coin, rng.integers(2, size=400) * 1.0) for coin in coins))
    lucky = next(coin.name for coin in coins if 0.02 < interaction(fit.trial, coin.name).p < 0.05)
    headline = subgroups.by_columns(fit, RATIO, [lucky]).headline
    assert headline.startswith("No subgroup clearly") and headline.endswith(f"{lucky} could be chance.")


def test_rounding_cannot_turn_a_fall_in_gain_into_a_rise():
    fit = fitted("benefit")

    def patient(control, treated):
        shares = {"control": control, "treated": treated, "gain": treated - control}
        known = assess(fit, fit.trial.x[1], HORIZON)
        figures = {
            f"survival_{name}": Interval(share, share - 0.1, share + 0.1) for name, share in shares.items()
        }
        return known._replace(outlook=known.outlook._replace(**figures))

    before, after = patient(0.306, 0.354), patient(0.683, 0.726)
    assert re.search("4.3 more in 100 .* against 4.8 more now", what_if_finding(fit, before, after).headline)
    assert (
        "73 would be alive at 1 year on Drug and 68 on Placebo: 4.3 more" in outlook(fit, after)[0].headline
    )


def test_the_share_who_benefit_is_one_figure_on_every_tab():
    view = view_of(fitted("no effect"), RATIO)
    headline = patient_intervals(view).headline
    assert headline.endswith(share_benefiting(view).headline) and "clear for" not in headline


def test_null_calibration_says_why_its_spread_is_not_that_of_results():
    fit = with_trial(fitted("varied"))
    fit.checks["null_calibration"] = {
        "p_value": 0.5,
        "observed": 0.045,
        "null": [0.03, 0.06],
        "average_effect": 0,
    }
    (found,) = of_check(fit, "null_calibration")
    assert (
        f"0.045 here is not the spread on Results ({fit.effect_draws().std(axis=1).mean():.2f})"
        in found.detail[-1]
    )


def test_the_trial_is_not_said_to_show_nothing_when_only_the_model_does():
    shrunk = with_effects(fitted("benefit"), np.zeros((200, 400)))
    assert re.match("The model finds no clear .* the log-rank test finds one", answer(shrunk, HORIZON))
    assert answer(fitted("no effect"), HORIZON).startswith("The trial shows no clear")


def test_the_benchmark_of_our_sentences_recognises_each_claim_and_no_denial():
    found = sentences.claims(list(sentences.sentences(planted())))
    for words in (
        "signs",
        "favourable with",
        "favourable for",
        "runs from",
        "differs with",
        "goes most with",
    ):
        assert any(words in claim for claim in found), words
    assert sentences.claims(list(sentences.sentences(fitted("benefit")))) == []
