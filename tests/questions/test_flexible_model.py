"""What is said of a model with no time ratio, on a trial whose drug helps and then harms."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest

import engine
from dashboard.cli import main
from dashboard.questions.results.over_time import change_sentence
from dashboard.reports import contents, formats, methods
from engine.analysis.measures import Measure, Scale
from tests.reports import files
from tests.trials import reversing

EARLY, LATE = 180.0, 540.0


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("flexible") / "auto.lens"
    reversing().save(path)
    return str(path)


def test_a_reversal_is_said_with_its_time():
    assert re.match(
        r"The effect of Drug reverses: it lowers the rate of death up to about \d+ days",
        change_sentence(reversing(), EARLY),
    )


def test_no_finding_speaks_of_a_time_ratio_or_a_number_that_is_none():
    report = contents.gather(reversing(), Measure(Scale.HAZARD_RATIO, EARLY), by="marker", identify=True)
    said = [*report.limits, methods.of_model(reversing(), with_reason=False)]
    for found in (*report.findings.values(), report.each_patient):
        said += [found.headline, *found.detail, "" if found.table is None else found.table.to_csv()]
        said += [] if found.figure is None else [str(found.figure.layout)]
    assert not re.findall(r".{30}(?:time ratio|log time|residual|\bnan\b|\binf\b)", " ".join(said).lower())


@pytest.mark.parametrize("suffix", [".html", ".pptx", ".xlsx"])
def test_a_report_says_which_model_led_and_when_benefit_reverses(suffix):
    text = files.readable_text(
        suffix, formats.write(suffix, reversing(), Measure(Scale.SURVIVAL_GAIN, EARLY))
    )
    assert "The time-varying model leads, because" in text and "piecewise constant hazard" in text
    assert "The effect of Drug reverses" in text


def test_a_report_of_the_other_model_says_that_it_does_not_lead():
    report = contents.gather(reversing().alternatives["paper"], Measure(Scale.TIME_RATIO, EARLY))
    assert "These results are from the time-ratio model. The time-varying model leads" in report.methods
    assert "--model paper" in report.commands[0]


def test_summary_keeps_its_keys_and_gains_the_hazard_ratio(saved, capsys):
    assert main(["summary", saved, "--json", "--horizon", str(EARLY)]) == 0
    found, fit = json.loads(capsys.readouterr().out, parse_constant=pytest.fail), reversing()
    assert [found[key] for key in ("average_effect", "spread_of_effects", "time_ratio")] == [None] * 3
    assert (found["model"], found["effect_over_time"]) == ("flexible", "reverses")
    control, treated = (fit.survival_draws(EARLY, arm) for arm in ("control", "treated"))
    ratio = np.exp(np.log(np.log(treated) / np.log(control)).mean())
    assert found["hazard_ratio"]["mean"] == pytest.approx(ratio, rel=1e-3)
    assert found["proportion_benefiting"]["mean"] == pytest.approx((treated > control).mean(), abs=1e-3)


def test_predict_leaves_blank_what_the_model_lacks_and_says_when_a_median_is_not_reached(tmp_path, capsys):
    frame = pd.DataFrame({"time": 1 + np.arange(200), "event": np.arange(200) % 7 == 0, "arm": [0, 1] * 100})
    trial = engine.Trial.from_frame(frame, time="time", event="event", arm="arm")
    engine.fit(trial, model="flexible", trees=5, warmup=50, draws=100).save(tmp_path / "rare.lens")
    (tmp_path / "new.csv").write_text("id\nA\n")
    assert main(["predict", str(tmp_path / "rare.lens"), str(tmp_path / "new.csv"), "--horizon", "90"]) == 0
    row = pd.read_csv(io.StringIO(capsys.readouterr().out)).iloc[0]
    assert row[["effect_mean", "effect_low", "time_ratio", "median_control"]].isna().all()
    assert row["median_control_not_reached"] and not row["median_control_extrapolated"]
    assert row["hazard_ratio_low"] < 1 < row["hazard_ratio_high"]


def test_a_scale_that_the_model_lacks_is_refused(saved, tmp_path, capsys):
    assert main(["report", saved, "--scale", "time_ratio", "--out", str(tmp_path / "report.html")]) == 2
    assert re.search("has no time ratio.*hazard_ratio", capsys.readouterr().err)


def test_a_misfit_of_the_papers_model_names_auto(saved, tmp_path, capsys):
    paper = reversing().alternatives["paper"]
    engine.Fit(paper.trial, paper.settings, paper.draws).save(tmp_path / "paper.lens")
    for path, advised in ((str(tmp_path / "paper.lens"), True), (saved, False)):
        assert main(["summary", path]) == 0
        assert ("--model auto" in capsys.readouterr().err) == advised
