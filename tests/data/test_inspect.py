"""`benefitlens inspect`, on a made trial, the real trials and the examples."""

import json
import shlex

import pandas as pd
import pytest

from benchmarks import heart_failure
from dashboard.cli import main
from dashboard.work.examples import EXAMPLES, asset
from tests.data.trials import TRIAL, changed, workbook


@pytest.fixture
def inspect(capsys):
    def run(path, flags=""):
        assert main(["inspect", str(path), *shlex.split(flags), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.fixture
def trial_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TRIAL.to_csv("trial.csv", index=False)
    return tmp_path / "trial.csv"


def counts(facts):
    return [facts[arm][key] for arm in ("control", "treated") for key in ("patients", "events")]


def test_the_json_has_the_promised_keys(inspect, trial_file):
    facts = inspect(trial_file, "--covariates urea,city")
    for role, label in (("control", "Placebo"), ("treated", "Drug")):
        arm = TRIAL[TRIAL.arm == label]
        totals = {"patients": 30, "events": arm.status.sum(), "total_time": pytest.approx(arm.time.sum())}
        assert facts[role] == {"label": label} | totals
    covariates = [
        {"name": "urea", "kind": "numeric", "missing": 3, "mean": pytest.approx(TRIAL.urea.mean())},
        {"name": "city", "kind": "categorical", "missing": 0, "levels": ["Besançon", "Malmö", "Zürich"]},
    ]
    assert facts["covariates"] == [covariate | {"label": "", "unit": ""} for covariate in covariates]
    assert (facts["patients"], facts["excluded"], facts["warnings"]) == (60, [], [])
    assert "trial.csv" not in json.dumps(facts)


def test_choices_and_warnings_go_to_standard_error(trial_file, capsys):
    changed("time", {1: 0}).to_csv(trial_file, index=False)
    assert main(["inspect", "trial.csv"]) == 0
    out, err = capsys.readouterr()
    assert out.startswith("60 patients") and "zero" not in out
    assert "Took time 'time', event 'status', event value '1', arm 'arm', control 'Placebo'" in err
    assert "Warning: 1 patient had a time of zero" in err


def test_bad_input_exits_2_with_one_message(trial_file, capsys):
    assert main(["inspect", "trial.csv", "--time", "tiem", "--json"]) == 2
    out, err = capsys.readouterr()
    assert out == "" and err.count("\n") == 1 and "Did you mean 'time'?" in err


def test_the_printed_roles_read_the_file_again(inspect, trial_file, capsys):
    trial_file.write_bytes(workbook({"All": TRIAL.iloc[:, :4], "Some": TRIAL.iloc[:40, :4]}))
    TRIAL.drop(columns=["arm", "time", "status"]).to_csv("baseline.csv", index=False)
    flags = "--sheet Some --join baseline.csv --where 'age>=40' --missing drop --time-unit mo"
    facts = inspect(trial_file, flags)
    assert facts["patients"] == len(TRIAL.head(40).dropna().query("age >= 40"))
    assert facts["time_unit"] == "months"
    main(["inspect", "trial.csv", *shlex.split(flags)])
    assert inspect(trial_file, capsys.readouterr().out.partition("Roles: ")[2]) == facts


# The counts are those of R's survival package.
REAL = {
    "colon.csv": ("--where etype=2 --control Obs --treated Lev+5FU", [315, 168, 304, 123], "study"),
    "actg175.csv": (
        "--event cens --event-value 1 --arm arms --control 0 --treated 1",
        [532, 181, 522, 103],
        "pidnum cd420 cd496 cd820 r offtrt treat zprior",
    ),
    "solvd_sub.csv": ("--time y --event censor --event-value 1", [1266, 729, 1269, 606], ""),
    "solvd_sim.csv": ("--time ttodthorchfhosp --event deathorchfhosp", [3093, 1542, 3156, 1545], ""),
    "adtte.xpt": (
        "--join adsl.xpt --control Placebo --treated 'Xanomeline High Dose'",
        [86, 29, 84, 61],
        "TRTDUR CUMDOSE DTHFL EVNTDESC",
    ),
    "psi_adtte.csv": ("--arm TRT01PN --control 1 --treated 4", [551, 220, 536, 153], "EVNTDESC DCTREAS"),
}


@pytest.mark.parametrize("name", REAL)
def test_real_trials(name, inspect, reference_file, monkeypatch):
    flags, expected, unfit = REAL[name]
    monkeypatch.chdir(reference_file(f"trials/{name}").parent)
    facts = inspect(name, flags)
    assert counts(facts) == expected and facts["warnings"] == []
    proposed = {covariate["name"] for covariate in facts["covariates"]}
    assert len(proposed) >= 3 and not proposed & set(unfit.split())


def test_the_colon_example_has_the_trial_s_counts():
    trial = EXAMPLES[0].trial()
    assert [len(trial), trial.arm.sum(), trial.event.sum()] == [619, 304, 168 + 123]
    assert trial.time[trial.arm].sum() == 546_849 and trial.source["warnings"] == []


def test_the_simulated_example_is_what_its_script_writes():
    shipped = pd.read_csv(asset(f"examples/{EXAMPLES[1].file}"))
    pd.testing.assert_frame_equal(shipped, heart_failure.simulate(), check_dtype=False)
    assert len(EXAMPLES[1].trial().covariates) == 18
