"""Which patients, arms, events and covariates come out of a table."""

import numpy as np
import pandas as pd
import pytest

from engine.data.description import baseline_by_arm, describe
from tests.data.trials import TRIAL, assert_same_trial, changed, patients, read, statistical, workbook

ROWS = np.arange(len(TRIAL))
DIED, DRUG = TRIAL.status == 1, TRIAL.arm == "Drug"
OUTCOMES, BASELINE = TRIAL.iloc[:, :4], TRIAL[["id", "age", "urea", "city"]]
ADAM = {"id": "USUBJID", "arm": "TRTP", "time": "AVAL", "status": "CNSR"}
ADTTE = OUTCOMES.assign(status=np.where(DIED, 0, 1 + ROWS % 3)).rename(columns=ADAM)
ADSL = BASELINE.rename(columns=ADAM).sample(frac=1, random_state=0)


@pytest.mark.parametrize(
    ("status", "event_value"),
    [
        (np.where(DIED, 2, 1), ("2",)),
        (np.where(DIED, 0, 1), ("0",)),
        (np.where(DIED, 1.0, 0.0), ("1",)),
        (DIED, ("1",)),
        (np.where(DIED, 1 + ROWS % 2, 0), ("1", "2")),
        (np.where(DIED, "Relapse", "Well"), ("relapse",)),
    ],
)
def test_the_event_is_the_value_named(status, event_value):
    assert_same_trial(read(TRIAL.assign(status=status), event_value=event_value), TRIAL)


@pytest.mark.parametrize("files", [(ADTTE, ADSL), (ADSL, ADTTE)], ids=["ADTTE first", "ADSL first"])
def test_adam_needs_no_roles_and_every_positive_cnsr_is_censoring(files):
    assert_same_trial(read(*(statistical("xport", frame) for frame in files)), TRIAL)


def test_one_adam_endpoint_gives_its_name_and_unit():
    endpoints = [
        ADTTE.assign(PARAMCD="PFS", PARAM="Progression-free survival (days)", AVAL=1),
        ADTTE.assign(PARAMCD="OS", PARAM="Overall survival (months)"),
    ]
    trial = read(pd.concat(endpoints), where=("PARAMCD=OS",))
    assert trial.time.tolist() == TRIAL.time.tolist()
    assert (trial.event_name, trial.time_unit) == ("death", "months")


@pytest.mark.parametrize(("days_in_unit", "unit"), [(1, "days"), (7, "")])
def test_adam_dates_show_a_time_to_be_in_days(days_in_unit, unit):
    start, time = pd.Timestamp("2020-01-01"), TRIAL.time.round()
    frame = ADTTE.assign(AVAL=time, STARTDT=start, ADT=start + pd.to_timedelta(time * days_in_unit - 1, "D"))
    assert read(frame).time_unit == unit


@pytest.mark.parametrize("kind", ["sav", "dta"])
def test_labels_name_the_levels_and_codes_still_find_them(kind):
    codes, cities = pd.factorize(TRIAL.city)
    labels = {"arm": {1: "Placebo", 2: "Drug"}, "status": {1: "Alive", 2: "Dead"}}
    labels["city"] = dict(enumerate(cities))
    coded = TRIAL.assign(arm=1 + DRUG, status=1 + DIED, city=codes)
    described = {"age": "Age at entry", "time": "Follow-up in weeks"}
    data = statistical(kind, coded, variable_value_labels=labels, column_labels=described)
    for trial in (read(data), read(data, control=("1",), treated=("2",), event_value=("2",))):
        assert_same_trial(trial, TRIAL)
        assert (trial.treated_label, trial.time_unit) == ("Drug", "weeks")
        assert trial.covariates[0].label == "Age at entry"


def test_user_defined_missing_values_are_missing():
    coded = TRIAL.fillna({"urea": 99.0})
    assert_same_trial(read(statistical("sav", coded, missing_ranges={"urea": [99.0]})), TRIAL)
    tagged = TRIAL.astype({"urea": object}).fillna({"urea": "a"})
    assert_same_trial(read(statistical("dta", tagged, missing_user_values={"urea": ["a"]})), TRIAL)
    assert_same_trial(read(coded, missing_value=("urea=99",)), TRIAL)


def test_the_sheet_is_chosen_or_is_the_only_one_with_patients():
    notes, other = pd.DataFrame({"About": ["Locked in May"]}), patients(seed=1)
    assert_same_trial(read(workbook({"Notes": notes, "Data": TRIAL})), TRIAL)
    assert_same_trial(read(workbook({"A": TRIAL, "B": other}), sheet="b"), other)


def test_a_zero_time_is_half_the_shortest_and_counts_as_zero_in_totals():
    trial = read(changed("time", {1: 0, 2: 3}))
    assert trial.time[:2].tolist() == [1.5, 3]
    assert describe(trial)["control"]["total_time"] == pytest.approx(TRIAL.time[2::2].sum())


def test_rows_that_lack_time_event_or_arm_are_listed_and_counted():
    trial = read(changed("time", {2: "", 3: "NA"}, changed("arm", {6: ""}, changed("status", {8: "."}))))
    assert trial.source["excluded"] == [
        {"reason": "no arm ('arm'), in row 6", "rows": 1},
        {"reason": "no time ('time'), in rows 2 and 3", "rows": 2},
        {"reason": "no event status ('status'), in row 8", "rows": 1},
    ]
    assert list(trial.ids) == TRIAL.id.drop([1, 2, 5, 7]).tolist()


