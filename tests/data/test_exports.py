"""Files as programs export them: archives, R, Dataset-JSON, headers, merged cells, dates and durations."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from engine import InputError
from engine.data.tables import limits
from tests.data.layouts import BASE, ENTRY, EXIT, ROWS, UNTIMED, assert_patients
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


def r_frame(frame, attributes, encoding="utf-8"):
    """An .rds with these attributes on its columns."""
    from rdata import conversion, unparser

    data = conversion.convert_python_to_r_data(frame.drop(columns="id").astype({"arm": "category"}))
    data.extra.encoding = encoding
    for name, column in zip(frame.columns.drop("id"), data.object.value, strict=True):
        if name in attributes:
            converter = conversion.to_r.ConverterFromPythonToR()
            column.attributes = converter.convert_to_r_attributes(attributes[name])
            column.info.attributes = column.info.object = True
    return unparser.unparse_data(data, file_type="rds")


def test_r_s_long_integers_and_haven_s_missing_values():
    platelets = np.where(ROWS == 0, np.iinfo("int64").min, 250_000 - 7_001 * (ROWS * 7 % 50))
    frame = BASE.assign(count64=platelets.astype("int64").view(float), a=ROWS % 9 * 1.0, b=ROWS % 7 * 1.0)
    attributes = {
        "count64": {"class": "integer64"},
        "a": {"class": "haven_labelled_spss", "na_values": np.array([7.0, 8.0])},
        "b": {"class": "haven_labelled_spss", "na_range": np.array([5.0, np.inf])},
    }
    trial = read(r_frame(frame, attributes), covariates=tuple(attributes))
    expected = [np.where(ROWS == 0, np.nan, platelets), frame.a.mask(frame.a > 6), frame.b.mask(frame.b > 4)]
    np.testing.assert_array_equal(trial.x.T, expected)
    assert trial.column("a")[0].missing_codes == ("7", "8")


def test_spss_s_codes_for_missing_are_kept_for_new_patients():
    frame = BASE.assign(age=BASE.age.mask(ROWS == 2, 999))
    covariate, values = read(statistical("sav", frame, missing_ranges={"age": [999]})).column("age")
    assert covariate.missing_codes == ("999",) and np.isnan(values).tolist() == (ROWS == 2).tolist()


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Los_Angeles", "Asia/Tokyo"])
def test_r_s_moments_are_in_their_own_time_zone(zone):
    start = ENTRY.dt.tz_localize(zone).map(pd.Timestamp.timestamp)
    frame = UNTIMED.assign(a=start, b=(EXIT - pd.Timestamp("1970-01-01")).dt.days * 1.0)
    content = r_frame(frame, {"a": {"class": "POSIXct", "tzone": zone}, "b": {"class": "Date"}})
    assert_patients(read(content, start="a", end="b"))


@pytest.mark.parametrize(("declared", "stated"), [("CP1251", None), ("UTF-8", None), ("CP1252", "cp1251")])
def test_r_s_text_in_a_code_page(declared, stated):
    cities = {"J" * 6: "Москва", "K" * 11: "Новосибирск", "Q" * 12: "Екатеринбург"}
    content = r_frame(BASE.assign(city=pd.Categorical(np.resize(list(cities), len(BASE)))), {}, declared)
    for stand_in, city in cities.items():  # the four bytes before a string's length hold its flags
        length = len(city).to_bytes(4)
        at = content.index(length + stand_in.encode())
        content = (
            content[: at - 4] + b"\0\0\0\x09" + length + city.encode("cp1251") + content[at + 4 + len(city) :]
        )
    assert set(read(content, encoding=stated).column("city")[0].levels) == set(cities.values())


def test_r_dates_are_dates():
    days = {k: (v - pd.Timestamp("1970-01-01")).dt.days * 1.0 for k, v in (("a", ENTRY), ("b", EXIT))}
    content = r_frame(UNTIMED.assign(**days), {name: {"class": "Date"} for name in days})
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
