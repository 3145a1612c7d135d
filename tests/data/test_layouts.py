"""Tables that are not one row a patient with a time, an event and an arm."""

import numpy as np
import pandas as pd
import pytest

from engine import InputError
from tests.data.layouts import (
    BASE,
    DIED,
    DRUG,
    ENTRY,
    EXIT,
    ROWS,
    UNTIMED,
    assert_patients,
    follow,
    intervals,
    remedy,
    visits,
)
from tests.data.trials import changed, read, read_whole

SPLIT = intervals()
START = SPLIT.id.map(dict(zip(BASE.id, ENTRY, strict=True)))
INTERVALS = {
    "no flags": (SPLIT, {}),
    "start and end": (SPLIT, {"start": "a", "end": "b"}),
    "the stop as the time": (SPLIT, {"time": "b"}),
    "each one's length as the time": (SPLIT.assign(days=SPLIT.b - SPLIT.a), {}),
    "shuffled, with an odd ID": (SPLIT.rename(columns={"id": "kod"}).sample(frac=1, random_state=0), {}),
    "days counted inclusively": (SPLIT.assign(a=SPLIT.a + 1), {"time": "b"}),
    "no ID": (SPLIT.drop(columns="id"), {}),
    "an ID for each row": (SPLIT.rename(columns={"id": "who"}).assign(id=range(len(SPLIT))), {}),
    "dates": (
        SPLIT.assign(a=START + pd.to_timedelta(SPLIT.a, "D"), b=START + pd.to_timedelta(SPLIT.b, "D")),
        {"start": "a", "end": "b"},
    ),
}


@pytest.mark.parametrize("kind", INTERVALS)
def test_intervals_are_joined_with_their_first_values(kind):
    frame, roles = INTERVALS[kind]
    trial = read(frame, **roles)
    assert_patients(trial, covariates=("age", "weight"))
    assert trial.x[:, 0].tolist() == trial.x[:, 1].tolist()
    assert "joined into 120 patients" in trial.source["notes"][0]


def test_repeated_events_end_follow_up_at_the_first():
    trial = read(SPLIT.assign(status=SPLIT.status | (SPLIT.b == 365)), covariates=("age",))
    assert_patients(trial, BASE.assign(time=BASE.time.clip(upper=365), status=DIED | (BASE.time >= 365)))
    assert "after a patient's first were not counted" in trial.source["warnings"][0]


def test_keeping_one_interval_is_warned_of():
    assert "whose other events are lost" in read(SPLIT, time="b", where=("a=0",)).source["warnings"][0]


