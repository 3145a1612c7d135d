"""A patient's answer: its rules on staged figures, and its sentences on fitted trials."""

import html
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import engine
from dashboard.questions.patient.answer import basis, confidence, fill
from dashboard.questions.patient.what_if import what_if_finding
from dashboard.reports import patient_sheet
from engine.analysis.patient import assess, what_if
from engine.data.cohort import About
from tests.outcome_trials import outcome_fit
from tests.trials import AGE, HORIZON, fit_frame, planted, planted_frame, recovery, relabelled, reversing
from tests.whole_trials import competing_fit, true_incidence, whole_fit

ENDPOINT = {"better": 1, "scale": 1.0}
TYPICAL = {"region": "East", "marker": 30, "stage": 3, "noise": 0}


def answer(analysis, horizon=HORIZON, **values):
    names = [covariate.name for covariate in analysis.trial.covariates]
    x = analysis.trial.encode(pd.DataFrame([dict.fromkeys(names) | values])).x[0]
    endpoints = len(analysis.trial.endpoints) if isinstance(analysis, engine.WholeFit) else 1
    return patient_sheet.answer_for(analysis, x, np.isnan(x), [horizon] * endpoints)


def text(found):
    return html.unescape(" ".join(re.sub("<[^>]*>", " ", patient_sheet.fragment(found)).split()))


def estimate(gain, margin=0.08):
    difference = {"mean": gain, "low": gain - margin, "high": gain + margin}
    return {"difference": difference, "benefit": float(np.clip(0.5 + gain / margin / 2.1, 0, 1))}


def staged(own, shared, variation="none", result=1, harmed=()):
    found = {"own": estimate(own), "shared": estimate(shared), "harmed": harmed, "too_few": False}
    return found | {"variation": variation, "result": result}


@pytest.mark.parametrize(
    ("comparison", "favoured", "sure"),
    [
        (staged(0.11, 0.10), "", "very_likely"),
        (staged(0.00, 0.10), "shared", "very_likely"),  # a chance split must not put a patient off
        (staged(0.00, 0.10, "possible"), "shared", "probably"),
        (staged(0.00, 0.10, "clear"), "own", "cannot_tell"),
        (staged(-0.04, 0.10), "shared", "very_likely"),
        (staged(-0.04, 0.10, "possible"), "neither", "in_question"),  # nor may the average hide a harm
        (staged(-0.12, 0.10, "clear"), "own", "very_likely"),
        (staged(0.03, 0.10, harmed=["Sex: Male"]), "neither", "in_question"),
        (staged(0.09, 0.10, harmed=["Sex: Male"]), "", "in_question"),
        (staged(0.20, 0.02, "possible", result=0), "shared", "cannot_tell"),  # nor chance promise a gain
        (staged(0.06, 0.06, result=0), "", "cannot_tell"),
        (staged(0.09, 0.09, result=0), "", "may"),
        (staged(-0.10, -0.10, result=-1), "", "very_likely"),
    ],
)
def test_what_leads_and_how_sure_it_is(comparison, favoured, sure):
    assert (basis(ENDPOINT, comparison), confidence(ENDPOINT, comparison)) == (favoured, sure)


@settings(derandomize=True, max_examples=300)
@given(
    st.floats(-0.3, 0.3),
    st.floats(-0.3, 0.3),
    st.sampled_from([None, "none", "possible", "clear"]),
    st.sampled_from([-1, 0, 1]),
    st.booleans(),
)
def test_a_supported_harm_is_never_called_a_benefit(own, shared, variation, result, is_harmed):
    comparison = staged(own, shared, variation, result, ["Sex: Male"] * is_harmed)
    shown = shared if basis(ENDPOINT, comparison) == "shared" else own
    if is_harmed or (variation in ("possible", "clear") and own <= -0.01):
        assert shown <= own
        assert shown <= 0 or confidence(ENDPOINT, comparison) == "in_question"


