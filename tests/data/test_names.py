"""Labels, units and names, and the values that a new patient may have."""

import doctest
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from dashboard.wording import covariates as wording
from dashboard.work.examples import EXAMPLES
from engine import InputError, Trial
from engine.data import quantities, renaming
from engine.data.description import describe
from tests.data.trials import TRIAL, changed, read, statistical

NEW = {"age": 60, "urea": 5.0, "city": "Malmö"}


def encoded(trial, **values):
    return trial.encode(pd.DataFrame([NEW | values]))


@pytest.mark.parametrize(
    ("heading", "label", "unit"),
    [
        ("Age (years)", "Age", "years"),
        ("Age in years", "Age", "years"),
        ("Bilirubin, µmol/L", "Bilirubin", "µmol/L"),
        ("eGFR [mL/min/1.73m2]", "eGFR", "mL/min/1.73m2"),
        ("Platelets (10^9/L)", "Platelets", "10^9/L"),
        ("LVEF (%)", "LVEF", "%"),
        ("hb_g_dl", "hb", "g/dL"),
        ("Score (0-10)", "", ""),
        ("Stage (AJCC)", "", ""),
        ("Weight (baseline)", "", ""),
        ("Pain in legs", "", ""),
        ("Vitamin (D)", "", ""),
    ],
)
def test_a_heading_gives_a_unit_only_if_it_has_one(heading, label, unit):
    trial = read(TRIAL.rename(columns={"urea": heading}), covariates=(heading,))
    (facts,) = describe(trial)["covariates"]
    assert (facts["name"], facts["label"], facts["unit"]) == (heading, label, unit)


def test_the_docstrings_example_runs():
    assert doctest.testmod(quantities) == (0, 1)


def test_a_files_labels_give_way_to_those_that_are_stated():
    content = statistical("sav", TRIAL, column_labels={"age": "Age at entry (years)", "urea": "Urea"})
    trial = read(content, label=("urea=Blood urea",), unit=("urea=mmol/L",))
    assert wording.titles(trial) == ["Age at entry (years)", "Blood urea (mmol/L)", "city"]
    assert wording.named_value(trial, 0, 61.0) == "Age at entry: 61 years"
    with pytest.raises(InputError, match="no column 'height'"):
        read(content, unit=("height=cm",))


def test_the_examples_have_units_and_nobody_is_free_of_recurrence_after_dying():
    colon, heart = EXAMPLES[0].read(), EXAMPLES[1].read()
    assert colon.column("Age")[0].unit == "years" and heart.study == "Study"
    assert all(covariate.unit for covariate in heart.covariates if covariate.kind == "numeric")
    death, either = colon.endpoints
    assert (either.event >= death.event).all() and (either.time <= death.time).all()


@pytest.mark.parametrize(("age", "message"), [(-5, "cannot be below 0"), (250, "cannot be above 122")])
def test_an_impossible_value_is_refused_in_a_new_patient_and_pointed_out_in_a_file(age, message):
    with pytest.raises(InputError, match=f"'age' is {age}, and it {message}"):
        encoded(read(TRIAL), age=age)
    assert any(
        f"is {age} in row 4" in warning for warning in read(changed("age", {4: age})).source["warnings"]
    )


def test_a_rescaled_or_unnamed_column_has_no_bounds():
    trial = read(TRIAL.assign(age=(TRIAL.age - 55) / 14))
    assert encoded(trial, age=-9, urea=-0.1).x[0, :2].tolist() == [-9, -0.1]


def test_a_value_far_out_in_a_long_tail_is_pointed_out():
    trial = read(changed("urea", {1: 40.0}))
    assert "'urea' is unusual at 30" in encoded(trial, urea=30).warnings[0]
    assert not encoded(trial).warnings and not trial.encode(changed("urea", {1: 40.0})).warnings


def test_codes_for_missing_hold_for_new_patients_of_a_saved_trial():
    frame = changed("urea", {1: -99}, changed("age", {2: 999}))
    meta, arrays = read(frame, missing_value=("age=999", "city=Other")).to_record()
    trial = Trial.from_record(json.loads(json.dumps(meta)), arrays)
    assert np.isnan(encoded(trial, age=999, urea=-99, city="other").x).all()
    assert encoded(trial, urea=999).x[0, 1] == 999


def test_a_files_declared_codes_hold_for_new_patients():
    content = statistical("sav", TRIAL, missing_ranges={"urea": [97, 98]})
    assert np.isnan(encoded(read(content), urea=98).x[0, 1])


def test_every_name_can_change_and_change_back_without_changing_the_analysis():
    whole = replace(EXAMPLES[0].read(), prespecified={"Sex": "Male"})
    for trial in (whole, read(TRIAL)):
        before = renaming.names_of(trial)
        wanted = {key: f"name {at}" for at, key in enumerate(before)}
        meta, arrays = renaming.renamed(trial, wanted).to_record()
        after = type(trial).from_record(json.loads(json.dumps(meta)), arrays)
        assert renaming.names_of(after) == wanted and after.digest != trial.digest
        assert renaming.digest_without_names(after) == renaming.digest_without_names(trial)
        assert renaming.names_of(renaming.renamed(after, dict.fromkeys(before, ""))) == before
    assert renaming.renamed(whole, {("level", "Sex", "Male"): "Man"}).prespecified == {"Sex": "Man"}


def test_a_renamed_level_is_known_by_both_names_and_by_no_others():
    trial = renaming.renamed(read(TRIAL), {("level", "city", "Malmö"): "Sweden"})
    assert encoded(trial, city="Sweden").x[0, 2] == encoded(trial, city="Malmö").x[0, 2] == 1
    with pytest.raises(InputError, match="Two values of 'city' are called"):
        renaming.renamed(trial, {("level", "city", "Zürich"): "sweden"})
    with pytest.raises(InputError, match="is another value's code"):
        renaming.renamed(trial, {("level", "city", "Zürich"): "Malmö"})


def test_a_typed_name_does_not_pass_to_another_columns_arm():
    frame = TRIAL.assign(arm=np.arange(60) % 2, other=np.arange(60) // 30)
    first = read(frame, arm="arm", covariates=())
    typed = {(renaming.arm_keys(first)[0], "Arm 0"): "Placebo"}
    assert renaming.with_typed_names(first, typed).control_label == "Placebo"
    assert renaming.with_typed_names(read(frame, arm="other", covariates=()), typed).control_label == "Arm 0"
