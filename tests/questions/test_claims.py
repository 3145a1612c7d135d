"""Sentences claim no more than the data hold."""

from dataclasses import replace

import numpy as np
import pytest
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import SurvfuncRight

import engine
from dashboard.questions.refitting.analyses import of_check
from dashboard.questions.results.gain_by_risk import risk_and_gain
from dashboard.questions.results.side_by_side import side_by_side
from dashboard.questions.view import Controls, view_of
from dashboard.questions.who_benefits import contrast, dependence, subgroups
from dashboard.questions.who_benefits.ranking import ranking
from dashboard.questions.who_benefits.subgroup_curves import subgroup_curves
from engine.analysis.measures import Measure, Scale
from engine.data.trial import Covariate
from tests.trials import HORIZON, fitted, planted, quick_fit, read, reversing, simulate

RATIO = Measure(Scale.TIME_RATIO, HORIZON)


def with_trial(fit, **changes):
    return engine.Fit(replace(fit.trial, **changes), fit.settings, fit.draws)


def test_each_view_defers_to_the_verdict_covariate_by_covariate():
    fit, rng = fitted("varied"), np.random.default_rng(0)
    fit = with_trial(
        fit, others=((Covariate("coin", "categorical", ("heads", "tails")), rng.integers(2, size=400) * 1.0),)
    )
    assert contrast.contrast(fit, RATIO, "marker", "high", "low").detail[0].endswith("variation with marker.")
    tossed = contrast.contrast(fit, RATIO, "coin", "heads", "tails")
    assert "does not name coin" in tossed.detail[0] and "not in the model" in tossed.warnings[0]
    assert (
        "clear variation with marker, but does not name site"
        in dependence.dependence(fit, RATIO, 1, 2).headline
    )
    headlines = {subgroups.by_columns(fit, RATIO, [name]).headline for name in ("marker", "site", "coin")}
    assert len(headlines) == 1 and "clearly differs with marker" in headlines.pop()


def test_the_ranking_keeps_changing_the_effect_apart_from_predicting_the_outcome():
    rows = ranking(view_of(planted(), RATIO)).table.set_index("Covariate")
    assert rows.loc["stage"].iloc[0].startswith("None found") and rows.loc["stage"].iloc[1] == "Yes"
    assert rows.loc["sex"].iloc[0].startswith("Clear") and rows.loc["noise"].iloc[1] == "Not clearly"


def test_the_forest_plot_opens_on_what_was_prespecified_and_what_the_verdict_names():
    shown = subgroups.usual_columns(with_trial(planted(), prespecified={"noise": ""}))
    assert shown[0] == "noise" and set(shown[1:3]) == {"age", "sex"}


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
    assert "gain differs with risk" in chosen.headline


def test_the_observed_stands_over_the_estimated():
    fit = fitted("benefit")
    trial, table = fit.trial, side_by_side(view_of(fit, RATIO)).table
    curves = (SurvfuncRight(trial.time[arm], trial.event[arm]) for arm in (trial.arm, ~trial.arm))
    treated, control = (curve.surv_prob[curve.surv_times <= HORIZON][-1] for curve in curves)
    assert table.iloc[0, :2].tolist() == ["Observed in the trial", f"{treated:.1%} against {control:.1%}"]
    assert float(table.iloc[1, 2].split()[0]) == pytest.approx(
        100 * fit.survival_gain_draws(HORIZON).mean(), abs=0.1
    )


def test_hazard_ratios_that_share_a_column_share_a_span():
    """Up to 180 days the true ratio is 0.35, and afterwards 2.2."""
    early = Measure(Scale.HAZARD_RATIO, 180.0)
    for table, columns in (
        (side_by_side(view_of(reversing(), early)).table, None),
        (subgroups.by_columns(reversing(), early, ["marker"]).table, slice(3, 5)),
    ):
        cells = table.iloc[:, -1] if columns is None else table.iloc[-1, columns]
        observed, estimated = (float(cell.split()[0]) for cell in cells)
        assert 0.9 < observed < 1.5 and 0.9 < estimated < 1.7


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