@pytest.mark.parametrize(
    ("make", "age", "sex", "state", "claim"),
    [
        (planted, 80, "Female", "be alive at", "very likely lowers the chance of death"),
        (planted, 41, "Male", "be alive at", "very likely raises the chance of death"),
        (recovery, 80, "Female", "have reached recovery by", "very likely lowers the chance of recovery"),
    ],
)
def test_the_sentence_icons_and_table_agree_with_the_draws(make, age, sex, state, claim):
    fit, patient = make(), TYPICAL | {"age": age, "sex": sex}
    (found,) = answer(fit, **patient)["endpoints"]
    chances = [
        fit.survival_draws(HORIZON, arm, pd.DataFrame([patient])).mean() for arm in ("control", "treated")
    ]
    control, treated = (round(100 * abs(chance - fit.trial.event_is_good)) for chance in chances)
    assert found["headline"] == (
        f"Of 100 patients like you, about {control} would {state} 1 year on Placebo, and {treated} on Drug."
    )
    assert [(each["icons"].count("good"), len(each["icons"])) for each in found["arrays"]] == [
        (control, 100),
        (treated, 100),
    ]
    assert (
        found["rows"][1]["cells"][2] == f"{abs(treated - control)} {'more' if treated > control else 'fewer'}"
    )
    (verdict,) = found["verdicts"]
    assert claim in verdict["claim"] and "clear evidence that the effect depends on" in verdict["evidence"]
    assert f"Drug did {'worse' if fit.trial.event_is_good else 'better'} on this" in verdict["evidence"]
    assert f"The evidence favours the {treated} in 100 shown here, which uses your" in verdict["caution"]


def test_a_woman_in_the_myeloid_trial_is_told_that_the_drug_won(reference_file):
    data = pd.read_csv(reference_file("real/trials/myeloid.csv"))
    roles = {"time": "time", "event": "event", "arm": "arm"}
    trial = engine.Trial.from_frame(data, **roles, covariates=["sex", "flt3"], time_unit="days")
    fit = engine.fit(trial, model="flexible", trees=50, warmup=200, draws=400, thin=2, workers=1)
    said = text(answer(fit, 1096, sex="f", flt3="B"))
    for expected in (
        "Arm 1 probably lowers",
        "Arm 1 did better on this outcome",
        "Your details alone would give",
    ):
        assert expected in said


def test_the_sheet_keeps_the_doctors_figures_off_and_says_what_is_not_counted():
    said = text(answer(planted(), age=70))
    assert not re.search(r"probability|hazard|ratio|needed to treat|%|interval|model", said, re.IGNORECASE)
    assert "Side effects. They are not counted" in said and "Knowing sex would change them most" in said
    about = About(audience="Adults <18 {arm}", side_effects="A rash in 3 in 100.", source="The paper.")
    said = text(answer(relabelled(planted(), about=about), age=70))
    for expected in ("was for. Adults <18 {arm}", "Side effects. A rash in 3", "Source: The paper, a rand"):
        assert expected in said
    assert "not counted" not in said and fill("{a} {B}", {"a": "{b}", "b": "x"}) == "{b} X"


def test_unusual_values_and_combinations_are_pointed_out():
    def warnings(**values):
        return " ".join(answer(planted(), **values)["warnings"])

    assert "unusual" not in warnings(age=70, stage=4, marker=40) and "outside" not in warnings(age=85)
    assert "age is 97, outside the range" in warnings(age=97)
    assert "marker and stage would be unusual" in warnings(age=70, stage=1, marker=40)
    assert "further ahead" in " ".join(answer(planted(), 5000)["warnings"])


def test_competing_events_have_three_kinds_of_icon():
    (found,) = answer(competing_fit(), age=60)["endpoints"]
    event, competing = 100 * true_incidence(1, np.array(60.0))
    counts = [found["arrays"][1]["icons"].count(kind) for kind in ("bad", "competing", "good")]
    assert counts == pytest.approx([event, competing, 100 - event - competing], abs=7) and sum(counts) == 100
    assert f"{counts[1]} on Arm 1 would have died first" in found["note"]
    assert "would have had relapse by 1 year" in found["headline"]


def test_every_arm_is_shown_on_a_benefit_and_a_harm():
    found = answer(whole_fit(), age=60, sex="female")
    death, rash = found["endpoints"]
    assert [len(each["arrays"]) for each in (death, rash)] == [3, 3] and rash[
        "name"
    ] == "Rash (a side effect)"
    assert "Strong very likely lowers the chance of death" in death["verdicts"][0]["claim"]
    assert "Strong very likely raises the chance of rash" in rash["verdicts"][0]["claim"]
    assert all("cannot tell whether Weak" in each["verdicts"][1]["claim"] for each in (death, rash))
    assert "Only those shown above are counted" in text(found)


