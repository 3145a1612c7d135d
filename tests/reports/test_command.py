import shlex
from pathlib import Path

import pytest

from dashboard.cli import main
from tests.reports import files
from tests.trials import small_csv

FIT = "fit trial.csv --where age>45 --q 0.9 --trees 10 --warmup 20 --draws 40 --seed 5 --out first.lens"


@pytest.fixture
def folder(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("trial.csv").write_bytes(small_csv())
    assert main(FIT.split()) == 0
    capsys.readouterr()
    return tmp_path


def test_the_commands_at_the_end_of_a_report_write_it_again(folder, capsys):
    view = ["--scale", "survival_gain", "--horizon", "150", "--by", "sex"]
    assert main(["report", "first.lens", *view, "--out", "first.html"]) == 0
    output = capsys.readouterr()
    assert "no patient IDs" in output.out and "Warning: The fit has not converged" in output.err
    first = Path("first.html").read_bytes()
    commands = [line for line in files.Page(first).text.splitlines() if line.startswith("benefitlens ")]
    assert [main(shlex.split(command)[1:]) for command in commands] == [0, 0]
    assert Path("report.html").read_bytes() == first


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("first.lens --out x.pdf", "must end in .html"),
        ("first.lens --out trial.csv", "would overwrite"),
        ("first.lens --out nowhere/x.csv", "Could not write"),
        ("first.lens --out x.pptx --patients", "Slides never"),
        ("first.lens --out x.html --horizon 0", "above zero"),
        ("first.lens --out x.html --by height", "height"),
        ("trial.csv --out x.html", "not a Benefit Lens analysis"),
    ],
)
def test_bad_input_gets_a_message_and_writes_nothing(folder, capsys, words, message):
    before = {file: file.read_bytes() for file in folder.iterdir()}
    assert main(["report", *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert {file: file.read_bytes() for file in folder.iterdir()} == before


def test_a_version_1_file_keeps_its_checks_and_still_makes_a_report(tmp_path):
    saved = Path(__file__).parents[1] / "posterior/fixtures/version_1_paper.lens"
    assert main(["report", str(saved), "--full", "--out", str(tmp_path / "old.html")]) == 0
    text = files.readable_text(".html", (tmp_path / "old.html").read_bytes())
    assert "(p = " in text and "rank-weighted average treatment effect" in text and "Linear model" in text
