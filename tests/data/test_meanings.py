"""What a file says of its events, arms, times and measurements beats any convention."""

import numpy as np
import pandas as pd
import pytest
from babel.dates import format_date

from engine import InputError, Trial
from engine.data import read_patients
from engine.data.guessing.doubts import Doubt
from engine.data.tables.text import command_line
from tests.data.layouts import BASE, DIED, DRUG, ENTRY, EXIT, ROWS, UNTIMED, assert_patients, follow
from tests.data.trials import read, statistical, workbook

NOISE = np.random.default_rng(8).normal(size=len(BASE))
FLIPPED = BASE.assign(status=1 - BASE.status)


def labelled(frame, column, zero, one, kind="sav"):
    return statistical(kind, frame, variable_value_labels={column: {0: zero, 1: one}})


@pytest.mark.parametrize(
    ("event", "none"),
    [
        ("Relapse", "No relapse"),
        ("Recurrence", "Disease-free"),
        ("Progressed", "Progression-free"),
        ("Yes", "No"),
        ("Ja", "Nein"),
        ("Verstorben", "Lebt"),
        ("Décédé", "Vivant"),
        ("Not censored", "Censored"),
        ("Died of disease", "Alive with disease"),
        ("Treatment failure", "No failure"),
        ("Stroke", "Event-free"),
    ],
)
def test_value_labels_say_which_code_is_the_event(event, none):
    assert_patients(read(labelled(FLIPPED, "status", event, none)))
    assert_patients(read(labelled(BASE, "status", none, event, "dta")))


@pytest.mark.parametrize(
    ("zero", "one"),
    [("Kuollut", "Elossa"), ("Stroke", "No stroke"), ("Alive", "Censored"), ("Relapse", "Death")],
)
def test_labels_that_are_not_understood_are_asked_about(zero, one):
    with pytest.raises(InputError, match="Say which value"):
        read(labelled(FLIPPED, "status", zero, one))


@pytest.mark.parametrize(
    "heading",
    [
        "Status (0=dead, 1=living)",
        "status [0: died; 1: survived]",
        "Status (dead=0, alive=1)",
        "Status 0=dead 1=alive",
        "Status 0-dead 1-alive",
        "status_0=dead_1=alive",
        "Status (0 - dead / 1 - alive)",
        "Status (0 dead, 1 alive)",
        "Event (0=yes, 1=no)",
        "death (0=yes)",
        "Status (1=alive)",
        "Estado (0=muerto, 1=vivo)",
    ],
)
def test_a_legend_says_which_code_is_the_event(heading):
    frame = FLIPPED.rename(columns={"status": heading})
    assert_patients(read(frame, event=heading))
    assert Trial.from_frame(frame, time="time", event=heading, arm="arm").event.tolist() == DIED.tolist()
    assert_patients(read(statistical("sav", FLIPPED, column_labels={"status": heading})))


@pytest.mark.parametrize("label", ["Status (death coded 0)", "Status (alive/dead: 1/0)", "No relapse seen"])
def test_a_heading_that_is_not_understood_is_asked_about(label):
    with pytest.raises(InputError, match="Say which value"):
        read(statistical("sav", FLIPPED, column_labels={"status": label}))


@pytest.mark.parametrize("label", ["Status (0/1)", "Death by 1 year", "Progression-free survival event"])
def test_a_heading_that_says_nothing_of_the_codes_leaves_the_convention(label):
    assert_patients(read(statistical("sav", BASE, column_labels={"status": label})))


def test_a_choice_against_the_file_s_words_is_kept_with_a_warning():
    trial = read(labelled(FLIPPED, "status", "Relapse", "No relapse"), event_value=("1",))
    assert trial.event.tolist() == (~DIED).tolist()
    assert "the event in 'status' is 'Relapse'" in trial.source["warnings"][0]


def test_labels_against_adam_s_convention_are_asked_about():
    frame = BASE.rename(columns={"status": "CNSR", "time": "AVAL"})
    with pytest.raises(InputError, match="Say which value"):
        read(labelled(frame, "CNSR", "Censored", "Event"))


@pytest.mark.parametrize(
    ("control", "treated"),
    [
        ("Conventional care", "Intervention"),
        ("Best supportive care", "Standard care + drug"),
        ("Usual care", "Usual care plus exercise"),
        ("Treatment as usual", "Standard care with coaching"),
        ("Chemotherapy + placebo", "Standard chemotherapy + drug"),
        ("Kontrolle", "Verum"),
        ("Waiting list", "Tight control"),
        ("No", "Yes"),
    ],
)
def test_the_control_is_the_one_that_the_file_calls_so(control, treated):
    coded = BASE.assign(arm=1 - DRUG)
    heading = f"Arm (0={treated}, 1={control})"
    assert_patients(read(BASE.assign(arm=np.where(DRUG, treated, control))))
    assert_patients(read(labelled(coded, "arm", treated, control)))
    assert_patients(read(coded.rename(columns={"arm": heading})))