def test_an_effect_that_reverses_is_said_to():
    assert "reverses" in text(answer(reversing(), 180, age=60))
    assert "reverses" not in text(answer(reversing().alternatives["paper"], 180, age=60))


def test_a_small_trial_makes_no_claim():
    fit = fit_frame(planted_frame(20), ["sex"], warmup=50, draws=300)
    assert "The trial is too small to tell" in text(answer(fit))


def test_yes_or_no_has_icons_and_a_measurement_has_ranges_with_no_word_of_time():
    binary, measured = (
        answer(outcome_fit(kind), 1.0, age=60, marker="high") for kind in ("binary", "measured")
    )
    for found in (binary, measured):
        assert not re.search(r"alive|surviv|\btime|year|horizon", text(found), re.IGNORECASE)
        assert found["endpoints"][0]["chart"] is None and "Drug did better" in text(found)
    bleeds = [each["icons"].count("bad") for each in binary["endpoints"][0]["arrays"]]
    assert bleeds == pytest.approx([38, 18], abs=7) and "lowers the chance of a bleed" in text(binary)
    means = re.search(r"average about ([\d.]+) mmHg on Placebo, and ([\d.]+) mmHg", text(measured)).groups()
    assert list(map(float, means)) == pytest.approx([100, 89], abs=1.5)
    assert "very likely lowers score" in text(measured) and "Lower is better" in text(measured)


def test_a_new_patient_is_of_a_chosen_study_or_of_the_studies_on_average():
    data = planted_frame(600).assign(study=lambda frame: np.where(frame.stage > 2, "Late", "Early"))
    roles = {"time": "time", "event": "event", "arm": "arm", "control": "Placebo", "treated": "Drug"}
    trial = engine.Trial.from_frame(data, **roles, covariates=["sex"], study="study")
    fit = engine.fit(trial, model="flexible", trees=10, warmup=60, draws=100, workers=1)
    early, late, either = (answer(fit, sex="Male", study=study) for study in ("Early", "Late", None))
    alive = [each["endpoints"][0]["arrays"][0]["icons"].count("good") for each in (early, late, either)]
    assert alive[0] - alive[1] > 30 and alive[2] == pytest.approx(np.mean(alive[:2]), abs=5)
    assert "studies on average" in either["notes"] and "studies on average" not in early["notes"]


def test_a_new_patient_is_from_a_new_cluster():
    """The clinics differ widely, so a new one's outlook is their average, and not a typical one's."""
    rng, clinic = np.random.default_rng(2), np.arange(1200) // 30
    rate = np.exp(rng.normal(0, 1, 40))[clinic] / 2000
    days = rng.exponential(1 / rate)
    data = pd.DataFrame({"days": days.clip(max=800), "died": days < 800, "arm": clinic % 2, "clinic": clinic})
    trial = engine.Trial.from_frame(data, time="days", event="died", arm="arm", cluster="clinic")
    fit = engine.fit(trial, model="flexible", trees=10, warmup=200, draws=400, workers=1)
    found = patient_sheet.answer_for(fit, np.empty(0), np.empty(0, bool), [700])
    alive = [each["icons"].count("good") for each in found["endpoints"][0]["arrays"]]
    assert np.mean(alive) == pytest.approx(100 * np.mean(days > 700), abs=5)
    assert "randomised by clinic, and the figures are for a new one" in found["notes"]


def test_a_what_if_compares_two_kinds_of_patient():
    fit = planted()
    young = assess(fit, fit.trial.encode(pd.DataFrame([TYPICAL | {"age": 45, "sex": "Male"}])).x, HORIZON)
    found = what_if_finding(young, what_if(young, {AGE: 97}))
    then, now = map(float, re.findall(r"[+-]\d+\.\d", found.headline.replace("−", "-")))
    assert then > now and found.headline.endswith("a clear difference.") and "outside" in found.warnings[0]


def test_a_chance_that_rounds_to_nothing_is_not_called_impossible():
    for horizon, is_rare in ((10, True), (HORIZON, False)):
        assert ("does not mean never" in text(answer(planted(), horizon, age=60, stage=3))) == is_rare
