"""What the reader says when it refuses a file, and when it reads one with a doubt."""

import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from engine import InputError
from engine.data import open_file
from engine.data.tables import limits
from tests.data.trials import CSV, FORMATS, LINES, TRIAL, changed, dated, patients, read, workbook

ROWS = np.arange(len(TRIAL))
DATES = {"start": "entry", "end": "exit"}
ISO = dated("%Y-%m-%d")
OUTCOMES, BASELINE = TRIAL.iloc[:, :4], TRIAL[["id", "age", "urea", "city"]]
WHOLE = TRIAL.drop(columns="urea").assign(time=TRIAL["time"].round().astype(int))
LARGE = patients(300)


def archive(**parts):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as packed:
        for name, content in parts.items():
            packed.writestr(name, content)
    return buffer.getvalue()


def sheet_with_a_far_cell():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["ZZ900000"] = 1
    book.save(buffer)
    return buffer.getvalue()


BAD_FILES = {
    "'trial' is empty.": b"",
    "is empty": " \n\n,,,\n",
    "has column names but no rows of data": LINES[0],
    "has no row of column names": "\n".join(LINES[1:]),
    "is a PDF document, not a table": b"%PDF-1.7 ...",
    "is a picture": b"\x89PNG\r\n",
    "cut off, and cannot be unpacked": gzip.compress(CSV.encode())[:-20],
    "is a 7z or RAR archive": b"Rar!\x1a\x07",
    "is a web page": "<html><table></table></html>",
    "is JSON": TRIAL.to_json(),
    "is an archive or a document": archive(letter="Dear doctor"),
    "is damaged or is not a table": np.random.default_rng(0).bytes(3000),
    "it needs columns for time, event and arm": "Dear doctor\nplease find the trial attached\nRegards\nAnn\n",
    "stops in the middle of line 61": CSV[:-18],
    "stops inside quotation marks": TRIAL.to_csv(index=False, quoting=1)[:-4],
    "quotation mark that is never closed": CSV.replace("P004,", 'P004,"'),
}


@pytest.mark.parametrize("message", BAD_FILES)
def test_a_wrong_file_gets_one_sentence(message):
    with pytest.raises(InputError) as refusal:
        read(BAD_FILES[message])
    assert message in str(refusal.value) and ". " not in str(refusal.value)


