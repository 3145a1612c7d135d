"""One trial, saved and typed in many ways, is read back the same."""

import csv
import io
import unicodedata

import numpy as np
import pandas as pd
import pytest

from tests.data.trials import (
    CSV,
    FORMATS,
    LINES,
    TRIAL,
    assert_same_trial,
    changed,
    dated,
    patients,
    read,
    workbook,
)

BLANKS = ["", " ", "NA", "N/A", "n/a", ".", "NaN", "NULL", "#N/A", "-", "?", "missing", "unknown"]
EVENTS = [("0", "1"), ("FALSE", "TRUE"), ("no", "yes"), ("Alive", "Dead"), ("censored", "event")]
TITLES = [[], [["Trial 7"]], [["Export, final"], ["Date:", "2020-03-01"], []], [["# made by hand"]]]
FOOTERS = [[], [[], []], [[], ["Source: the registry", "2020"]], [["End of the report"]]]


def typed_rows(frame, rng, decimal):
    """The trial's cells as someone might type them."""

    def pick(options):
        return options[rng.integers(len(options))]

    thousands = pick(["", " ", "\u00a0", "'", "." if decimal == "," else ","])
    events, untidy = pick(EVENTS), rng.random() < 0.5

    def word(text):
        return (
            pick(["", " "]) + pick([text, text.upper(), text.lower()]) + pick(["", "  "]) if untidy else text
        )

    def number(value):
        marks = str.maketrans({",": thousands, ".": decimal})
        return pick(BLANKS) if np.isnan(value) else f"{value:,}".translate(marks)

    rows = [list(map(word, frame.columns))]
    for row in frame.itertuples():
        outcome = [word(row.arm), number(row.time), word(events[row.status])]
        rows.append([row.id, *outcome, number(row.age), number(row.urea), word(row.city)])
    extra = pick(["nothing", "row names", "empty columns", "a column twice"])
    for line, row in enumerate(rows):
        row[:] = {
            "nothing": row,
            "row names": [str(line or ""), *row],
            "empty columns": ["", *row[:3], "", *row[3:], ""],
            "a column twice": [*row, row[4]],
        }[extra]
    if rng.random() < 0.5:
        rows.insert(rng.integers(1, len(rows)), pick([[], [""] * len(rows[0])]))
    return pick(TITLES) + rows + pick(FOOTERS)


