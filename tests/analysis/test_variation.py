"""The verdict on variation and its sentence, on trials whose truth is known."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import engine
from dashboard.wording import variation as wording
from engine.analysis.observed.subgroups import interaction
from engine.analysis.variation import Pattern, prognostic, variation_of
from engine.analysis.variation.rerandomisation import tail_probability
from engine.validation.records import NULL_CALIBRATION

pytestmark = pytest.mark.filterwarnings("ignore:This looks like")  # a design is left out on purpose

COVARIATES = ["age", "marker", "stage", "site", "level"]


def simulated(benefit=lambda x: 0.3, kind="time", patients=1500, seed=0, **columns):
    """Stage is prognostic, and `benefit` is on the log hazard, the log odds or the mean. Events are bad."""
    rng = np.random.default_rng(seed)
    x = pd.DataFrame(
        {
            "arm": np.arange(patients) % 2,
            "age": rng.uniform(-1, 1, patients),
            "marker": rng.choice(["mutant", "wild"], patients),
            "stage": rng.integers(4, size=patients),
            "site": rng.choice(list("abcd"), patients),
            "level": np.where(rng.random(patients) < 0.25, np.nan, rng.normal(size=patients)),
        }
    ).assign(**columns)
    risk = 0.5 * x.stage - 0.8 + x.get("frailty", 0) - x.arm * benefit(x)
    if kind == "time":
        time = rng.exponential(np.exp(-risk))
        return x.assign(time=np.minimum(time, 1.5), event=time < 1.5)
    return x.assign(outcome=rng.binomial(1, special.expit(risk)) if kind == "binary" else rng.normal(risk))


def read(frame, covariates=COVARIATES, **roles):
    outcome = (
        {"outcome": "outcome", "better": "lower"}
        if "outcome" in frame
        else {"time": "time", "event": "event"}
    )
    trial = engine.Trial.from_frame(frame, arm="arm", covariates=covariates, **outcome | roles)
    return replace(trial, treated_label="Drug")


def fit_of(trial, **checks):
    return SimpleNamespace(trial=trial, comparisons=1, checks=checks)


def wild(size):
    return lambda x: size * (x.marker == "wild")


@pytest.mark.parametrize(
    ("benefit", "name", "pattern", "words"),
    [
        (lambda x: 0.7 * x.age, "age", Pattern("high"), "more favourable where age is higher"),
        (lambda x: 1.2 * (x.age < -0.5), "age", Pattern("low"), "more favourable where age is lower"),
        (lambda x: -1.6 * x.age**2, "age", Pattern("middle"), "age is in the middle"),
        (wild(1), "marker", Pattern("levels", ("wild",)), "more favourable where marker is wild"),
        (
            lambda x: -1.0 * (x.site == "c"),
            "site",
            Pattern("levels", tuple("abd")),
            "less favourable where site is c",
        ),
        (lambda x: 1.2 * x.level.isna(), "level", Pattern("missing"), "where level was not recorded"),
    ],
)
def test_each_shape_is_named_with_who_does_better(benefit, name, pattern, words):
    trial = read(simulated(benefit))
    found = variation_of(trial)
    assert (found.verdict, found.modifiers, found.evidence[name].pattern) == ("clear", (name,), pattern)
    assert words in wording.sentence(fit_of(trial))
    assert wording.as_json(fit_of(trial)) == {
        "verdict": "clear",
        "p_value": found.p_value,
        "modifiers": [name],
    }


def test_a_pair_is_named_where_neither_matters_alone():
    trial = read(simulated(lambda x: 0.8 * x.age * np.where(x.marker == "wild", 1, -1)))
    assert set(variation_of(trial).modifiers) == {"age", "marker"}
    assert wording.sentence(fit_of(trial)).count("together") == 1


@pytest.mark.parametrize("kind", ["time", "binary", "measured"])
def test_every_kind_of_outcome_has_a_verdict_that_turns_with_what_is_good(kind):
    trial = read(simulated(wild(1.3), kind))
    for turned, level in ((False, "wild"), (True, "mutant")):
        found = variation_of(replace(trial, event_is_good=trial.event_is_good != turned))
        assert (found.modifiers, found.evidence["marker"].pattern.levels) == (("marker",), (level,))
    shared = read(simulated(lambda x: 0.5, kind))
    assert (variation_of(shared).verdict, prognostic(shared)) == ("none", ("stage",))


def test_a_lone_markers_p_value_is_close_to_that_of_cox():
    trial = read(simulated(wild(0.3)), ["marker"])
    ours, theirs = stats.norm.isf(np.array([variation_of(trial).p_value, interaction(trial, "marker").p]) / 2)
    assert ours == pytest.approx(theirs, abs=0.25)


def test_a_prespecified_marker_needs_less_evidence_and_leads_even_from_outside_the_model():
    frame = simulated(wild(0.4))
    assert variation_of(read(frame)).verdict != "clear"
    for covariates in (COVARIATES, ["stage"]):
        trial = read(frame, covariates, prespecified={"marker": "wild"})
        assert variation_of(trial)[:3:2] == ("clear", ("marker",))
        assert wording.sentence(fit_of(trial)).startswith(
            "The relative effect of Drug clearly differs with marker (prespecified; p"
        )
    wrong_way = variation_of(read(frame, prespecified={"marker": "mutant"})).evidence["marker"]
    assert (wrong_way.as_expected, wrong_way.p_value) == (False, variation_of(read(frame)).p_value)


def test_a_prespecified_covariate_that_shows_nothing_still_leads():
    nothing, other = (fit_of(read(simulated(b), prespecified=["site"])) for b in (wild(0), wild(1)))
    assert "no good evidence that the relative effect of Drug differs with site" in wording.sentence(nothing)
    assert wording.sentence(other).index("site") < wording.sentence(other).index(
        "clearly differs with marker"
    )


def test_a_prespecified_covariate_that_is_too_rare_to_test_is_not_passed_over():
    trial = read(simulated(rare=np.arange(1500) < 6), prespecified=["rare"])
    assert wording.sentence(fit_of(trial)).startswith("rare (prespecified) could not be tested. There is no")


def test_comparisons_are_allowed_for_and_the_order_of_rows_changes_nothing():
    frame = simulated(wild(0.3))
    p = variation_of(read(frame)).p_value
    assert variation_of(read(frame), 4).p_value == pytest.approx(1 - (1 - p) ** 4)
    assert variation_of(read(frame.sample(frac=1, random_state=0))).p_value == pytest.approx(p, rel=0.01)


def test_one_time_ratio_is_no_variation_though_hazard_ratios_differ_with_risk():
    frame, rng = simulated(patients=6000), np.random.default_rng(1)
    time = np.exp(1.2 - 0.8 * frame.stage + frame.arm + 0.7 * rng.normal(size=6000))
    trial = read(frame.assign(time=np.minimum(time, 1.5), event=time < 1.5), ["stage"])
    assert interaction(trial, "stage").p < 0.001
    assert variation_of(trial).verdict == "none"


def test_a_treatment_that_only_scatters_times_does_not_make_a_prognostic_covariate_a_modifier():
    frame, rng = simulated(), np.random.default_rng(1)
    time = np.exp(0.7 - 0.5 * frame.stage + 0.3 * frame.arm + 0.4 * (1 + frame.arm) * rng.normal(size=1500))
    trial = read(frame.assign(time=np.minimum(time, 3), event=time < 3))
    assert interaction(trial, "stage").p < 0.001
    assert variation_of(trial).verdict == "none"


def test_a_difference_between_studies_is_not_put_down_to_their_patients():
    second = np.arange(1500) >= 750
    frame = simulated(lambda x: 1.2 * second, study=second * 1, age=lambda x: x.age + 2 * second)
    assert variation_of(read(frame)).modifiers == ("age",)
    assert variation_of(read(frame, study="study")).verdict == "none"


def test_clusters_count_as_one_unit_each():
    def p_values(**design):
        clinic = np.arange(800) // 50
        for seed in range(10):
            frailty, size = np.random.default_rng(seed).normal(0, 0.7, (2, 16))[:, clinic]
            frame = simulated(
                patients=800, seed=seed, arm=clinic % 2, clinic=clinic, frailty=frailty, size=size
            )
            yield variation_of(read(frame, ["size"], **design)).p_value

    assert np.median(list(p_values())) < 0.05 < 0.2 < np.median(list(p_values(cluster="clinic")))


def test_where_it_cannot_be_asked_there_is_no_verdict():
    frame = simulated(patients=200, clinic=np.arange(200) % 4)
    for trial, words in [
        (read(frame, []), "No covariate"),
        (read(frame.assign(age=1.0), ["age"]), "No covariate"),
        (read(frame.assign(event=frame.event & (frame.arm == 0))), "too few events"),
        (read(frame, cluster="clinic"), "Too few units"),
    ]:
        assert wording.as_json(fit_of(trial)) == {"verdict": None, "p_value": None, "modifiers": []}
        assert words in wording.sentence(fit_of(trial))


@pytest.mark.parametrize(("size", "p", "words"), [(1, 0.5, "did not confirm"), (0, 0.01, "more spread")])
def test_only_a_disagreement_with_null_calibration_is_explained(size, p, words):
    trial = read(simulated(wild(size)))
    assert words in wording.disagreement(fit_of(trial, **{NULL_CALIBRATION: {"p_value": p}}))
    assert not wording.disagreement(fit_of(trial, **{NULL_CALIBRATION: {"p_value": 0.51 - p}}))


def test_tail_probabilities_follow_a_known_law_beyond_the_draws_but_not_beyond_what_is_possible():
    drawn = stats.expon.ppf((np.arange(4000) + 0.5) / 4000)
    for observed in (1, 4, 7, 10):
        assert tail_probability(observed, drawn) == pytest.approx(np.exp(-observed), rel=0.15)
    assert tail_probability(5, np.arange(4000) % 5) == pytest.approx(0.2, abs=0.001)
