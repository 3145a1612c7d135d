"""What the first release offered still works.

`release_1/` was written by commit 633d95d: its interface, a data folder with a fit of each model to a
simulated trial, and what its commands gave for those fits (of a workbook, each column's first 20 numbers).
Never rewrite it.
"""

import json
import shutil
from ast import literal_eval
from pathlib import Path

import pytest

import engine
from dashboard.serving.deployment import Deployment
from dashboard.serving.visitors import Visitors
from tests.compatibility import surface
from tests.compatibility.surface import assert_accepts_the_same_calls

RELEASE = Path(__file__).with_name("release_1")
INTERFACE, RESULTS, WORKBOOKS = (
    json.loads((RELEASE / f"{name}.json").read_bytes()) for name in ("interface", "results", "workbooks")
)
CLOSE = {"rel": 1e-4, "abs": 1e-5}  # predictions are in single precision

# Verdicts, and analyses whose method has since been replaced, keep their names but not their values.
VERDICTS = ("converged", "diagnostics", "agrees_with_kaplan_meier", "warnings")
# From this row on there are blanks, which are now averaged within each draw: only the estimates stay.
BLANK_ROW = 1
REPLACED_SHEETS = ("Convergence", "Gain and baseline risk", "Whom to treat")


def saved(model):
    return RELEASE / "data" / "analyses" / "local" / f"{RESULTS[model]['key']}.lens"


def near(value):
    return value if isinstance(value, str | bool) else pytest.approx(value, **CLOSE)


def test_the_engine_exports_the_same_names_and_calls():
    assert all(name in engine.__all__ and hasattr(engine, name) for name in INTERFACE["exports"])
    for name, then in INTERFACE["signatures"].items():
        now = surface.parameters(getattr(engine, name))
        if name == "warm_up":  # its default is every model, so it grows with them
            assert set(literal_eval(then[0][2])) <= set(literal_eval(now[0][2]))
            now[0][2] = then[0][2]
        assert_accepts_the_same_calls(now, then)


@pytest.mark.parametrize("model", RESULTS)
def test_fit_trial_and_settings_keep_their_attributes(model):
    fit = engine.load(saved(model))
    for kind, thing in {"Fit": fit, "Trial": fit.trial, "Settings": fit.settings}.items():
        assert isinstance(thing, getattr(engine, kind))
        surface.assert_keeps_attributes(thing, INTERFACE["attributes"][kind])


def test_commands_keep_their_flags_and_pages_their_routes():
    surface.assert_keeps_flags_and_routes(INTERFACE)


def test_the_data_folder_opens_whole(tmp_path):
    shutil.copytree(RELEASE / "data", tmp_path / "data")
    store = Visitors(Deployment(data_dir=tmp_path / "data")).workspace().store
    listed = {entry.key: (entry.name, entry.saved) for entry in store.entries()}
    assert listed == {each["key"]: (each["name"], each["saved"]) for each in RESULTS.values()}
    assert [store.load(each["key"]).settings.model for each in RESULTS.values()] == list(RESULTS)


@pytest.mark.parametrize("model", RESULTS)
def test_summary_and_predict_give_the_same_numbers(model, tmp_path):
    now = surface.summary(saved(model))
    for key, then in RESULTS[model]["summary"].items():
        assert key in now and (key in VERDICTS or now[key] == near(then)), key
    table = surface.predictions(saved(model), RELEASE / "patients.csv", tmp_path)
    for column, then in RESULTS[model]["predict"].items():
        assert table[column][:BLANK_ROW] == [near(cell) for cell in then[:BLANK_ROW]], column
        if column in ("survival_control", "survival_treated", "survival_gain", "effect_mean"):
            assert table[column][BLANK_ROW:] == pytest.approx(then[BLANK_ROW:], abs=0.02), column


@pytest.mark.parametrize("model", RESULTS)
def test_the_workbook_holds_the_same_columns_in_the_same_order(model, tmp_path):
    sheets = surface.workbook_columns(saved(model), tmp_path)
    for name in WORKBOOKS[model].keys() - REPLACED_SHEETS:
        remaining = iter(sheets[name])  # newer columns may stand between the old ones, and newer rows below
        for then in WORKBOOKS[model][name]:
            assert any(now[: len(then)] == near(then) for now in remaining), (name, then)