@pytest.mark.parametrize("seed", range(40))
def test_a_text_file_saved_and_typed_at_random(seed):
    rng, frame, text = np.random.default_rng(seed), patients(seed=seed), io.StringIO()
    csv.writer(
        text,
        delimiter=rng.choice(list(",;\t|")),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=int(rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    ).writerows(typed_rows(frame, rng, decimal=rng.choice([".", ","])))
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
    assert_same_trial(read(text.getvalue().encode(encoding)), frame)


@pytest.mark.parametrize("seed", range(8))
def test_a_sheet_typed_at_random(seed):
    rng, frame = np.random.default_rng(seed), patients(seed=seed)
    cells = pd.DataFrame(dict(enumerate(row)) for row in typed_rows(frame, rng, decimal=".,"[seed % 2]))
    assert_same_trial(read(workbook({"Trial": cells}, header=False, startrow=seed % 3)), frame)


@pytest.mark.parametrize("kind", FORMATS)
def test_every_format(kind):
    assert_same_trial(read(FORMATS[kind](TRIAL)), TRIAL)


LAYOUTS = {
    "spaces": TRIAL.to_csv(index=False, sep=" ", na_rep="NA"),
    "aligned columns": TRIAL.to_string(index=False),
    "R's write.table": TRIAL.to_csv(sep="\t", index_label=False),
    "row names out of order": TRIAL.set_axis(np.arange(len(TRIAL))[::-1] * 2).to_csv(),
    "Excel's separator hint": "sep=;\n" + TRIAL.to_csv(index=False, sep=";"),
    "whole lines in quotes": "".join(f'"{line}"\n' for line in LINES),
    "a separator ends each row": "\n".join([LINES[0], *(line + "," for line in LINES[1:])]),
    "names in a comment": "# " + CSV,
    "headings over the names": "Patient,,Outcome,,Baseline,,\n" + CSV,
    "a row of units": "\n".join([LINES[0], ",,days,,years,mmol/L,", *LINES[1:]]),
    "names repeated on a new page": "\n".join([*LINES[:30], LINES[0], *LINES[30:]]),
    "a total": CSV + "Total,,75000,30,,,\n",
    "no last line end": CSV.rstrip(),
    "accents as separate characters": unicodedata.normalize("NFD", CSV),
    "one cp1252 letter in UTF-8": CSV.encode().replace("ö".encode(), b"\xf6", 1),
    "full-width digits": changed(
        "age", {1: str(TRIAL.age[0]).translate({48 + d: 0xFF10 + d for d in range(10)})}
    ),
    "a full stop after a level": changed("arm", {1: "Placebo."}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_other_layouts(layout):
    assert_same_trial(read(LAYOUTS[layout]), TRIAL)


@pytest.mark.parametrize(
    ("encoding", "cities", "stated"),
    [
        ("cp1251", ["Москва", "Новосибирск", "Екатеринбург"], False),
        ("cp932", ["東京都しぶや区", "大阪府おおさか市", "北海道さっぽろ市"], False),
        ("cp1250", ["Łódź", "Plzeň", "Győr"], True),
    ],
)
def test_code_pages(encoding, cities, stated):
    frame = TRIAL.assign(city=np.resize(cities, len(TRIAL)))
    trial = read(frame.to_csv(index=False).encode(encoding), encoding=encoding if stated else None)
    assert_same_trial(trial, frame)
    assert any("does not state its encoding" in note for note in trial.source["notes"]) != stated


DATES = {
    style: dated(style)
    for style in ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y 09:30", "%d%b%Y", "%B %d, %Y", "%Y%m%d")
} | {
    "Excel's day numbers": dated(lambda dates: (dates - pd.Timestamp("1899-12-30")).days),
    **{
        kind: FORMATS[kind](dated(lambda dates: dates.date))
        for kind in ("xlsx", "xpt 8", "sav", "dta", "parquet")
    },
}


@pytest.mark.parametrize("style", DATES)
def test_two_dates_give_the_time_in_the_unit_asked_for(style):
    trial = read(DATES[style], start="entry", end="exit", time_unit="weeks")
    assert_same_trial(trial, TRIAL.assign(time=TRIAL["time"].round() / 7))


@pytest.mark.parametrize(("dates", "days"), [("day-first", 31), ("month-first", 1)])
def test_the_user_settles_ambiguous_dates(dates, days):
    frame = TRIAL.drop(columns="time").assign(entry="03/03/2020", exit="03/04/2020")
    trial = read(frame, start="entry", end="exit", dates=dates)
    assert set(trial.time) == {days} and trial.time_unit == "days"


@pytest.mark.parametrize(("decimal", "first"), [("point", 1234), ("comma", 1.234)])
def test_the_user_settles_an_ambiguous_mark(decimal, first):
    frame = TRIAL.drop(columns="urea").assign(time=[f"1,{234 + row}" for row in range(len(TRIAL))])
    assert read(frame, decimal=decimal).time[0] == first


@pytest.mark.parametrize(("separator", "thousands"), [(",", ","), (";", ".")])
def test_thousands_among_whole_numbers(separator, thousands):
    days = TRIAL["time"].round().astype(int)
    frame = TRIAL.drop(columns="urea").assign(time=[f"{day:,}".replace(",", thousands) for day in days])
    trial = read(frame.to_csv(index=False, sep=separator))
    assert trial.time.tolist() == days.tolist()
    assert "was read with a thousands separator" in trial.source["notes"][0]
