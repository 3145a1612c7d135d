"""Trial in Python: from a frame, saved and restored, and encoding new patients."""

import json

import numpy as np
import pandas as pd
import pytest

from engine import InputError, Trial
from engine.data import read_patients
from tests.data.trials import FORMATS, TRIAL, assert_same_trial, changed, read

CODED = TRIAL.assign(arm=(TRIAL.arm == "Drug") * 1)
NEW = pd.DataFrame({"city": ["Zürich", "Besançon"], "urea": [4.5, np.nan], "age": [50, 61]})
NEW_ENCODED = [[50, 4.5, 2], [61, np.nan, 0]]


def from_frame(frame=CODED, **roles):
    usual = {"time": "time", "event": "status", "arm": "arm", "covariates": ["age", "urea", "city"]}
    return Trial.from_frame(frame, **usual | roles)


FRAMES = {
    "0 and 1": CODED,
    "words": TRIAL,
    "booleans": CODED.astype({"arm": bool, "status": bool}),
    "categories": CODED.astype({"arm": "category", "city": "category"}),
    "nullable": CODED.convert_dtypes(),
    "arrow": CODED.convert_dtypes(dtype_backend="pyarrow"),
    "objects": CODED.astype(object),
    "a repeated index": CODED.set_index("city", drop=False),
    "durations": CODED.assign(time=pd.to_timedelta(CODED.time, "D")),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_a_frame_keeps_its_order_and_is_not_changed(kind):
    frame = FRAMES[kind].iloc[::-1]
    before = frame.copy()
    assert_same_trial(from_frame(frame), TRIAL.iloc[::-1])
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    ("message", "frame", "roles"),
    [
        ("must be in a pandas DataFrame, not a dict", {}, {}),
        ("There are no patients", CODED.head(0), {}),
        (r"no time \('time'\) in row 4 \(index 3\)", changed("time", {4: np.nan}), {}),
        ("has 'inf' in row 4", changed("time", {4: np.inf}), {}),
        (r"does not tell \(event_value=\)", CODED.assign(status=CODED.status + 1), {}),
        (r"treated arm \(control=, treated=\)", CODED.assign(arm=CODED.arm + 1), {}),
        ("no column 'weight'", CODED, {"covariates": ["weight"]}),
        ("must be 'keep' or 'drop'", CODED, {"missing": "impute"}),
    ],
)
def test_a_bad_frame_is_refused(message, frame, roles):
    with pytest.raises(InputError, match=message):
        from_frame(frame, **roles)


def test_a_script_is_warned_of_what_was_assumed():
    with pytest.warns(UserWarning, match="'1' in 'censor' was read as the event"):
        assert_same_trial(from_frame(CODED.rename(columns={"status": "censor"}), event="censor"), TRIAL)
    with pytest.warns(UserWarning, match="except for '<5' in row 1"):
        from_frame(changed("urea", {1: "<5"}))


def test_a_record_restores_the_same_trial():
    trial = read(TRIAL, covariates=("age", "urea"), time_unit="days", good_event=True)
    meta, arrays = trial.to_record()
    restored = Trial.from_record(json.loads(json.dumps(meta)), arrays)
    assert restored.digest == trial.digest
    assert (restored.time_unit, restored.event_is_good, restored.ids) == ("days", True, tuple(TRIAL.id))
    assert_same_trial(restored.select(["age", "urea", "city"]), TRIAL)


def test_one_changed_value_changes_the_digest():
    assert read(changed("age", {30: 29})).digest != read(TRIAL).digest


@pytest.mark.parametrize(
    "damage",
    [
        lambda meta, arrays: meta.pop("ids"),
        lambda meta, arrays: meta.update(control_label=3),
        lambda meta, arrays: arrays.update(time=-arrays["time"]),
        lambda meta, arrays: arrays.update(arm=arrays["arm"][1:]),
        lambda meta, arrays: arrays.update(x=arrays["x"] + 3),
    ],
)
def test_a_damaged_record_is_refused(damage):
    meta, arrays = from_frame().to_record()
    damage(meta, arrays)
    with pytest.raises(InputError, match="damaged"):
        Trial.from_record(meta, arrays)


def test_new_patients_are_encoded_as_the_trial_was():
    trial = from_frame()
    np.testing.assert_array_equal(trial.encode(CODED).x, trial.x)
    np.testing.assert_array_equal(trial.encode(NEW).x, NEW_ENCODED)
    one = trial.encode(pd.DataFrame([{"AGE ": "50", "urea": 4.5, "city": " zürich"}]))
    assert one.x.tolist() == NEW_ENCODED[:1] and one.warnings == ()


NEW_FILES = {kind: write(NEW) for kind, write in FORMATS.items()}
NEW_FILES["text"] = "New patients\nCITY;Urea;age\nzürich;4,5;50\nBesançon;n/a;61\n".encode("cp1252")


@pytest.mark.parametrize("kind", NEW_FILES)
def test_a_file_of_new_patients_has_the_same_reader(kind):
    trial = from_frame()
    np.testing.assert_array_equal(trial.encode(read_patients(trial, "new", NEW_FILES[kind])).x, NEW_ENCODED)


def test_a_new_patient_of_whom_little_is_known_keeps_a_row():
    given = read_patients(from_frame(), "new", b"id,age,urea,city\nA,50,4.5,\nB,,,\n")
    assert given["id"].tolist() == ["A", "B"]


@pytest.mark.parametrize(
    ("message", "frame"),
    [
        ("no column 'age'", NEW.drop(columns="age")),
        ("'Oslo' in row 2, which no patient in the trial had", changed("city", {2: "Oslo"}, NEW)),
        ("'age' must hold numbers, but has 'old' in row 1", changed("age", {1: "old"}, NEW)),
    ],
)
def test_bad_new_patients_are_refused(message, frame):
    with pytest.raises(InputError, match=message):
        from_frame().encode(frame)


def test_new_patients_unlike_the_trial_get_a_warning():
    message, age = "outside the trial's range", 95
    (warning,) = from_frame().encode(changed("age", {2: age}, NEW)).warnings
    assert message in warning and "row 2" in warning
