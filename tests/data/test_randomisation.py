"""Strata, pooled trials and clusters, once they have been declared."""

import json

import numpy as np
import pandas as pd
import pytest

from engine import InputError, Trial
from engine.data import read_patients
from tests.data.trials import changed, patients, read, read_whole

ROWS = np.arange(800)
# The second study is of older patients, and randomised 3:1.
POOLED = patients(800).assign(
    study=np.where(ROWS < 400, 1, 2),
    arm=np.where(ROWS % np.where(ROWS < 400, 2, 4) == 0, "Placebo", "Drug"),
    age=lambda frame: frame.age / 10 + np.where(ROWS < 400, 45, 70),
)
CLINICS = patients(800).assign(clinic=ROWS // 2, arm=np.where(ROWS // 2 % 2, "Drug", "Placebo"))
COLUMNS = {"time": "time", "event": "status", "arm": "arm"}


@pytest.mark.parametrize("design", [{"study": "study"}, {"strata": ("study",)}])
def test_a_study_is_always_a_covariate_and_balance_is_judged_within_it(design):
    trial = read(POOLED, covariates=("age",), **design)
    assert [covariate.name for covariate in trial.select([]).covariates] == ["study"]
    assert trial.stratum.tolist() == (POOLED.study - 1).tolist() and trial.source["warnings"] == []
    unsaid = read(POOLED, covariates=("age",), confirm=("same-allocation",))
    assert "differs between the arms" in unsaid.source["warnings"][-1]
    shifted = POOLED.assign(age=POOLED.age + 2 * (POOLED.arm == "Drug"))
    assert "differs between the arms" in read(shifted, covariates=("age",), **design).source["warnings"][0]


def test_strata_are_crossed_with_the_study_and_a_blank_is_a_stratum():
    frame = changed("city", {1: None, 2: None}, POOLED)
    trial = read(frame, study="study", strata=("city",))
    groups = frame.groupby(["study", "city"], dropna=False).ngroup()
    assert (pd.factorize(trial.stratum)[0] == pd.factorize(groups)[0]).all()


def test_a_new_patient_need_not_have_a_study():
    trial = read(POOLED, covariates=("age",), study="study")
    x, warnings = trial.encode(read_patients(trial, "new.csv", b"id,age\n1,50\n"))
    assert x[0, 0] == 50 and np.isnan(x[0, 1]) and not warnings


def test_hundreds_of_clusters_stay_with_their_patients_and_are_no_covariate():
    whole = read_whole(CLINICS, cluster="clinic", endpoint=("a=time,status", "b=time,status"))
    for trial in (read(CLINICS, cluster="clinic"), whole.comparison("b")):
        meta, arrays = trial.to_record()
        some = Trial.from_record(json.loads(json.dumps(meta)), arrays).take(ROWS[101:])
        assert some.cluster == "clinic" and some.clusters.tolist() == (CLINICS.clinic[101:] - 50).tolist()
        assert "clinic" not in [column.name for column in some.groupable]
        with pytest.raises(InputError, match="damaged"):
            Trial.from_record(meta, arrays | {"clusters": arrays["clusters"] - 1})


def test_a_cluster_counts_once_in_the_check_of_balance():
    clinic = ROWS // 40
    frame = CLINICS.assign(
        clinic=clinic, arm=clinic % 2, age=40 + clinic + 2 * (clinic % 2) + CLINICS.age / 50
    )
    assert read(frame, cluster="clinic", covariates=("age",)).source["warnings"] == []
    unsaid = read(frame, covariates=("age",), confirm=("individually-randomised", "same-allocation"))
    assert "differs between the arms" in unsaid.source["warnings"][0]


@pytest.mark.parametrize(
    ("frame", "remedy"), [(POOLED, {"study": "study"}), (CLINICS, {"cluster": "clinic"})]
)
def test_a_frame_warns_of_a_design_that_was_left_unsaid(frame, remedy, recwarn):
    Trial.from_frame(frame, **COLUMNS, **remedy)
    assert not recwarn
    with pytest.warns(UserWarning, match="{}='{}'".format(*next(iter(remedy.items())))):
        Trial.from_frame(frame, **COLUMNS)


@pytest.mark.parametrize(
    ("frame", "roles", "message"),
    [
        (changed("clinic", {5: None}, CLINICS), {"cluster": "clinic"}, r"no cluster \('clinic'\) in row 5"),
        (changed("study", {5: None}, POOLED), {"study": "study"}, r"no study \('study'\) in row 5"),
        (CLINICS.assign(clinic=CLINICS.clinic % 2), {"cluster": "clinic"}, "at least two clusters"),
        (CLINICS.assign(study=CLINICS.clinic % 4), {"study": "study"}, "they are clusters"),
        (POOLED, {"study": "study", "cluster": "study"}, "both the study and the cluster"),
    ],
)
def test_a_design_that_cannot_be_is_refused(frame, roles, message):
    with pytest.raises(InputError, match=message):
        read(frame, confirm=("individually-randomised", "same-allocation"), **roles)
