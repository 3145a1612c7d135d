"""The commands where output has an old code page and file names ignore case."""

import errno
import io
import os
import sys
import unicodedata
from dataclasses import replace

import numpy as np
import pytest

import engine
from dashboard.cli import main, streams
from tests.trials import small_csv, small_trial

TRIAL = "côlon.csv"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    trial, source = small_trial(), {"file": TRIAL, "arguments": ["--join", "extra.xlsx"]}
    harmful = replace(trial, time=trial.time * np.where(trial.arm, 0.1, 1), source=source)
    harmful = replace(harmful, control_label="HER2−")  # with a true minus sign
    engine.fit(harmful, trees=10, warmup=20, draws=40).save("a.lens")
    for name in (TRIAL, "extra.xlsx", "new.csv"):
        (tmp_path / name).write_bytes(small_csv())
    return tmp_path


def redirect(monkeypatch, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    return stream.buffer


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "cp1251", "ascii"])
def test_a_summary_keeps_its_signs_in_any_code_page(encoding, monkeypatch):
    printed = {}
    for each in ("utf-8", encoding):
        output = redirect(monkeypatch, each)
        assert main(["summary", "a.lens"]) == 0
        printed[each] = output.getvalue().decode(each)
    whole, narrow = (text.replace("−", "-").replace("–", "-").replace("—", "-") for text in printed.values())
    assert "−" in printed["utf-8"] and narrow.count("-") == whole.count("-") and "\\u" not in narrow


def test_what_a_code_page_lacks_is_spelt_out_and_the_rest_is_kept(monkeypatch):
    output = redirect(monkeypatch, "cp1252")
    streams.accept_any_text()
    print("θ ≥ −0.2 in Zürich, Łódź", end="")
    assert output.getvalue().decode("cp1252") == "theta >= -0.2 in Zürich, \\u0141ód\\u017a"


@pytest.mark.parametrize(
    "words",
    [
        "report a.lens --out Côlon.CSV",
        f"report a.lens --out {unicodedata.normalize('NFD', TRIAL)}",
        "report a.lens --out EXTRA.xlsx",
        "predict a.lens new.csv --out New.csv",
        "predict a.lens new.csv --out new.csv.",
        "predict a.lens new.csv --out A.LENS",
        "predict a.lens new.csv --out CÔLON.csv",
        "predict a.lens new.csv --out alias.csv",
        "fit a.lens --out A.lens",
    ],
)
def test_no_spelling_of_an_inputs_name_overwrites_it(words, folder, capsys):
    os.link("new.csv", "alias.csv")  # a second name for one file, as Windows' NEW~1.CSV is
    before = {file: file.read_bytes() for file in folder.iterdir()}
    assert main(words.split()) == 2
    assert "would overwrite" in capsys.readouterr().err
    assert {file: file.read_bytes() for file in folder.iterdir()} == before


def test_the_trials_name_is_free_in_another_folder(folder):
    (folder / "results").mkdir()
    assert main(["predict", "a.lens", "new.csv", "--out", f"results/{TRIAL}"]) == 0


def test_a_forbidden_folder_is_refused_before_the_fit(monkeypatch, capsys):
    def forbidden(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", forbidden)  # while os.access still says yes, as on Windows
        assert main(["fit", "new.csv", "--out", "b.lens"]) == 2
    assert capsys.readouterr().err.splitlines() == [
        "benefitlens: Could not write b.lens: its folder does not exist or is read-only."
    ]