def test_a_last_patient_with_only_an_id_is_not_taken_for_a_footnote():
    trial = read(pd.concat([TRIAL, pd.DataFrame({"id": ["P999"]})]))
    assert trial.source["excluded"] == [{"reason": "no arm ('arm'), in row 61", "rows": 1}]


def test_arms_are_chosen_and_pooled():
    trial = read(TRIAL.assign(arm=list("ABCD") * 15), control=("A",), treated=("C", "D"))
    assert trial.arm.tolist() == [False, True, True] * 15
    assert trial.treated_label == "C or D"
    assert trial.source["excluded"] == [{"reason": "in another arm: 'B'", "rows": 15}]


@pytest.mark.parametrize(
    ("where", "query"),
    [
        (("city=malmö",), "city == 'Malmö'"),
        (("city=Malmö", "city=Zürich"), "city != 'Besançon'"),
        (("city!=Malmö", "age>=50"), "city != 'Malmö' and age >= 50"),
        (("urea<5",), "urea < 5"),
    ],
)
def test_row_filters(where, query):
    trial = read(TRIAL, where=where)
    assert list(trial.ids) == TRIAL.query(query).id.tolist()
    assert sum(left["rows"] for left in trial.source["excluded"]) == len(TRIAL) - len(trial)


def test_a_patient_without_a_match_is_kept_with_covariates_missing():
    trial = read(OUTCOMES, BASELINE.tail(-1).iloc[::-1])
    assert np.isnan(trial.x[0]).all() and trial.x[1:, 0].tolist() == TRIAL.age[1:].tolist()


def test_complete_cases():
    assert list(read(TRIAL, missing="drop").ids) == TRIAL.dropna().id.tolist()


NOISE = np.random.default_rng(2).normal(size=len(TRIAL))
COLUMNS = [
    ("blank", None, "empty"),
    ("protocol", "X1", "constant"),
    ("subject_no", ROWS % 40, "an ID or a row number"),
    ("serial", ROWS + 100, "an ID or a row number"),
    ("comment", [f"seen by nurse {row}" for row in ROWS], "free text or an ID, with 60 different values"),
    ("born", "1950-02-01", "dates"),
    ("dose", DRUG * 50, "restates the arm"),
    ("why", np.where(DIED, "stroke", None), "restates the event"),
    ("span", TRIAL.time / 30, "restates the time"),
    ("town", TRIAL.city.str[0], "restates 'city'"),
    ("site", ROWS % 13, "13 sites, too many to compare"),
    ("TRTDUR", NOISE, "named as something measured after randomisation"),
    ("hb_week12", NOISE, "named as something measured after randomisation"),
    ("prior_response", NOISE, None),
    ("post_menopausal", NOISE > 0, None),
    ("age_at_diagnosis", ROWS + 20, None),
    ("ca125", NOISE, None),
]


@pytest.mark.parametrize(("name", "values", "reason"), COLUMNS, ids=[case[0] for case in COLUMNS])
def test_a_column_is_proposed_or_left_out_with_its_reason(name, values, reason):
    trial = read(TRIAL.assign(**{name: values}))
    assert trial.source["left_out"].get(name) == reason
    assert (name in [covariate.name for covariate in trial.covariates]) == (reason is None)


def test_a_later_visit_and_its_flag_are_left_out():
    later = np.where(ROWS % 5 == 0, np.nan, NOISE[::-1])
    trial = read(TRIAL.assign(cd40=NOISE, cd496=later, r=np.isfinite(later) * 1))
    assert list(trial.source["left_out"]) == ["cd496", "r"]


def test_kinds_can_be_overridden():
    frame = TRIAL.assign(stage=1 + ROWS % 3, dose=np.where(NOISE > 0, 10, 20))
    assert [c.kind for c in read(frame).covariates[3:]] == ["numeric", "categorical"]
    trial = read(frame, categorical=("stage",), numeric=("dose",))
    assert trial.covariates[3].levels == ("1", "2", "3")
    assert trial.x[:, 4].tolist() == frame.dose.tolist()


def test_a_few_words_do_not_make_a_factor_of_measurements():
    covariate, values = read(changed("urea", {1: "low", 2: "haemolysed", 3: "n/a"})).column("urea")
    assert covariate.kind == "numeric"
    np.testing.assert_array_equal(values, TRIAL.urea.mask(ROWS < 3))


def test_the_baseline_table_matches_pandas():
    table = pd.DataFrame(baseline_by_arm(read(TRIAL))).set_index(["covariate", "level", "arm"])
    treated = TRIAL[DRUG]
    quartiles = table.loc[("urea", "", "treated"), ["lower_quartile", "median", "upper_quartile"]]
    assert quartiles.tolist() == pytest.approx(treated.urea.quantile([0.25, 0.5, 0.75]).tolist())
    assert table.loc[("urea", "(missing)", "treated"), "patients"] == treated.urea.isna().sum()
    assert table.loc[("city", "Malmö", "treated"), "share"] == (treated.city == "Malmö").mean()
