"""What the second release offered still works.

`release_2/` was written by commit 265c886: its interface, a data folder with fits to simulated trials, and
what its commands gave for those fits. Never rewrite it.
"""

import json
import shutil
from operator import attrgetter
from pathlib import Path

import pytest

import engine
import engine.data
from dashboard.serving.deployment import Deployment
from dashboard.serving.visitors import Visitors
from tests.compatibility import surface
from tests.compatibility.surface import assert_accepts_the_same_calls

RELEASE = Path(__file__).with_name("release_2")
INTERFACE, RESULTS = (
    json.loads((RELEASE / f"{name}.json").read_bytes()) for name in ("interface", "results")
)

# Sentences and verdicts keep their names but not their values.
REWORDED = ("sentence", "answer", "warnings", "converged", "diagnostics", "agrees_with_kaplan_meier")


def saved(name):
    return RELEASE / "data" / "analyses" / "local" / f"{RESULTS[name]['key']}.lens"


def assert_holds(now, then, path=()):
    """Every figure is under the same keys. There may be more keys."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, (*path, key)
            if key not in REWORDED:
                assert_holds(now[key], value, (*path, key))
    elif isinstance(then, list):
        assert len(now) == len(then), path
        for at, value in enumerate(then):
            assert_holds(now[at], value, (*path, at))
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-4, abs=1e-5), path  # predictions are in single precision
    else:
        assert now == then, path


def test_the_engine_exports_the_same_names_and_calls():
    for name in INTERFACE["exports"]:
        assert attrgetter(name)(engine) is not None
    for name, then in INTERFACE["signatures"].items():
        assert_accepts_the_same_calls(surface.parameters(attrgetter(name)(engine)), then)


def test_fits_trials_and_settings_keep_their_attributes():
    pair, whole = engine.load(saved("auto")), engine.load(saved("whole"))
    things = [pair.alternatives["paper"], pair.trial, pair.settings, whole, whole.trial]
    for (kind, attributes), thing in zip(INTERFACE["attributes"].items(), things, strict=True):
        assert isinstance(thing, getattr(engine, kind))
        surface.assert_keeps_attributes(thing, attributes)


def test_commands_keep_their_flags_and_pages_their_routes():
    surface.assert_keeps_flags_and_routes(INTERFACE)


def test_the_data_folder_opens_whole(tmp_path):
    shutil.copytree(RELEASE / "data", tmp_path / "data")
    store = Visitors(Deployment(data_dir=tmp_path / "data")).workspace().store
    listed = {entry.key: (entry.name, entry.saved) for entry in store.entries()}
    assert listed == {each["key"]: (each["name"], each["saved"]) for each in RESULTS.values()}
    assert [len(store.load(key).trial) for key in listed] == [240] * 4


@pytest.mark.parametrize("name", RESULTS)
def test_summary_and_predict_give_the_same_numbers(name, tmp_path):
    assert_holds(surface.summary(saved(name)), RESULTS[name]["summary"])
    table = surface.predictions(saved(name), RELEASE / "patients.csv", tmp_path)
    assert_holds(table, RESULTS[name]["predict"])