@pytest.mark.parametrize(
    ("zero", "one"),
    [
        ("Standard care + drug", "Radiotherapy"),
        ("Aspirin", "No aspirin"),
        ("Chemo + drug", "Chemo alone"),
        ("New drug", "Warfarin"),
        ("Vitamin D", "Saline"),
    ],
)
def test_code_0_is_not_the_control_if_its_label_does_not_agree(zero, one):
    with pytest.raises(InputError, match="Choose the control"):
        read(labelled(BASE.assign(arm=1 - DRUG), "arm", zero, one))


@pytest.mark.parametrize(
    ("zero", "one"),
    [
        ("Chemo", "Chemo + drug"),
        ("Surgery", "Medical therapy"),
        ("Medical treatment", "Surgery"),
        ("Treatment A", "Treatment B"),
        ("Active control", "New drug"),
        ("Rate control", "Rhythm control"),
    ],
)
def test_code_0_is_the_control_if_the_labels_say_nothing_against_it(zero, one):
    assert_patients(read(labelled(BASE.assign(arm=DRUG * 1), "arm", zero, one)))


@pytest.mark.parametrize(
    ("zero", "one"),
    [
        ("Not healed", "Healed"),
        ("None", "Fracture"),
        ("Patent", "Occluded"),
        ("Censored", "Discharged alive"),
    ],
)
def test_code_1_is_the_event_if_the_labels_agree(zero, one):
    assert_patients(read(labelled(BASE, "status", zero, one)))
    with pytest.raises(InputError, match="Say which value"):
        read(labelled(FLIPPED, "status", one, zero))


@pytest.mark.parametrize(
    ("name", "inside", "outside"),
    [("excluded", None, "yes"), ("screen_failure", 0, 1), ("analysis_set", "in", "out"), ("ITT", 1, 2)],
)
def test_rows_outside_the_analysis_set_are_noticed_in_other_words(name, inside, outside):
    extra = BASE.head(5).assign(id=lambda rows: [f"X{row}" for row in range(5)], **{name: outside})
    assert_patients(follow(pd.concat([BASE.assign(**{name: inside}), extra]), "Leave those rows out"))


def test_times_may_state_their_unit():
    weeks = BASE.assign(time=ROWS + 1)
    written = [f"{7 * time}d" if time % 4 == 0 else f"{time} Weeks" for time in weeks.time]
    trial = read(weeks.assign(time=written))
    assert (trial.time_unit, trial.time.tolist()) == ("weeks", weeks.time.tolist())
    with pytest.raises(InputError, match="must hold times as numbers"):
        read(weeks.assign(time=["12", *written[1:]]))


@pytest.mark.parametrize("figure", ["sum", "mean"])
def test_a_subtotal_with_no_label_is_skipped_and_a_patient_with_no_id_is_kept(figure):
    frame = BASE.assign(id=BASE.id.where(ROWS != 30))
    parts = []
    for arm, rows in frame.groupby("arm"):
        parts += [rows, rows[["time", "status", "age"]].agg([figure]).round(2).assign(arm=arm)]
    trial = read(pd.concat(parts))
    assert sorted(trial.time) == sorted(BASE.time)


@pytest.mark.parametrize(
    ("rows", "ages"),
    [("a,50\n,\n\nb,60\n", [50, 0, 60]), (",\na,50\n,\n", [0, 50]), ("a,50\n,\n,\n", [50])],
)
def test_a_new_patient_of_whom_nothing_is_known_keeps_a_row(rows, ages):
    assert read_patients(read(BASE), "new.csv", f"id,age\n{rows}".encode()).age.fillna(0).tolist() == ages


def test_ages_in_months_are_not_called_impossible():
    assert read(BASE.assign(age=ROWS * 7 % 150)).source["column_warnings"].get("age", []) == []


def test_code_1_is_the_control_in_a_column_called_placebo():
    assert_patients(read(BASE.drop(columns="arm").assign(placebo=1 - DRUG), arm="placebo"))


@pytest.mark.parametrize(
    "values",
    [
        np.where(DRUG, NOISE, np.nan),
        np.where(DRUG | (ROWS == 0), NOISE, np.nan),
        np.where(~DRUG & (NOISE > 0), np.where(NOISE > 1, "a", "b"), None),
        np.where(DRUG & (ROWS % 5 > 0), np.exp(NOISE), 0),
    ],
)
def test_a_column_that_one_arm_lacks_is_not_proposed(values):
    trial = read(BASE.assign(q=values))
    assert_patients(trial)
    assert "the arm" in trial.source["left_out"]["q"]


