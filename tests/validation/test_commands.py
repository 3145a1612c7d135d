import json
from dataclasses import replace

import pandas as pd
import pytest

import engine
from dashboard.cli import main
from dashboard.questions.refitting.analyses import REFITTING
from dashboard.questions.view import view_of
from engine.analysis.measures import default_measure
from engine.validation import tuning
from tests.trials import ONE_CHAIN, crossing


@pytest.fixture
def saved(varied_fit, tmp_path):
    varied_fit.save(tmp_path / "trial.lens")
    return str(tmp_path / "trial.lens")


def save(trial, folder):
    engine.fit(trial, **ONE_CHAIN).save(folder / "other.lens")
    return str(folder / "other.lens")


def test_results_are_printed_and_kept_with_the_analysis(saved, capsys, monkeypatch):
    monkeypatch.setitem(tuning.GRIDS, "small", ((0.9, 1.0, 10),))
    assert main(["validate", saved, "--json", "--refits", "19", "--horizon", "1.5"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["heterogeneity_p_value"] == 0.05
    assert "clearly differs" in printed["verdict"] and printed["variation"]["verdict"] == "clear"
    assert main(["tune", saved, "--grid", "small", "--folds", "2"]) == 0
    assert "Recommended: --q " in capsys.readouterr().out

    fit = engine.load(saved)
    assert fit.checks["held_out"] == printed["held_out"] and fit.checks["held_out"]["horizon"] == 1.5
    assert [
        finding.key.split("-")[0] for finding in REFITTING.findings(view_of(fit, default_measure(fit.trial)))
    ] == ["null"] + ["held"] * 3 + ["tuning"] * 2


def test_tune_reads_a_trial_file(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(tuning.GRIDS, "paper", ((0.9, 1.0, 10),))
    trial = crossing(100)
    frame = pd.DataFrame(
        {"t": trial.time, "event": 1 * trial.event, "arm": 1 * trial.arm, "x": trial.x[:, 0]}
    )
    frame.to_csv(tmp_path / "trial.csv", index=False)
    assert main(["tune", str(tmp_path / "trial.csv"), "--time", "t", "--folds", "2", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert [each["trees"] for each in result["candidates"]] == [200, 10]


def test_a_small_trial_gets_its_p_value_and_is_told_what_it_misses(tmp_path, capsys):
    assert main(["validate", save(crossing(60), tmp_path), "--refits", "19"]) == 0
    out, err = capsys.readouterr()
    assert "(p = 0.05)" in out and "Held-out" not in out
    assert "too small for held-out validation" in err


def test_a_failed_save_does_not_lose_the_result(saved, capsys, monkeypatch):
    def refuse(*_):
        raise engine.InputError("The disk is full.")

    monkeypatch.setattr(engine.Fit, "save", refuse)
    assert main(["validate", saved, "--json", "--refits", "19"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["heterogeneity_p_value"] == 0.05
    assert "could not be kept with the analysis. The disk is full." in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["validate", "--refits", "5"], "refits must number from 19"),
        (["validate", "--horizon", "99"], "Choose one from"),
        (["validate", "--horizon", "nan"], "Choose one from"),
        (["validate", "--seed", "-1"], "seed must be a whole number"),
        (["tune", "--folds", "1"], "folds must be from 2 to 20"),
        (["tune", "--covariates", "risk"], "--covariates cannot change a saved analysis"),
        (["tune", "--model", "normal"], "--model cannot change a saved analysis"),
    ],
)
def test_bad_flags_exit_2_and_change_nothing(saved, capsys, words, message):
    assert main([*words, saved]) == 2
    assert message in capsys.readouterr().err
    assert engine.load(saved).checks == {}


@pytest.mark.parametrize(
    ("command", "trial", "message"),
    [
        ("validate", lambda: crossing(30), "too small for null calibration"),
        ("tune", lambda: crossing(30), "too small for tuning"),
        ("validate", lambda: replace(t := crossing(), event=t.event & t.arm), "0 as the smaller number"),
        ("validate", lambda: crossing().select([]), "no covariate in this fit tells patients apart"),
    ],
)
def test_unsuitable_trials_are_refused_plainly(tmp_path, capsys, command, trial, message):
    assert main([command, save(trial(), tmp_path)]) == 2
    assert message in capsys.readouterr().err
