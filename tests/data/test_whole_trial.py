"""Several arms and endpoints, competing events, and what the protocol fixed in advance."""

import doctest
import json
import shlex

import numpy as np
import pandas as pd
import pytest

import engine.data.trial
from dashboard.cli import main
from engine import InputError, Trial
from engine.data import WholeTrial
from tests.data.trials import TRIAL, patients, read, read_whole

ROWS = np.arange(90)
DEATH = patients(90).assign(arm=["Placebo", "Low", "High"] * 30)
RELAPSE = DEATH.assign(time=patients(90, 1).time, status=np.random.default_rng(2).integers(0, 3, 90))
LONG = pd.concat([DEATH.assign(etype=2), RELAPSE.assign(etype=1).iloc[::-1]])
WIDE = DEATH.assign(t2=RELAPSE.time, e2=RELAPSE.status)
ARMS = {"compare": ("Low", "High"), "event_value": ("1",)}
IN_ROWS = ARMS | {"endpoints": "etype", "endpoint_name": ("2=death", "1=relapse")}
IN_COLUMNS = ARMS | {"endpoint": ("death=time,status", "relapse=t2,e2")}


def test_the_docstrings_examples_run():
    result = doctest.testmod(engine.data.trial)
    assert result.attempted and not result.failed


@pytest.mark.parametrize(("frame", "roles"), [(LONG, IN_ROWS), (WIDE, IN_COLUMNS)], ids=["rows", "columns"])
def test_any_two_arms_on_any_endpoint(frame, roles):
    whole = read_whole(frame, competing_value=("relapse=2",), harm_endpoint=("relapse",), **roles)
    assert whole.arms == ("Placebo", "Low", "High")
    assert [(e.name, e.is_harm) for e in whole.endpoints] == [("death", False), ("relapse", True)]
    assert [c.name for c in whole.covariates] == ["age", "urea", "city"]
    assert whole.comparison("death").competing is None
    trial, expected = whole.comparison("relapse", "High", "Low"), RELAPSE[RELAPSE.arm != "Placebo"]
    assert (trial.endpoint, trial.event_name, trial.control_label) == ("relapse", "relapse", "High")
    found = [trial.ids, trial.time, trial.event, trial.competing, trial.arm, trial.x[:, 0]]
    e = expected
    wanted = [e.id, e.time, e.status == 1, e.status == 2, e.arm == "Low", e.age]
    assert list(map(list, found)) == list(map(list, wanted))


def test_endpoints_with_different_patients_keep_their_own_and_say_so():
    whole = read_whole(LONG.iloc[4:-3], **IN_ROWS | {"endpoint_name": ()})
    assert len(whole) == 87
    whole = read_whole(LONG.iloc[4:], **IN_ROWS).select(["urea"], "drop")
    assert set(whole.comparison("death").ids) == set(DEATH[4:].dropna().query("arm != 'High'").id)
    assert "4 had no outcome for 'death'" in whole.comparison("death").source["warnings"][-1]
    relapse = whole.endpoint("relapse")
    assert relapse.time.tolist() == RELAPSE.set_index("id").time[list(whole.ids)].tolist()


def test_an_arm_with_no_events_is_kept_with_a_warning():
    whole = read_whole(DEATH.assign(status=DEATH.status * (DEATH.arm != "High")), **ARMS)
    assert "no events in 'High'" in whole.comparison(0, 0, 2).source["warnings"][0]