LATE = np.where(ROWS % 3, 0, BASE.time // 2)


@pytest.mark.parametrize(
    ("roles", "time"),
    [({"start": "entry", "end": "time"}, BASE.time - LATE), ({}, BASE.time)],
    ids=["two", "one"],
)
def test_late_entry_is_refused_by_name(roles, time):
    assert_patients(follow(BASE.assign(entry=LATE), "late entry", **roles), BASE.assign(time=time))


def test_ages_at_randomisation_and_at_exit_give_a_duration():
    frame = UNTIMED.assign(age_in=BASE.age + 0.5, age_out=BASE.age + 0.5 + BASE.time / 100)
    np.testing.assert_allclose(read(frame, start="age_in", end="age_out").time, BASE.time / 100)


AT_ENTRY, AT_END = {"arm": BASE.arm, "age": BASE.age}, {"time": BASE.time, "status": BASE.status}
REDCAP = visits(("baseline", AT_ENTRY), ("month 6", {"age": BASE.age + 1, "hb": ROWS % 17}), ("end", AT_END))
UPDATED = SPLIT.assign(visit=SPLIT.groupby("id").cumcount() + 1, age=SPLIT.weight).rename(
    columns={"b": "time"}
)
VISITS = {
    "REDCap": REDCAP.rename(columns={"visit": "redcap_event_name"}),
    "REDCap's own arms": REDCAP.drop(columns=["arm", "visit"]).assign(
        **{"Event Name": [f"{visit} (Arm 1: {BASE.arm[row]})" for row, visit in REDCAP.visit.items()]}
    ),
    "no column for the visit": REDCAP.drop(columns="visit"),
    "odd names": REDCAP.rename(columns={"id": "kod", "visit": "moment"}).drop(columns="hb"),
    "the last visit first": REDCAP.iloc[::-1],
    "screening, then randomisation": visits(
        ("V1", {"age": BASE.age}), ("V2", {"arm": BASE.arm}), ("V3", AT_END)
    ),
    "time and event on two forms": visits(
        ("1", AT_ENTRY), ("2", {"time": BASE.time}), ("3", {"status": BASE.status})
    ),
    "the outcome on every row": visits(("1", AT_ENTRY | AT_END), ("2", AT_ENTRY | AT_END | {"age": 0})),
    "follow-up at each visit": UPDATED.drop(columns=["a", "weight"]).sample(frac=1, random_state=0),
}


@pytest.mark.parametrize("kind", VISITS)
def test_visits_are_joined_with_their_baseline_values(kind):
    assert_patients(read(VISITS[kind]))


def test_repeated_patients_are_noticed_whatever_their_id_is_called():
    frame = pd.concat([BASE.assign(k=1), BASE.assign(k=2, time=BASE.time / 2)]).rename(columns={"id": "kod"})
    with pytest.raises(InputError, match="'kod' is repeated"):
        read(frame)
    assert_patients(read(frame, where=("k=1",), id="kod"))
    assert len(read(pd.concat([BASE] * 2).assign(id=[*ROWS * 7] * 2).rename(columns={"id": "cells"}))) == 240


@pytest.mark.parametrize("placeholder", [0, 9999])
def test_a_placeholder_for_survivors_leads_to_their_own_column(placeholder):
    frame = BASE.assign(time=BASE.time.where(DIED, placeholder), last_seen_day=BASE.time)
    with pytest.raises(InputError, match="no follow-up time at all") as question:
        read(frame)
    assert_patients(follow(frame, "or else at", **remedy(question.value)))


def test_visits_serve_a_whole_trial():
    frame = visits(("baseline", AT_ENTRY), ("end", AT_END | {"t2": BASE.time / 2, "e2": ROWS % 3 // 2}))
    assert_patients(read_whole(frame, endpoint=("a=time,status", "b=t2,e2"), event_value=("1",)).comparison())


def test_an_arm_that_changes_between_visits_is_refused():
    with pytest.raises(InputError, match="changes between visits"):
        read(visits(("1", AT_ENTRY), ("2", AT_END | {"arm": "Drug"})))


COARSE = BASE.assign(time=BASE.time // 400 + 1)
TALLY = COARSE.groupby(["arm", "time", "status"]).size()


@pytest.mark.parametrize("name", ["freq", "Number of patients", "_FREQ_"])
def test_a_frequency_column_is_expanded(name):
    assert_patients(read(TALLY.reset_index(name=name).reset_index(names="id")), COARSE, ())


@pytest.mark.parametrize("name", ["n", "weight", "liczba"])
def test_a_column_that_may_be_a_frequency_is_asked_about(name):
    assert_patients(follow(TALLY.reset_index(name=name), "may be a frequency"), COARSE, ())
    assert len(follow(TALLY.reset_index(name=name), "may be a frequency", 1)) == len(TALLY)


@pytest.mark.parametrize(
    ("name", "values"), [("weight", 50 + ROWS % 37), ("N", ROWS % 5), ("count", ROWS % 29)]
)
def test_a_patient_s_own_number_is_no_frequency(name, values):
    assert_patients(read(BASE.drop(columns="id").assign(**{name: values})), covariates=("age", name))


def marked(style):
    return pd.Series([f"{t:g}" if died else style.format(t) for t, died in zip(BASE.time, DIED, strict=True)])


@pytest.mark.parametrize("style", ["{:g}+", "{:g} +", ">{:g}", "{:g}*", "{:g} (censored)"])
def test_a_mark_means_censored(style):
    assert_patients(read(BASE.assign(time=marked(style)).drop(columns="status")))


def test_marks_may_stand_beside_an_event_column_that_agrees():
    assert_patients(read(BASE.assign(time=marked("{:g}+"))))
    with pytest.raises(InputError, match="must hold times as numbers"):
        read(BASE.assign(time=marked("{:g}+"), status=ROWS % 3 // 2))


def side_by_side(**columns):
    arms = {"Placebo": ~DRUG, "Drug": DRUG}
    return pd.DataFrame(
        {
            f"{arm} {k}".strip(" _"): v[rows].to_numpy()
            for arm, rows in arms.items()
            for k, v in columns.items()
        }
    )


BY_ARM = {
    "Prism": pd.DataFrame({"Days": BASE.time, "Placebo": BASE.status[~DRUG], "Drug": BASE.status[DRUG]}),
    "marked times": side_by_side(_=marked("{:g}+")),
    "pairs": side_by_side(days=BASE.time, status=BASE.status),
}


@pytest.mark.parametrize("kind", BY_ARM)
def test_a_column_for_each_arm(kind):
    assert_patients(read(BY_ARM[kind]), covariates=())


def test_an_arm_named_once_above_its_patients():
    frame = BASE.sort_values("arm")
    assert_patients(follow(frame.assign(arm=frame.arm.mask(frame.arm.duplicated())), "names each arm once"))


DATES = UNTIMED.assign(start=ENTRY, death=EXIT.where(DIED))
EARLIER = EXIT - pd.to_timedelta(DIED * 1, "D")
TWO_COLUMNS = {
    "death, blank for survivors": (DATES.assign(seen=EXIT.mask(DIED)), {"start": "start", "end": "death"}),
    "contact, blank for the dead": (DATES.assign(seen=EXIT.mask(DIED)), {"start": "start", "end": "seen"}),
    "contact, before death": (DATES.assign(seen=EARLIER), {"start": "start", "end": "seen"}),
    "contact, blank for some of the dead": (
        DATES.assign(seen=EARLIER.mask(DIED & DRUG)),
        {"start": "start", "end": "seen"},
    ),
    "death as the event too": (
        DATES.assign(seen=EARLIER).drop(columns="status"),
        {"start": "start", "end": "seen", "event": "death"},
    ),
    "days": (
        UNTIMED.assign(days_to_death=BASE.time.where(DIED), days_to_last_followup=BASE.time.mask(DIED)),
        {"time": "days_to_death"},
    ),
    "days, before death": (BASE.assign(time=BASE.time - DIED, death_day=BASE.time.where(DIED)), {}),
}


@pytest.mark.parametrize("kind", TWO_COLUMNS)
def test_follow_up_in_two_columns(kind):
    frame, roles = TWO_COLUMNS[kind]
    assert_patients(follow(frame, "or else at", **roles))


@pytest.mark.parametrize(
    ("column", "lost"),
    [("time", ~DIED & (ROWS % 3 > 0)), ("time", DRUG & (ROWS < 50)), ("status", DRUG & (ROWS < 40))],
)
def test_blanks_tied_to_the_outcome_or_the_arm_stop_the_reading(column, lost):
    trial = follow(BASE.assign(**{column: BASE[column].mask(lost)}), "biases the results")
    assert_patients(trial, BASE[~lost])
    assert "biases the results" in trial.source["warnings"][0]


@pytest.mark.parametrize(
    "mark", ["YES", 1, "x", "Dead", EXIT, BASE.time], ids=lambda mark: type(mark).__name__
)
def test_an_event_that_is_a_mark_or_blank(mark):
    frame = BASE.assign(died=mark).drop(columns="status")
    trial = read(frame.assign(died=frame.died.where(DIED)))
    assert_patients(trial)
    assert "was read as censored" in trial.source["notes"][0]


def test_a_mark_for_censoring_is_not_taken_for_the_event():
    frame = BASE.assign(censored=np.where(DIED, None, "yes")).drop(columns="status")
    with pytest.raises(InputError, match="Say which value"):
        read(frame, event="censored")
    assert_patients(read(frame, event="censored", event_value=("blank",)))


def test_blanks_among_causes_of_death_are_asked_about():
    frame = BASE.assign(status=np.where(DIED, np.where(ROWS % 3, "cancer", "stroke"), None))
    assert_patients(follow(frame, "is blank for", event_value=("cancer", "stroke")))
    assert len(follow(frame, "is blank for", 1, event_value=("cancer", "stroke"))) == DIED.sum()


PROGRESSED = ROWS % 5 < 2
PFS = BASE.assign(time=BASE.time.mask(PROGRESSED, BASE.time // 2), status=1 * (DIED | PROGRESSED))
PAIRS = [
    ("os_days", "status", "pfs_days", "pfs_event"),
    ("time", "event", "PFSTIME", "PFSSTAT"),
    ("Days to death", "Died", "Days to relapse", "Relapse event"),
    ("time1", "status1", "time2", "status2"),
    ("futime", "death", "dfs_time", "event"),
]


@pytest.mark.parametrize("names", PAIRS, ids=lambda names: names[2])
def test_each_time_takes_its_own_event(names):
    columns = dict(zip(names, (BASE.time, BASE.status, PFS.time, PFS.status), strict=True))
    frame = BASE[["id", "arm", "age"]].assign(**columns)
    assert_patients(read(frame, time=names[0], event_value=("1",)))
    assert_patients(read(frame, time=names[2], event_value=("1",)), PFS)
    assert_patients(read(frame, event=names[3], event_value=("1",)), PFS)
    assert_patients(follow(frame, "another endpoint", time=names[2], event=names[1], event_value=("1",)), PFS)


def test_a_time_with_no_event_of_its_own_is_not_given_another_s():
    with pytest.raises(InputError, match="Choose the event column"):
        read(BASE.assign(pfs_days=PFS.time), time="pfs_days")


@pytest.mark.parametrize(
    "code", ["2999-12-31", "9999-12-31", "31/12/2998", "1900-01-01", "0000-00-00", "99/99/9999"]
)
def test_a_date_that_is_a_code_is_missing(code):
    trial = read(changed("end", {3: code}, UNTIMED.assign(start=ENTRY, end=EXIT)), start="start", end="end")
    assert_patients(trial, BASE.drop(2))
    assert f"'{code}' in row 3: taken for a code" in trial.source["warnings"][0]


def test_a_follow_up_that_is_hard_to_believe_is_remarked_on():
    assert_patients(
        follow(changed("time", {3: 88888}, BASE), "over 100 years", time_unit="days"), BASE.drop(2)
    )
    assert "longest of the rest" in read(changed("time", {3: 30000}, BASE)).source["warnings"][0]
    frame = changed("end", {3: "2091-05-05"}, UNTIMED.assign(start=ENTRY, end=EXIT))
    assert "in the future, in row 3" in " ".join(read(frame, start="start", end="end").source["warnings"])


@pytest.mark.parametrize(
    "codes",
    [(-95, -96, -99), (997, 998, 999), (-999,), (-7, -8), ("[Not Available]", "##USER_MISSING_97##", "NASK")],
)
def test_codes_for_missing_in_a_covariate(codes):
    ages = read(changed("age", dict(enumerate(codes, 1)), BASE)).column("age")[1]
    np.testing.assert_array_equal(ages, BASE.age.mask(len(codes) > ROWS))


def test_a_value_that_only_looks_like_a_code_can_be_kept():
    assert read(changed("age", {1: -99}, BASE), real_value=("age=-99",)).x[0, 0] == -99