def test_columns_named_as_later_are_not_proposed():
    later = "POD1_pain inhospdeath Δweight "
    later += "PostopPain post_op_hb intraoperative_loss delta_sofa DeltaCreat PerProtocol pp_set DEAD1 DDEAD"
    later += " relapse2 sofa_d1 sofa_d7 crp1 crp7 lactate_24h hb_t1 pain_v2 nihss_day3_total length_of_stay"
    later += " urea1 urea2 peak_troponin creat_48h ef_6m"
    baseline = (
        "postmenopausal posterior preop_hb sofa_d0 crp0 lactate_0h hb_baseline pain_v1 nihss_day0_total"
    )
    baseline += " urea0 peak_vo2 walk_6m urine_24h delta_wave"
    baseline += " deadspace predicted_mortality pc0 pc1 pc2 x0 x1 il6 hba1c t3 t4 vitamin_d3 studied"
    rng = np.random.default_rng(1)
    columns = {name: rng.normal(size=len(BASE)) for name in (later + " " + baseline).split()}
    assert [c.name for c in read(BASE.assign(**columns)).covariates] == ["age", *baseline.split()]


@pytest.mark.parametrize(
    "other",
    ["weight_day_28", "Weight at 4 weeks", "last_creatinine", "day7_score", "followup_weight", "sbp_day"],
)
def test_a_fixed_end_is_offered_and_no_measurement(other):
    frame = BASE.assign(time=np.where(DIED, ROWS % 88 + 1, 90))
    blank = frame.assign(time=frame.time.where(DIED), **{other: (100 + 9 * NOISE).round()})
    trial = follow(blank, "followed to day 90", time="time", time_unit="days", covariates=("age",))
    assert_patients(trial, frame)
    with pytest.raises(InputError, match="there are events up to 8"):
        read(blank, time="time", followed_to="28")


@pytest.mark.parametrize(
    ("time", "short", "long"),
    [
        ("time28", "death28", "death90"),
        ("days", "dead_d28", "dead_3_months"),
        ("Days to 4 weeks", "28-day mortality", "1-year mortality"),
        ("days", "early_death", "any_death"),
    ],
)
def test_a_time_and_an_event_that_stop_on_different_days(time, short, long):
    days = np.where(DIED, ROWS % 80 + 1, 90)
    right = BASE.assign(time=np.minimum(days, 28), status=1 * (days <= 28))
    frame = right.assign(**{long: BASE.status}).rename(columns={"time": time, "status": short})
    roles = {"time": time, "event_value": ("1",), "covariates": ("age",)}
    assert_patients(follow(frame, "different days", event=long, **roles), right)
    assert_patients(read(frame, event=short, **roles), right)


def test_an_event_named_for_a_day_is_asked_about_with_no_other_event():
    frame = BASE.assign(time=np.minimum(ROWS + 1, 28)).rename(columns={"status": "death_90d"})
    with pytest.raises(Doubt, match="28 and 90"):
        read(frame, event="death_90d")


@pytest.mark.parametrize(
    ("flag", "inside", "outside"),
    [("RANDFL", "Y", None), ("ITT population", "Yes", "No"), ("randomised", 1, 0), ("FASFL", "Y", "N")],
)
def test_rows_outside_the_analysis_set(flag, inside, outside):
    frame = BASE.assign(**{flag: np.where(ROWS % 9, inside, outside)})
    assert_patients(follow(frame, "outside the analysis set"), BASE[ROWS % 9 > 0])
    assert_patients(follow(frame, "outside the analysis set", 1))


def test_a_narrower_set_is_not_offered_where_all_were_randomised():
    assert_patients(read(BASE.assign(ITTFL="Y", FASFL=np.where(ROWS % 9, "Y", "N"))))


def test_times_that_differ_by_floating_point_error_are_tied():
    whole = ROWS % 7 * 6.0
    frame = BASE.assign(time=(whole + ROWS * 0.1) - ROWS * 0.1)
    assert frame.time.nunique() > 7
    for trial in (read(frame), Trial.from_frame(frame, time="time", event="status", arm="arm")):
        assert trial.time.tolist() == np.where(whole, whole, 3).tolist()
    apart = BASE.assign(time=1 + ROWS * 1e-6)
    assert len(set(read(apart).time)) == len(BASE)


