"""Files as programs export them: archives, R, Dataset-JSON, headers, merged cells, dates and durations."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from dashboard.cli import main
from engine import InputError
from engine.data.tables import limits
from tests.data.layouts import BASE, ENTRY, EXIT, ROWS, UNTIMED, assert_patients, remedy
from tests.data.trials import (
    CSV,
    FORMATS,
    LINES,
    TRIAL,
    assert_same_trial,
    changed,
    read,
    statistical,
    workbook,
)

EXPORTS = Path(__file__).parent / "exports"
CASES = json.loads((EXPORTS / "cases.json").read_bytes())


@pytest.mark.parametrize("case", CASES, ids=[case["file"] for case in CASES])
def test_the_sample_exports(case, capsys):
    words = ["inspect", str(EXPORTS / case["file"]), *case["flags"], "--json"]
    if main(words) and case["may_ask"]:
        answer = remedy(capsys.readouterr().err)
        main([*words, *(f"--{role}={value}" for role, value in answer.items())])
    facts = json.loads(capsys.readouterr().out)
    arms = [facts["control"], facts["treated"]]
    assert [[arm["patients"], arm["events"]] for arm in arms] == [case["control"], case["treated"]]
    assert sum(arm["total_time"] for arm in arms) == pytest.approx(case["total_time"])
    missing = {covariate["name"]: covariate["missing"] for covariate in facts["covariates"]}
    assert not set(missing) & set(case.get("not_covariates", ()))
    assert case.get("missing", {}).items() <= missing.items()


def zipped(parts):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def dataset_json(version):
    columns = [{"itemOID": name, "name": name, "label": ""} for name in TRIAL]
    rows = json.loads(TRIAL.to_json(orient="values"))
    head = {"datasetJSONVersion": version, "records": len(rows)}
    if version == "1.0":
        group = {"items": [{"name": "ITEMGROUPDATASEQ"}, *columns], "itemData": [[1, *row] for row in rows]}
        return json.dumps(head | {"clinicalData": {"itemGroupData": {"IG.ADTTE": group}}}, indent=1)
    return "\n".join(map(json.dumps, [head | {"columns": columns}, *rows]))


FILES = {
    "gzip": gzip.compress(CSV.encode()),
    "bzip2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(FORMATS["dta"](TRIAL)),
    "a Mac's zip": zipped({"t/trial.csv": CSV, "__MACOSX/t/._trial.csv": "x", "t/README.txt": "Read me"}),
    "a workbook in a zip": zipped({"trial.xlsx": FORMATS["xlsx"](TRIAL)}),
    "Dataset-JSON 1.0": dataset_json("1.0"),
    "Dataset-JSON in lines": dataset_json("1.1"),
    "comments": "#exported,by,hand,on,a,Monday,morning\n#\n#version 2\n" + CSV,
    "names after a hash": "##format=2\n#" + CSV,
    "IDs after a hash": CSV.replace("P0", "#"),
    "two rows of names": "\n".join(["id,arm,Outcome,,Baseline,,", ",,time,status,age,urea,city", *LINES[1:]]),
    "mostly the upper row": "\n".join(["id,arm,Outcome,,age,urea,city", ",,time,status,,,", *LINES[1:]]),
}


@pytest.mark.parametrize("kind", FILES)
def test_other_files(kind):
    assert_same_trial(read(FILES[kind]), TRIAL)


def test_one_of_a_zip_s_tables_is_chosen():
    both = zipped({"a.csv": BASE.to_csv(), "b.csv": CSV})
    with pytest.raises(InputError, match=r"holds 'a.csv' and 'b.csv'.*--sheet"):
        read(both)
    assert_same_trial(read(both, sheet="b.csv"), TRIAL)


def test_a_name_under_two_headings_is_the_first_and_says_so():
    frame = BASE.assign(t=BASE.time / 2, s=1)[["id", "arm", "age", "time", "status", "t", "s"]]
    text = ",,,Death,,Relapse,\nid,arm,age,Days,Event,Days,Event\n" + frame.to_csv(index=False, header=False)
    trial = read(text, time="Days", event="Event")
    assert_patients(trial)
    assert "The first, 'Death Days', was read" in trial.source["warnings"][0]
    assert read(text, time="Relapse Days", event="Relapse Event").event.all()


@pytest.mark.parametrize("engine", ["openpyxl", "odf"])
def test_merged_cells_fill_their_rows(engine):
    buffer = io.BytesIO()
    BASE.set_index(["arm", "status", "id"]).sort_index().to_excel(buffer, engine=engine)
    assert_patients(read(buffer.getvalue()))


def r_file(tmp_path, writer, content):
    import rdata

    getattr(rdata, writer)(tmp_path / "file", content)
    return (tmp_path / "file").read_bytes()


def test_r_files(tmp_path):
    frame = TRIAL.astype({"id": "category", "arm": "category", "city": "category", "status": bool})
    assert_same_trial(read(r_file(tmp_path, "write_rds", frame)), TRIAL)
    workspace = r_file(tmp_path, "write_rda", {"a": frame.head(20), "b": frame, "seed": np.arange(3)})
    with pytest.raises(InputError, match="the data frames 'a' and 'b'"):
        read(workspace)
    assert_same_trial(read(workspace, sheet="b"), TRIAL)
    with pytest.raises(InputError, match="holds no data frame"):
        read(r_file(tmp_path, "write_rds", np.arange(3)))


def test_r_dates_are_dates():
    from rdata import conversion, unparser

    days = {k: (v - pd.Timestamp("1970-01-01")).dt.days * 1.0 for k, v in (("a", ENTRY), ("b", EXIT))}
    data = conversion.convert_python_to_r_data(
        UNTIMED.drop(columns="id").astype({"arm": "category"}).assign(**days)
    )
    for column in data.object.value[-2:]:
        column.attributes = conversion.to_r.ConverterFromPythonToR().convert_to_r_attributes(
            {"class": "Date"}
        )
        column.info.attributes = column.info.object = True
    content = unparser.unparse_data(data, file_type="rds")
    assert_patients(read(content, start="a", end="b"))
    with pytest.raises(InputError, match="holds dates"):
        read(content, time="b")


def sheet_of_durations(frame):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in [frame.columns, *frame.astype(object).where(frame.notna(), None).to_numpy()]:
        book.active.append([c.to_pytimedelta() if isinstance(c, datetime.timedelta) else c for c in row])
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "write", [sheet_of_durations, FORMATS["parquet"], lambda frame: frame], ids=["xlsx", "parquet", "csv"]
)
@pytest.mark.parametrize(("name", "roles"), [("Time (hours)", {}), ("time", {"time_unit": "hours"})])
def test_durations_are_read_in_the_unit_that_is_named(write, name, roles):
    frame = UNTIMED.assign(**{name: pd.to_timedelta(BASE.time.mask(ROWS == 4), "h")})
    trial = read(write(frame), time=name, **roles)
    assert_patients(trial, BASE.drop(4))
    assert trial.time_unit == "hours"


@pytest.mark.parametrize(
    ("kind", "stored", "origin", "in_a_day"),
    [
        ("dta", "%tdDD/NN/CCYY", "1960-01-01", 1),
        ("dta", "%tcDDmonCCYY_HH:MM", "1960-01-01", 86_400_000),
        ("xport", "DDMMYYP10.", "1960-01-01", 1),
        ("xport", "E8601DZ25.", "1960-01-01", 86_400),
        ("sav", "EDATE10", "1582-10-14", 86_400),
    ],
)
def test_dates_kept_as_numbers_and_an_absurd_one_that_is_not_used(kind, stored, origin, in_a_day):
    start = (ENTRY.to_numpy("datetime64[D]") - np.datetime64(origin)).astype(float)
    dates = {"a": start, "b": start + BASE.time, "c": np.where(ROWS == 3, 1e8, start)}
    frame = UNTIMED.assign(**{name: days * in_a_day for name, days in dates.items()})
    trial = read(statistical(kind, frame, variable_format=dict.fromkeys(dates, stored)), start="a", end="b")
    assert_patients(trial)
    assert (trial.time_unit, trial.source["left_out"]) == ("days", {"c": "dates"})


@pytest.mark.parametrize("every", [1, 2, 10])
def test_excel_s_day_numbers_among_dates(every):
    end = EXIT.dt.date.astype(object).mask(ROWS % every == 0, (EXIT - pd.Timestamp("1899-12-30")).dt.days)
    assert_patients(read(workbook({"Trial": UNTIMED.assign(a=ENTRY, b=end)}), start="a", end="b"))


def test_a_number_that_is_no_nearby_date_is_refused():
    with pytest.raises(InputError, match="whole dates, but has '21000' in row 2"):
        read(changed("b", {2: 21000}, UNTIMED.assign(a=ENTRY, b=EXIT)), start="a", end="b")


@pytest.mark.parametrize(
    ("encoding", "cities", "stated"),
    [
        ("cp1251", ["Москва", "Новосибирск", "Екатеринбург"], None),
        ("cp932", ["東京都しぶや区", "大阪府おおさか市", "北海道さっぽろ市"], None),
        ("mac_roman", ["Besançon", "Malmö", "Zürich"], "mac_roman"),
    ],
)
def test_a_transport_file_in_a_code_page(encoding, cities, stated):
    stand_ins = [letter * 24 for letter in "JKQ"]
    data = statistical("xport", TRIAL.assign(city=np.resize(stand_ins, len(TRIAL))))
    for stand_in, city in zip(stand_ins, cities, strict=True):
        data = data.replace(stand_in.encode(), city.encode(encoding).ljust(24))
    trial = read(data, encoding=stated)
    assert_same_trial(trial, TRIAL.assign(city=np.resize(cities, len(TRIAL))))
    assert bool(trial.source["notes"]) == (stated is None)


def in_parquet(frame, **options):
    buffer = io.BytesIO()
    parquet.write_table(pa.Table.from_pandas(frame), buffer, **options)
    return buffer.getvalue()


REPEATED = TRIAL.assign(note="x" * 5000)
SMALL_BUT_HUGE = {
    "a dictionary": lambda: in_parquet(REPEATED),
    "shared prefixes": lambda: in_parquet(
        REPEATED, use_dictionary=False, column_encoding={"note": "DELTA_BYTE_ARRAY"}
    ),
    "a workbook": lambda: workbook({"Trial": REPEATED}, "xlsxwriter"),
    "gzip": lambda: gzip.compress(REPEATED.to_csv().encode()),
    "zip": lambda: zipped({"trial.csv": REPEATED.to_csv()}),
}


@pytest.mark.parametrize("kind", SMALL_BUT_HUGE)
def test_repeated_text_counts_towards_the_size_limit(kind, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100_000)
    with pytest.raises(InputError, match="is too large: it unpacks to"):
        read(SMALL_BUT_HUGE[kind]())
