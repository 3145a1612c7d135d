"""What the findings and the summary command say about trials whose truth is known."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import engine
from dashboard.cli import main
from dashboard.questions.answers import answers
from dashboard.questions.checks.analyses import CHECKS, LEVELS
from dashboard.questions.checks.concerns import cautions
from dashboard.questions.checks.median_times import median_times
from dashboard.questions.results.analyses import RESULTS
from dashboard.questions.results.patient_intervals import patient_intervals
from dashboard.questions.results.share_benefiting import share_sentence
from dashboard.questions.view import Controls, view_of
from dashboard.questions.who_benefits.allocation import whom_to_treat
from dashboard.wording import numbers
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, Scale, default_horizon
from tests.brute_force import gain, interval, survival
from tests.trials import HORIZON, fitted, quick_fit, read, simulate

RATIO = Measure(Scale.TIME_RATIO, HORIZON)


def headlines(fit, measure=RATIO):
    view = view_of(fit, measure)
    return {finding.key: finding.headline for finding in [*RESULTS.findings(view), whom_to_treat(view)]}


@pytest.mark.parametrize(
    ("name", "pattern"),
    [
        ("benefit", r"are alive at 1 year: [\d.]+ more in 100 \(95% interval [\d.]+ to [\d.]+\)"),
        ("harm", r"are alive at 1 year: [\d.]+ fewer in 100 \(95% interval [\d.]+ to [\d.]+\)"),
        ("recovery", r"have reached recovery by 1 year: [\d.]+ more in 100"),
        ("no effect", r"\(95% interval [\d.]+ fewer to [\d.]+ more\)"),
    ],
)
def test_the_estimated_gain_follows_the_truth(name, pattern):
    assert re.search(pattern, headlines(fitted(name))["absolute_benefit"])


def test_the_estimate_quotes_the_treated_arm_first():
    fit = fitted("benefit")
    control, effect = fit.predict()
    treated, untreated = (survival(fit, HORIZON, m).mean() for m in (control + effect, control))
    assert f"{treated:.1%} on Drug and {untreated:.1%} on Placebo" in headlines(fit)["absolute_benefit"]


def test_whom_to_treat_waits_for_held_out_patients():
    assert "has not been judged" in headlines(fitted("varied"))["allocation"]


def test_a_result_on_too_few_events_says_so():
    fit = fitted("few events")
    events = fit.trial.event.sum()
    assert f"though on only {events} events" in answers(fit, HORIZON)[0].headline
    assert cautions(fit)[0].startswith(f"Too few events: the trial has {events}")


def test_extrapolation_is_marked():
    def marked(measure):
        return {
            each.key
            for each in RESULTS.findings(view_of(fitted("benefit"), measure))
            if "Extrapolation" in str(each.warnings)
        }

    assert marked(RATIO) == set()
    assert marked(Measure(Scale.TIME_RATIO, 5000)) == {"average_effect", "absolute_benefit", "gain_by_risk"}
    assert "patient_effects" in marked(RATIO.on(Scale.EXPECTED_TIME_GAIN))


def test_no_covariates_give_one_effect_and_no_claim_of_variation():
    fit = quick_fit(fitted("benefit").trial.select([]))
    view = view_of(fit, RATIO, by="age")
    listed = (
        each for each in (*RESULTS.analyses, *CHECKS.analyses) if each.tab not in ("Each study", LEVELS)
    )
    found = [finding for each in listed for finding in each.findings(view)]
    assert list(RESULTS.by_tab(view)) == ["Average", "Over time"]
    said = " ".join(finding.headline for finding in found)
    assert "every patient's estimate is" in said
    assert "cannot be sorted by baseline risk" in said


@pytest.mark.parametrize("scale", [Scale.LOG_TIME, Scale.RESTRICTED_MEAN_GAIN])
def test_groups_of_a_tiny_trial_give_finite_numbers(scale):
    for finding in RESULTS.findings(view_of(fitted("few events"), RATIO.on(scale), identify=True, by="age")):
        if finding.numbers is not None:
            assert np.isfinite(finding.numbers.select_dtypes("number")).all(axis=None), finding.key


@pytest.mark.parametrize("identify", [False, True])
def test_patients_appear_only_when_asked_for(identify):
    finding = patient_intervals(view_of(fitted("benefit"), RATIO, identify=identify))
    assert ("P399" in finding.figure.to_json()) == identify
    assert (finding.numbers is not None) == identify
    assert (max(len(trace.x) for trace in finding.figure.data) >= 400) == identify


class Zoomed(Controls):
    def __init__(self, first):
        self.first = first

    def span(self, *_):
        return self.first, self.first + 999


def test_a_large_trial_is_outlined_whole_and_zooming_reaches_every_patient():
    small = fitted("varied")
    fit = engine.Fit(small.trial.take(np.tile(np.arange(400), 10)), small.settings, small.draws)
    outline, bars, marks = patient_intervals(view_of(fit, RATIO, identify=True)).figure.data
    _, low, high = np.exp(interval(small.effect_draws()))
    assert len(marks.x) <= 1100
    assert bars.y[::3] == pytest.approx(low[np.array(marks.customdata) % 400], rel=1e-5)
    assert (min(outline.y), max(outline.y)) == pytest.approx((low.min(), high.max()))
    charts = (
        patient_intervals(view_of(fit, RATIO, by="site", identify=True, ask=Zoomed(first))).figure
        for first in range(1, 4000, 1000)
    )
    assert sorted(
        index for chart in charts for trace in chart.data for index in trace.customdata or ()
    ) == list(range(4000))


def test_the_simulated_solvd_trial_shows_neither_effect_nor_variation(reference_file):
    frame = pd.read_csv(reference_file("trials/solvd_sim.csv"))
    roles = {"time": "ttodthorchfhosp", "event": "deathorchfhosp", "arm": "trt"}
    covariates = frame.columns.difference(list(roles.values()))
    trial = engine.Trial.from_frame(
        frame, **roles, control="Placebo", treated="treatment", covariates=covariates
    )
    fit = engine.fit(trial, warmup=300, draws=700, thin=5)
    worked, varies, _ = answers(fit, default_horizon(trial))
    assert "no clear difference" in worked.headline and "no good evidence" in varies.headline


def test_summary_command(tmp_path, capsys):
    fit, path = fitted("varied"), str(tmp_path / "trial.lens")
    fit.save(path)
    theta = fit.effect_draws()
    assert main(["summary", path, "--json", "--horizon", "200"]) == 0
    printed = capsys.readouterr()
    found = json.loads(printed.out)
    expected = {
        "average_effect": theta.mean(axis=1),
        "proportion_benefiting": (theta > 0).mean(axis=1),
        "survival_gain": gain(fit, time=200).mean(axis=1),
    }
    for key, draws in expected.items():
        assert [found[key][part] for part in ("mean", "low", "high")] == pytest.approx(
            interval(draws), abs=2e-4
        )
    d = (theta >= theta.mean(axis=1, keepdims=True)).mean(axis=0)
    assert found["strong_evidence"] == np.mean(abs(2 * d - 1) > 0.951)
    assert found["mild_evidence"] == np.mean(abs(2 * d - 1) > 0.801)
    assert (found["variation"]["verdict"], found["variation"]["modifiers"][0]) == ("clear", "marker")
    assert (found["patients"], found["model"], found["converged"]) == (400, "paper", False)
    assert "has not converged" in printed.err

    assert main(["summary", path]) == 0
    assert "clearly differs with marker" in capsys.readouterr().out
    assert main(["summary", path, "--horizon", "-3"]) == 2
    assert "horizon must be a time above zero" in capsys.readouterr().err


def test_a_median_is_beyond_follow_up_only_if_its_own_arm_has_run_out():
    frame = simulate(lambda frame: -2.0, follow_up=3000)
    assert frame.time[frame.arm == "Drug"].nlargest(10).min() < frame.time[frame.arm == "Placebo"].median()
    assert "beyond" not in median_times(view_of(quick_fit(read(frame)), RATIO)).headline
    short = quick_fit(read(simulate(lambda frame: 0.0, follow_up=250)))
    assert "beyond follow-up on Placebo" in median_times(view_of(short, RATIO)).headline


@pytest.mark.parametrize(
    ("days", "said"), [(1826, "5 years"), (365, "1 year"), (360, "360 days"), (1830, "1,830 days")]
)
def test_a_horizon_is_in_years_only_when_it_is_a_whole_number_of_them(days, said):
    assert numbers.horizon(fitted("benefit").trial, days) == said


@pytest.mark.parametrize(("share", "said"), [((0.001, 0, 0), "almost none"), ((0.999, 1, 1), "almost all")])
def test_a_share_is_never_given_an_interval_of_one_point(share, said):
    sentence = share_sentence(fitted("benefit"), RATIO, None, Interval(*share))
    assert f"better outlook for {said} of the kinds of patient" in sentence and "interval" not in sentence