VALUES = 20 + ROWS % 50 * 1.0


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["<25" if v < 25 else f"{v:g}" for v in VALUES], np.maximum(VALUES, 24)),
        (["<LOD" if v < 40 else f"{v:g}" for v in VALUES], np.maximum(VALUES, 39)),
        (["> 59" if v > 59 else f"{v:g}" for v in VALUES], np.minimum(VALUES, 60)),
        (["≥60" if v > 59 else f"{v:g}" for v in VALUES], np.minimum(VALUES, 60)),
        (["60+" if v > 59 else f"{v:g}" for v in VALUES], np.minimum(VALUES, 60)),
        (["60 or older" if v > 59 else f"{v:g}" for v in VALUES], np.minimum(VALUES, 60)),
        (["<2,5" if v < 25 else f"{v / 10}".replace(".", ",") for v in VALUES], np.maximum(VALUES, 24) / 10),
        ([f"{v:g}kg" if v % 2 else f"{v:g} KG" for v in VALUES], VALUES),
        ([f"{v:g} kg/m2" for v in VALUES], VALUES),
        ([f"{v:g} mL/min/1.73m2" for v in VALUES], VALUES),
        (["<25 mg/L" if v < 25 else f"{v:g} mg/L" for v in VALUES], np.maximum(VALUES, 24)),
        (["150 lb" if v == 30 else f"{v:g} kg" for v in VALUES], np.where(VALUES == 30, np.nan, VALUES)),
    ],
)
def test_limits_and_units_in_cells(cells, values):
    frame = BASE.assign(q=cells)
    np.testing.assert_allclose(read(frame).column("q")[1], values)
    np.testing.assert_allclose(read(workbook({"Trial": frame})).column("q")[1], values)


def test_new_patients_are_read_as_the_trial_s_were():
    pressure = [f"{v + 100:g}/{v % 7 + 70:g}" for v in VALUES]
    trial = read(BASE.assign(weight=[f"{v:g} kg" for v in VALUES], crp=VALUES[::-1], BP=pressure))
    new = b"age,weight,crp,BP\n50,61 kg,<25,130/75\n"
    assert trial.encode(read_patients(trial, "new", new)).x.tolist() == [[50, 61, 24, 130, 75]]
    with pytest.raises(InputError, match="has '130 lb'"):
        read_patients(trial, "new", new.replace(b"61 kg", b"130 lb"))


def test_blood_pressure_is_two_numbers_and_a_dose_stays_a_category():
    pressure = [f"{v + 100:g}/{v % 7 + 70:g}" for v in VALUES]
    trial = read(BASE.assign(BP=pressure, statin=np.resize(["10 mg", "20 mg", "40 mg"], len(BASE))))
    np.testing.assert_allclose(trial.column("BP (systolic)")[1], VALUES + 100)
    np.testing.assert_allclose(trial.column("BP (diastolic)")[1], VALUES % 7 + 70)
    assert trial.column("statin")[0].levels == ("10 mg", "20 mg", "40 mg")


@pytest.mark.parametrize("heads", [["Mean"], ["Subtotal Drug"], ["Drug total"], ["Mittelwert", "SD", "n"]])
@pytest.mark.parametrize("first", ["id", "arm"])
def test_subtotals_are_not_patients(heads, first):
    columns = [first, *(name for name in BASE if name != first)]
    totals = pd.DataFrame({first: heads, "time": 412.5, "status": 31, "age": 55.2})
    frame = pd.concat([BASE[DRUG], totals, BASE[~DRUG], totals])[columns]
    assert_patients(read(frame))
    assert_patients(read(workbook({"Trial": frame})))


def test_a_total_gastrectomy_is_a_patient():
    surgery = pd.Series(np.where(ROWS % 9, "Distal", "Total"), name="surgery")
    frame = pd.concat([surgery, BASE.assign(age=BASE.age.mask(ROWS == 9))], axis=1)
    assert len(read(frame)) == len(BASE)


@pytest.mark.parametrize("style", ["dd-MMM-yyyy", "long", "medium"])
@pytest.mark.parametrize("language", ["es", "pt", "fr", "de", "it", "nl", "pl", "hr", "fi", "ru", "tr", "hu"])
def test_dates_in_other_languages(language, style):
    start, end = ([format_date(day, style, language) for day in days] for days in (ENTRY, EXIT))
    assert_patients(read(UNTIMED.assign(a=start, b=end), start="a", end="b"))


@pytest.mark.parametrize(
    "style",
    [
        "{0.year}年{0.month}月{0.day}日",
        "{0.year}년 {0.month}월 {0.day}일",
        "{0:%A, %d %B %Y}",
        "{0:%Y-%b-%d}",
    ],
)
def test_dates_in_other_shapes(style):
    frame = UNTIMED.assign(a=ENTRY.map(style.format), b=EXIT.map(style.format))
    assert_patients(read(frame, start="a", end="b"))


def test_printed_commands_have_quotes_that_command_prompt_takes():
    words = [
        "--treated",
        "Lev + 5-FU",
        "--where",
        "age>=50",
        "--id",
        "",
        "--arm",
        "doctor's",
        "--time",
        "días",
    ]
    assert (
        command_line(words)
        == """--treated "Lev + 5-FU" --where "age>=50" --id "" --arm "doctor's" --time días"""
    )
