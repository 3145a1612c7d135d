"""The views of who benefits, on trials whose modifiers are known."""

import re

import pandas as pd
import pytest

import engine
from benchmarks.heart_failure import MODIFIERS
from dashboard.questions.view import view_of
from dashboard.questions.who_benefits.analyses import WHO_BENEFITS
from dashboard.questions.who_benefits.ranking import ranking
from dashboard.questions.who_benefits.subgroups import by_columns
from dashboard.wording.subgroups import column_titles
from dashboard.work.examples import EXAMPLES
from engine.analysis.measures import Measure, Scale, default_measure
from tests.trials import (
    COVARIATES,
    HORIZON,
    fit_frame,
    planted,
    planted_frame,
    recovery,
    relabelled,
)

RATIO = Measure(Scale.TIME_RATIO, HORIZON)
CLAIMS = re.compile(r"(clearly differs|may differ) with|finds (clear|possible) variation")


def headlines(fit, measure=RATIO):
    return {finding.key: finding.headline for finding in WHO_BENEFITS.findings(view_of(fit, measure))}


def test_planted_modifiers_are_named_and_turn_round_for_a_good_event():
    said = headlines(planted())
    assert all(CLAIMS.search(said[key]) for key in ("subgroups", "rules", "regression", "dependence-1"))
    assert re.search("for “age: over .* that for “age: up to ", said["contrast"])
    assert re.search("for “age: up to .* that for “age: over ", headlines(recovery())["contrast"])


def test_the_simulated_example_ranks_its_planted_modifiers_as_clear_and_no_other():
    fit = engine.fit(EXAMPLES[1].trial(), trees=50, warmup=300, draws=400, thin=2, workers=1)
    table = ranking(view_of(fit, RATIO)).table
    clear = table["Covariate"][table["Evidence that it changes the effect"].str.startswith("Clear")]
    assert set(clear) == {column_titles(fit.trial)[name] for name in MODIFIERS}


def test_nothing_is_claimed_of_covariates_that_do_not_matter():
    fit = fit_frame(planted_frame(), ["region", "noise", "stage"])
    assert not any(CLAIMS.search(sentence) for sentence in headlines(fit).values())
    assert "not evidence of none" in " ".join(WHO_BENEFITS.findings(view_of(fit, RATIO))[0].detail)


def test_nothing_is_claimed_in_the_simulated_solvd_trial(reference_file):
    data = pd.read_csv(reference_file("trials/solvd_sim.csv"))
    roles = {"time": "ttodthorchfhosp", "event": "deathorchfhosp", "arm": "trt", "treated": "treatment"}
    trial = engine.Trial.from_frame(data, **roles, covariates=data.columns.difference(roles.values()))
    fit = engine.fit(trial, trees=50, warmup=300, draws=400, thin=2, workers=1)
    for scale in (Scale.TIME_RATIO, Scale.SURVIVAL_GAIN):
        assert not any(map(CLAIMS.search, headlines(fit, default_measure(trial).on(scale)).values()))


@pytest.mark.parametrize("covariates", [[], ["sex"], COVARIATES])
def test_a_trial_of_20_gets_cautious_findings_on_every_scale(covariates):
    fit = fit_frame(planted_frame(20), covariates, warmup=50, draws=300)
    for scale in (Scale.LOG_TIME, Scale.EXPECTED_TIME_GAIN):
        said = headlines(fit, RATIO.on(scale))
        assert bool(said) == bool(covariates)
        assert not re.search(r"\b(nan|inf)\b", " ".join(said.values()))


def test_a_tiny_subgroup_is_left_out_and_said_to_be():
    data = planted_frame(100).assign(region=["West"] * 2 + ["East", "North"] * 49)
    found = by_columns(fit_frame(data, ["region"], warmup=20, draws=60), RATIO, ["region"])
    assert found.table["Subgroup"].tolist() == ["region: East", "region: North", "All patients"]
    assert "1 of the 3 groups of region" in found.detail[-1]


def test_users_text_stays_text_in_every_chart():
    data = planted_frame(200).rename(columns={"age": "<b>x</b>", "sex": "$x$"})
    data["$x$"] = data["$x$"].replace("Female", "<i>y</i>")
    fit = fit_frame(data, ["<b>x</b>", "$x$"], warmup=100, draws=120)
    fit = relabelled(fit, treated_label="<b>x</b>", event_name="<i>y</i>", time_unit="$x$")
    gain = RATIO.on(Scale.RESTRICTED_MEAN_GAIN)
    found = WHO_BENEFITS.findings(view_of(fit, gain))
    figures = (finding.figure.update_traces(legendgroup=None) for finding in found if finding.figure)
    drawn = " ".join(str(figure.to_dict()) for figure in figures)
    assert "&lt;b&gt;x" in drawn
    assert not re.search(r"<b>|<i>|\$x", drawn)
