"""Reading a second trial in the first's terms, and judging the first's predictions in it."""

import numpy as np
import pandas as pd
import pytest

import engine
from dashboard.cli import main
from engine.data import Roles, Upload, read_trial
from engine.validation import second_trial
from engine.validation.net_benefit import beats_one_treatment
from engine.validation.second_file import read_second_trial
from tests.trials import HORIZON, fitted, simulate


def second_frame(high=0.9, low=-0.5, seed=11):
    frame = simulate(lambda frame: np.where(frame.marker == "high", high, low), patients=1200, seed=seed)
    return frame.assign(event=frame.event.astype(int))


def second(frame, **roles):
    upload = Upload("second.csv", frame.to_csv(index=False).encode())
    return read_second_trial(fitted("varied").trial, upload, Roles(**{"time_unit": "days"} | roles))


def test_predictions_hold_in_a_like_trial_and_fail_where_the_effect_is_reversed():
    fit, frame = fitted("varied"), second_frame()
    like = second_trial.validate(fit, second(frame), HORIZON)
    assert like["average_gain"]["predicted"] == pytest.approx(
        fit.survival_gain_draws(HORIZON, frame).mean(), abs=0.003
    )
    for group in like["outcome_groups"] + like["arms"]:
        assert group["observed"][0] == pytest.approx(group["predicted"], abs=0.1)
    assert like["targeting"]["area"][1] > 0 and beats_one_treatment(like["decision_curve"][0])
    reversed_effect = second_trial.validate(fit, second(second_frame(-0.5, 0.9)), HORIZON)
    assert reversed_effect["targeting"]["area"][2] < 0


def test_levels_units_and_roles_become_the_first_trials():
    frame, first = second_frame(), fitted("varied").trial
    frame = frame.assign(site=frame.site.replace({"north": "east"}), months=frame.time / 30.4375)
    trial = second(frame.drop(columns="time"), time="months", time_unit="months")
    assert trial.time == pytest.approx(frame.time.to_numpy())
    assert np.array_equal(trial.arm, frame.arm == "Drug")
    assert np.array_equal(trial.x[:, 2] == first.covariates[2].levels.index("south"), frame.site == "south")
    assert np.array_equal(np.isnan(trial.x[:, 2]), frame.site == "east")
    warnings = " ".join(trial.source["warnings"])
    assert "converted from months to days" in warnings and "'east'" in warnings


@pytest.mark.parametrize(
    ("frame", "roles", "horizon", "message"),
    [
        (second_frame().drop(columns="age"), {}, None, "no column 'age'"),
        (second_frame(), {"control": ("Drug",), "treated": ("Placebo",)}, None, "other way round"),
        (second_frame().head(30), {}, None, "too small"),
        (second_frame(), {}, 5000, "Choose one from"),
        (second_frame(), {"time_unit": "years"}, None, "same unit"),
        (simulate(lambda f: np.where(f.marker == "high", 0.9, -0.5)), {}, None, "not a second trial"),
    ],
)
def test_what_cannot_be_judged_is_refused(frame, roles, horizon, message):
    with pytest.raises(engine.InputError, match=message):
        second_trial.validate(fitted("varied"), second(frame, **roles), horizon)


def test_the_command_prints_the_result_and_keeps_it_for_reports(tmp_path, capsys):
    analysis, file, frame = str(tmp_path / "first.lens"), tmp_path / "second.csv", second_frame()
    fitted("varied").save(analysis)
    frame.rename(columns={"arm": "group"}).to_csv(file, index=False)
    roles = ["--arm", "group", "--control", "Placebo", "--time-unit", "days", "--horizon", "365"]
    assert main(["external", analysis, str(file), *roles]) == 0
    assert "second.csv has 1,200 patients" in capsys.readouterr().out
    controls = frame[frame.arm == "Placebo"]  # no one is censored in the first year
    kept = engine.load(analysis).checks["second_trial"]
    assert kept["arms"][0]["observed"][0] == pytest.approx(np.mean(controls.time > 365))


def test_the_first_files_roles_and_filter_read_the_second():
    def upload(frame):
        both = pd.concat([frame.assign(endpoint="death"), frame.assign(endpoint="relapse", time=1)])
        both["fate"] = both.pop("event").map({1: "Dead", 0: "Alive"})
        return Upload("trial.csv", both.rename(columns={"arm": "given"}).to_csv(index=False).encode())

    arms = {"arm": "given", "control": ("Drug",), "treated": ("Placebo",)}  # against any guess
    roles = Roles(time="time", event="fate", event_value=("Dead",), where=("endpoint=death",), **arms)
    first, frame = read_trial(upload(second_frame()), roles), second_frame(seed=12)
    trial = read_second_trial(first, upload(frame), Roles())
    assert np.array_equal(trial.arm, frame.arm == "Placebo") and np.array_equal(trial.event, frame.event == 1)
    assert trial.time == pytest.approx(frame.time.to_numpy())
