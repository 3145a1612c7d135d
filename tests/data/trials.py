"""One small trial, and the ways in which the tests write and read it."""

import io
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import xlwt

from engine.data import Roles, Upload, read_any_trial, read_trial

PATIENTS = 60


def patients(size=PATIENTS, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "id": [f"P{index:03}" for index in range(size)],
            "arm": np.resize(["Placebo", "Drug"], size),
            "time": rng.uniform(5, 2500, size).round(1),
            "status": rng.integers(0, 2, size),
            "age": rng.integers(30, 80, size),
            "urea": np.where(np.arange(size) % 20 == 7, np.nan, rng.lognormal(1.5, 0.3, size).round(2)),
            "city": rng.choice(["Besançon", "Malmö", "Zürich"], size),
        }
    )


TRIAL = patients()
CSV = TRIAL.to_csv(index=False)
LINES = CSV.splitlines()


def changed(column, cells, frame=TRIAL):
    """The trial with other cells in some rows, which are counted from 1 as the messages count them."""
    frame = frame.astype({column: object})
    for row, cell in cells.items():
        frame.loc[row - 1, column] = cell
    return frame


def dated(style, frame=TRIAL):
    """The trial with two dates in place of its time, rounded to whole days."""
    start = pd.Timestamp("2015-01-01") + pd.to_timedelta(11 * np.arange(len(frame)), "D")
    end = start + pd.to_timedelta(frame["time"].round().to_numpy(), "D")
    write = style if callable(style) else lambda dates: dates.strftime(style)
    return frame.drop(columns="time").assign(entry=write(start), exit=write(end))


def as_bytes(content):
    if isinstance(content, pd.DataFrame):
        content = content.to_csv(index=False)
    return content.encode() if isinstance(content, str) else content


def read(content, join=None, **roles):
    joined = None if join is None else Upload("second", as_bytes(join))
    return read_trial(Upload("trial", as_bytes(content)), Roles(**roles), joined)


def read_whole(content, **roles):
    return read_any_trial(Upload("trial", as_bytes(content)), Roles(**roles))


def workbook(sheets, engine="openpyxl", **options):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine=engine) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False, **options)
    return buffer.getvalue()


def old_workbook(frame):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Trial")
    for line, row in enumerate([frame.columns, *frame.astype(object).to_numpy()]):
        for position, cell in enumerate(row):
            if not pd.isna(cell):
                sheet.write(line, position, cell)
    book.save(buffer)
    return buffer.getvalue()


def statistical(kind, frame, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "trial"
        getattr(pyreadstat, f"write_{kind}")(frame, str(path), **options)
        return path.read_bytes()


FORMATS = {
    "xlsx": lambda frame: workbook({"Trial": frame}),
    "xls": old_workbook,
    "ods": lambda frame: workbook({"Trial": frame}, "odf"),
    "xpt 5": lambda frame: statistical("xport", frame, file_format_version=5),
    "xpt 8": lambda frame: statistical("xport", frame),
    "sas7bdat": lambda frame: statistical("sas7bdat", frame),
    "sav": lambda frame: statistical("sav", frame),
    "zsav": lambda frame: statistical("sav", frame, compress=True),
    "dta": lambda frame: statistical("dta", frame),
    "parquet": lambda frame: frame.to_parquet(),
}


def assert_same_trial(trial, frame):
    """Compares patient by patient with the frame that the file was written from."""
    np.testing.assert_allclose(trial.time, frame["time"], rtol=1e-12)
    assert trial.event.tolist() == (frame["status"] == 1).tolist()
    assert trial.arm.tolist() == (frame["arm"] == "Drug").tolist()
    assert [c.name.lower() for c in trial.covariates] == ["age", "urea", "city"]
    np.testing.assert_allclose(trial.x[:, :2], frame[["age", "urea"]], rtol=1e-12)
    cities = [trial.covariates[2].levels[int(level)].lower() for level in trial.x[:, 2]]
    assert cities == frame["city"].str.lower().tolist()
    assert len(trial.covariates[2].levels) == frame["city"].nunique()
    assert not trial.source["excluded"] and not trial.source["warnings"]
