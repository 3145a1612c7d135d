"""The commands on an analysis of several arms and endpoints."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from lifelines.statistics import logrank_test

import engine
from dashboard.cli import main
from engine.analysis.whole_trial.comparisons import holm
from tests.reports import files
from tests.whole_trials import ARMS, HORIZON, WHOLE_ROLES, whole_csv, whole_fit

PAIRS = [(endpoint, arm) for endpoint in ("death", "rash") for arm in ARMS[1:]]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    whole_fit().save("a.lens")
    return tmp_path


def test_holm_s_method_on_a_worked_example():
    # Sorted, they are multiplied by 4, 3, 2 and 1, and none may fall below the one before.
    assert holm([0.04, 0.01, 0.9, 0.03]) == pytest.approx([0.09, 0.04, 0.9, 0.09])


def test_fit_takes_the_flags_for_arms_and_endpoints(folder):
    (folder / "three.csv").write_bytes(whole_csv())
    short = ["--trees", "5", "--warmup", "5", "--draws", "10"]
    assert main(["fit", "three.csv", *WHOLE_ROLES.words(), *short, "--out", "b.lens"]) == 0
    whole = engine.load("b.lens")
    assert [
        (fit.trial.endpoint, fit.trial.treated_label) for at in (0, 1) for fit in whole.against_control(at)
    ] == PAIRS


def test_summary_lists_every_comparison_and_allows_for_their_number(capsys):
    assert main(["summary", "a.lens", "--json", "--horizon", str(HORIZON)]) == 0
    summary, frame = json.loads(capsys.readouterr().out), pd.read_csv(io.BytesIO(whole_csv()))
    assert summary["patients"] == 450
    assert summary["answer"] == (
        "Patients did better on Strong than on Placebo for death, but worse for rash. "
        "Weak shows no clear difference from Placebo for any endpoint."
    )
    plain = []
    for (endpoint, arm), found in zip(PAIRS, summary["comparisons"], strict=True):
        times, events = (
            [frame[frame.arm == a][column].dropna() for a in (arm, "Placebo")]
            for column in (f"{endpoint} days", endpoint)
        )
        plain.append(logrank_test(*times, *events).p_value)
        gain = whole_fit().comparison(endpoint, "Placebo", arm).survival_gain_draws(HORIZON).mean()
        assert (found["endpoint"], found["treated"]) == (endpoint, arm)
        assert found["survival_gain"]["mean"] == pytest.approx(gain, abs=1e-5)
        assert found["observed"]["log_rank_p"] == pytest.approx(plain[-1])
    assert summary["comparisons"][np.argmin(plain)]["adjusted_log_rank_p"] == pytest.approx(
        4 * min(plain), rel=1e-6, abs=0
    )

    assert main(["summary", "a.lens", "--comparison", "6"]) == 0
    assert capsys.readouterr().out.startswith("three.csv: Strong against Weak, on death, 300 patients")
    assert main(["tune", "a.lens"]) == 2
    assert "4. Weak against Placebo, on rash" in capsys.readouterr().err


def test_predict_gives_every_option_and_the_chance_that_each_is_best(folder, capsys):
    new = pd.DataFrame({"name": ["first", "second"], "age": [50, 72], "sex": ["male", None]})
    new.to_csv("new.csv", index=False)
    assert main(["predict", "a.lens", "new.csv", "--horizon", str(HORIZON), "--out", "out.csv"]) == 0
    table = pd.read_csv(folder / "out.csv")
    assert list(zip(table.name, table.endpoint, table.treated, strict=True)) == [
        (name, *pair) for name in new.name for pair in PAIRS
    ]
    for endpoint, rows in table.groupby("endpoint"):
        survival = np.array([whole_fit().survival_draws(HORIZON, arm, new, endpoint) for arm in ARMS])
        best = np.array([(survival.argmax(axis=0) == arm).mean(axis=0) for arm in range(3)])
        assert rows.survival_control.tolist() == pytest.approx(
            np.repeat(survival[0].mean(axis=0), 2), abs=1e-4
        )
        assert rows.probability_treated_best.to_numpy()[::2] == pytest.approx(best[1], abs=0.02)
        total = rows.groupby("name").agg(
            {"probability_treated_best": "sum", "probability_control_best": "first"}
        )
        assert total.sum(axis=1).tolist() == pytest.approx([1, 1])


def test_a_workbook_covers_every_comparison_and_holds_no_patient(folder):
    assert main(["report", "a.lens", "--out", "r.xlsx"]) == 0
    text = files.readable_text(".xlsx", (folder / "r.xlsx").read_bytes())
    assert all(f"{arm} against Placebo, on {endpoint}." in text for endpoint, arm in PAIRS)
    assert "Rash (a harm)" in text and "were fitted apart" in text and "holds no patient IDs" in text
    assert "--compare Strong --compare Weak" in text