@pytest.mark.parametrize("kind", FORMATS)
def test_a_file_that_was_cut_off_is_refused(kind):
    whole = FORMATS[kind](TRIAL)
    with pytest.raises(InputError, match="cut off"):
        read(whole[: len(whole) * 3 // 5 + 1])


REFUSALS = [
    ("Line 6 of 'trial' has 8 values for 7 column names", CSV.replace("P004,", "P,004,"), {}),
    ("'klingon' is not a known encoding", CSV, {"encoding": "klingon"}),
    ("is not utf-8 text", CSV.encode("cp1252"), {"encoding": "utf-8"}),
    ("no sheet 'C'. The sheets are 'A'", workbook({"A": TRIAL}), {"sheet": "C"}),
    ("has the sheets 'A' and 'B'. Choose", workbook({"A": TRIAL, "B": TRIAL}), {}),
    # Columns
    ("no column 'tiem'. Did you mean 'time'?", TRIAL, {"time": "tiem"}),
    ("The name 'age' is a duplicate", CSV.replace("urea", "age"), {"covariates": ("age",)}),
    ("for dates). The candidates are 'y', 'age' and 'urea'", CSV.replace("time", "y"), {}),
    ("(--event COL). The candidates are 'status', 'event'", TRIAL.assign(event=1 - TRIAL.status), {}),
    ("Choose the arm column (--arm COL). The candidates are 'z'", CSV.replace("arm", "z"), {}),
    ("Column 'status' has two roles", TRIAL, {"arm": "status"}),
    ("either a time column or both a start and an end", ISO, {"start": "entry"}),
    # Time
    ("'time' has a negative time, -3, in row 5 (line 6 of the file)", changed("time", {5: -3}), {}),
    ("'time' must hold times as numbers, but has '>60' in row 2", changed("time", {2: ">60"}), {}),
    ("Every time is zero", TRIAL.assign(time=0), {}),
    ("There is no time ('time') in rows 1, 2", TRIAL.assign(time=None), {}),
    ("'1,234' is ambiguous: its comma", WHOLE.assign(time="1,234"), {}),
    ("is ambiguous: its point", WHOLE.assign(time=[f"{t:,}".replace(",", ".") for t in WHOLE.time]), {}),
    ("'exit' holds dates, not durations", ISO, {"time": "exit"}),
    ("'entry' is both the start and the end", ISO, {"start": "entry", "end": "entry"}),
    (
        "'exit' is before 'entry': a negative time, -1, in row 1",
        changed("exit", {1: "2014-12-31"}, ISO),
        DATES,
    ),
    ("whole dates, but has '2019-02-30' in row 3", changed("exit", {3: "2019-02-30"}, ISO), DATES),
    ("whole dates, but has '2019-02' in row 3", changed("exit", {3: "2019-02"}, ISO), DATES),
    (
        "'03/04/2020' may have the day or the month first",
        ISO.assign(entry="03/04/2020", exit="05/06/2021"),
        DATES,
    ),
    ("mix two orders", ISO.assign(entry="13/04/2020", exit="05/26/2021"), DATES),
    ("Dates give no time in 'cycles'", ISO, DATES | {"time_unit": "cycles"}),
    # Event
    ("Say which value of 'status'", TRIAL.assign(status=TRIAL.status + 1), {}),
    ("It has '0' (20), '1' (20) and '2' (20)", TRIAL.assign(status=ROWS % 3), {}),
    ("Say which value of 'cens'", CSV.replace("status", "cens"), {"event": "cens"}),
    ("Say which value of 'event_free'", CSV.replace("status", "event_free"), {"event": "event_free"}),
    ("Column 'status' has no value '2'", TRIAL, {"event_value": ("2",)}),
    ("There are no events", TRIAL.assign(status=0), {}),
    # Arms
    ("only one arm, 'Drug' (60)", TRIAL.assign(arm="Drug"), {}),
    ("3 arms: 'A' (20), 'B' (20) and 'C' (20). Choose", TRIAL.assign(arm=list("ABC") * 20), {}),
    ("Choose the control and the treated arm", TRIAL.assign(arm=1 + ROWS % 2), {}),
    ("Choose the control and the treated arm", TRIAL.assign(arm=["Tight control", "Usual"] * 30), {}),
    ("cannot be both the control and the treated", TRIAL, {"control": ("Drug",), "treated": ("drug",)}),
    ("Both arms are called 'Drug'", TRIAL, {"control_name": "Drug"}),
    ("No patient in arm 'Drug' has a time", TRIAL.assign(time=TRIAL.time.mask(TRIAL.arm == "Drug")), {}),
    # Shape
    ("'id' is repeated, such as 'P000' in rows 1 and 61", pd.concat([TRIAL, TRIAL.head(1)]), {}),
    ("(--where etype=V)", pd.concat([TRIAL.assign(etype=1), TRIAL.assign(etype=2)]), {}),
    ("several endpoints", TRIAL.drop(columns="id").assign(PARAMCD=["OS", "PFS", "TTP"] * 20), {}),
    ("must be like COL=VALUE", TRIAL, {"where": ("city",)}),
    ("'city' has no value 'Oslo'", TRIAL, {"where": ("city=Oslo",)}),
    ("needs numbers on both sides", TRIAL, {"where": ("city>3",)}),
    ("No row meets the filters", TRIAL, {"where": ("age>200",)}),
    (
        "'id' is repeated: 'P000' in rows 1 and 61",
        OUTCOMES,
        {"join": pd.concat([BASELINE, BASELINE.head(1)])},
    ),
    ("No 'id' is in both files", OUTCOMES, {"join": BASELINE.assign(id=ROWS)}),
    ("identifies a patient in both files", OUTCOMES, {"join": BASELINE.drop(columns="id")}),
    # Covariates
    ("'time' is the time, so it cannot be a covariate", TRIAL, {"covariates": ("time",)}),
    ("'z' is empty for these patients", TRIAL.assign(z=None), {"covariates": ("z",)}),
    ("'z' holds dates", TRIAL.assign(z=ISO.entry), {"covariates": ("z",)}),
    ("'city' cannot be numeric", TRIAL, {"numeric": ("city",)}),
    ("both numeric and categorical", TRIAL, {"numeric": ("age",), "categorical": ("age",)}),
    ("'z' has 300 levels, and the limit is 250", LARGE.assign(z=LARGE.id), {"covariates": ("z",)}),
    (
        "leaves an arm empty",
        TRIAL.assign(z=TRIAL.age.mask(ROWS % 2 == 0)),
        {"covariates": ("z",), "missing": "drop"},
    ),
    # Limits
    ("the limit of 1,000,000 rows", "a,b,c\n" + "1,2,3\n" * 1_000_001, {}),
    ("the limit of 5,000 columns", "a," * 6000 + "\n" + "1," * 6000 + "\n", {}),
    ("the limit of 20,000,000 cells", sheet_with_a_far_cell(), {}),
]


@pytest.mark.parametrize(("message", "content", "roles"), REFUSALS, ids=[case[0] for case in REFUSALS])
def test_refusals(message, content, roles):
    with pytest.raises(InputError) as refusal:
        read(content, **roles)
    assert message in str(refusal.value)


@pytest.mark.parametrize("kind", ["xlsx", "ods", "parquet"])
def test_the_unpacked_size_is_limited(kind, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="is too large: it unpacks to"):
        read(FORMATS[kind](TRIAL))


@pytest.mark.parametrize("kind", FORMATS)
def test_the_rows_are_limited_in_every_format(kind, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 10)
    with pytest.raises(InputError, match="the limit of 10 rows"):
        read(FORMATS[kind](TRIAL.head(20)))


def test_a_huge_or_absent_file_is_refused_unread(tmp_path):
    path = tmp_path / "huge.csv"
    with pytest.raises(InputError, match=r"Cannot read .*huge\.csv"):
        open_file(path)
    with path.open("wb") as sparse:
        sparse.truncate(201 * 2**20)
    with pytest.raises(InputError, match="it has 201 MB, and the limit is 200 MB"):
        open_file(path)


NOISE = np.random.default_rng(1).normal(size=(3, len(LARGE)))
DRUG = LARGE.arm == "Drug"
WARNINGS = [
    ("2 patients had a time of zero: kept", changed("time", {1: 0, 2: 0}), {}),
    ("'time' has 9999 for 1 patient", changed("time", {1: 9999}), {}),
    ("third outcome: '0' (20) and '2' (20)", TRIAL.assign(status=ROWS % 3), {"event_value": ("1",)}),
    ("over 100 years, up to 2,493 months", TRIAL, {"time_unit": "months"}),
    ("In ADaM files 'CNSR' is 0 for an event", CSV.replace("status", "CNSR"), {"event_value": ("1",)}),
    ("no events in 'Drug'", TRIAL.assign(status=(ROWS % 4 == 0) * 1), {}),
    ("very unbalanced, with 54 and 6 patients", TRIAL.assign(arm=(ROWS % 10 == 0) * 1), {}),
    ("unbalanced in 'a' and 'b'", LARGE.assign(a=NOISE[0] + DRUG, b=NOISE[1] - DRUG), {}),
    ("'a' differs between the arms far more than chance", LARGE.assign(a=NOISE[0] + DRUG), {}),
    ("it follows the time very closely", LARGE.assign(a=LARGE.time + 300 * NOISE[0]), {"covariates": ("a",)}),
    (
        "missing mostly for patients with early events",
        LARGE.assign(a=np.where(LARGE.time < 700, None, NOISE[0])),
        {"covariates": ("a",)},
    ),
    (
        "not proposed: named as something measured after",
        TRIAL.assign(response=ROWS % 3),
        {"covariates": ("response",)},
    ),
    ("not proposed: constant", TRIAL.assign(z=1), {"covariates": ("z",)}),
    ("'age' has 999 for 2 patients", changed("age", {1: 999, 2: 999}), {}),
    ("'age' has -9 for 1 patient", changed("age", {1: -9}), {}),
    ("except for '<5' in row 3: kept", changed("urea", {3: "<5", 4: "n/a"}), {}),
    ("except for 'high' in row 3: read as missing", changed("urea", {3: "high"}), {}),
    ("mixes numbers with text such as '4+'", TRIAL.assign(nodes=["1", "2", "3", "4+", "2"] * 12), {}),
    ("are now 'age (column 5)' and 'age (column 6)'", CSV.replace("urea", "age"), {}),
    ("1 line had fewer values", "\n".join([*LINES[:9], LINES[9].rpartition(",")[0], *LINES[10:]]), {}),
    ("1 row had no match in the joined file", OUTCOMES, {"join": BASELINE.tail(-1)}),
    ("1 row of the joined file had no match", OUTCOMES.tail(-1), {"join": BASELINE}),
    ("The two files disagree on 'age'", TRIAL, {"join": changed("age", {1: 18}, BASELINE)}),
]


@pytest.mark.parametrize(("message", "content", "roles"), WARNINGS, ids=[case[0] for case in WARNINGS])
def test_warnings(message, content, roles):
    assert message in " ".join(read(content, **roles).source["warnings"])


@pytest.mark.parametrize("seed", range(5))
def test_a_clean_trial_gets_no_warning(seed):
    assert read(patients(300, seed)).source["warnings"] == []