REFUSALS = {
    "There are 10 arms": (DEATH.assign(arm=ROWS % 10), {"control": ("0",), "compare": tuple("123456789")}),
    "There are 9 endpoints": (DEATH.assign(etype=ROWS % 9), ARMS | {"endpoints": "etype"}),
    "identifies a patient": (LONG.drop(columns="id"), IN_ROWS),
    "differs between endpoints": (LONG.assign(arm=[*DEATH.arm, *DEATH.arm]), IN_ROWS),
    "no events in 'Placebo' and 'Low'": (DEATH.assign(status=1 * (DEATH.arm == "High")), ARMS),
    "For the endpoint 'relapse': Say which value": (WIDE, IN_COLUMNS | {"event_value": ()}),
    "must be like NAME=TIME,EVENT": (WIDE, ARMS | {"endpoint": ("time,status",)}),
    "There is no endpoint 'cure'": (WIDE, IN_COLUMNS | {"good_endpoint": ("cure",)}),
    "both the event and a competing": (DEATH, ARMS | {"competing_value": ("1",)}),
    "one of 'lower' and 'higher', not 'old'": (DEATH, ARMS | {"prespecified": ("age=old",)}),
    "too many for strata": (DEATH, ARMS | {"strata": ("urea",)}),
    "'city' cannot be numeric": (DEATH, ARMS | {"risk_score": "city"}),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals(message):
    frame, roles = REFUSALS[message]
    with pytest.raises(InputError, match=message):
        read_whole(frame, **roles)


def test_competing_outcomes_in_words_name_themselves():
    frame = TRIAL.assign(status=["Well", "Relapse", "Died"] * 20)
    trial = read(frame, event_value=("relapse",), competing_value=("died",))
    assert (trial.event_name, trial.competing_name) == ("relapse", "death")


def test_a_filter_names_the_endpoint_that_it_chose():
    pair = {"control": ("Placebo",), "treated": ("Low",), "event_value": ("1",)}
    assert [read(LONG, where=(f"etype={v}",), **pair).endpoint for v in "12"] == ["etype 1", "etype 2"]


def test_records_and_subsets_carry_everything():
    plan = {"strata": ("city",), "prespecified": ("age=Lower", "city=malmö", "urea"), "risk_score": "urea"}
    whole = read_whole(LONG, competing_value=("1=2",), covariates=("age",), **IN_ROWS, **plan)
    meta, arrays = whole.to_record()
    assert WholeTrial.from_record(json.loads(json.dumps(meta)), arrays).digest == whole.digest
    with pytest.raises(InputError, match="damaged"):
        WholeTrial.from_record(meta, arrays | {"arm_0": arrays["arm_0"] + 1})
    meta, arrays = whole.comparison("relapse").take(np.arange(10, 40)).select(["city"]).to_record()
    trial = Trial.from_record(json.loads(json.dumps(meta)), arrays)
    assert trial.competing.tolist() == (RELAPSE.query("arm != 'High'").status[10:40] == 2).tolist()
    assert (trial.endpoint, trial.strata, trial.risk_score) == ("relapse", ("city",), "urea")
    assert trial.prespecified == {"age": "lower", "city": "Malmö", "urea": ""}


def test_a_plain_trial_keeps_the_digest_that_names_its_saved_fits():
    assert read(TRIAL).digest == "0d969c8acb3a96e4119f96ec12bc224acc96c4a10c782e54f14c6fe4eb6b6348"


def test_inspect_shows_every_arm_and_prints_roles_that_read_them_again(tmp_path, capsys):
    WIDE.to_csv(file := tmp_path / "trial.csv", index=False)
    flags = "--compare Low --compare High --endpoint OS=time,status --endpoint relapse=t2,e2"
    assert main(["inspect", str(file), *flags.split(), "--competing-value", "relapse=2"]) == 0
    again = shlex.split(capsys.readouterr().out.partition("Roles: ")[2])
    assert main(["inspect", str(file), *again, "--json"]) == 0
    arms = json.loads(capsys.readouterr().out)["endpoints"][1]["arms"]
    expected = pd.crosstab(RELAPSE.arm, RELAPSE.status).loc[["Placebo", "Low", "High"], [1, 2]]
    assert [[arm["events"], arm["competing_events"]] for arm in arms] == expected.to_numpy().tolist()


def test_the_real_colon_trial(reference_file):
    data = reference_file("trials/colon.csv").read_bytes()
    whole = read_whole(data, compare=("Lev", "Lev+5FU"), endpoints="etype")
    assert np.bincount(whole.arm).tolist() == [315, 310, 304]
    assert [whole.comparison(at, "Obs", "Lev+5FU").event.sum() for at in (0, 1)] == [296, 291]
