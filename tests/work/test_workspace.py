import threading
import weakref
from dataclasses import replace

import pytest

from dashboard.serving.deployment import Deployment
from dashboard.serving.visitors import Visitors
from dashboard.work import choices
from dashboard.work.browser_tabs import BrowserTabs
from engine import Settings
from engine.data import Upload, renaming
from engine.sampler.settings import RUN_LENGTHS
from tests.trials import SHORT, small_trial

SETTINGS = Settings(**SHORT)


def started(tmp_path):
    return Visitors(Deployment(data_dir=tmp_path)).workspace()


def finish(workspace):
    for job in [*workspace.fits.values(), *workspace.checks.values()]:
        assert job.ended.wait(300) and job.error is None


def hold_the_cores(workspace):
    release = threading.Event()
    workspace.queue.submit("", lambda progress, cancel: release.wait(60), workspace.queue.cores)
    return release


@pytest.fixture
def workspace(tmp_path):
    workspace = started(tmp_path)
    workspace.set_upload(Upload("trial.csv", b""))
    workspace.set_trial(small_trial())
    workspace.inputs.values |= choices.controls_for(SETTINGS)
    return workspace


def test_run_twice_fits_once_and_then_comes_from_the_cache(workspace):
    release = hold_the_cores(workspace)
    assert not workspace.run(small_trial(), SETTINGS)
    (job,) = workspace.fits.values()
    assert not workspace.run(small_trial(), SETTINGS)
    assert list(workspace.fits.values()) == [job]
    release.set()
    finish(workspace)
    fit = workspace.fit()
    assert workspace.run(small_trial(), SETTINGS) and workspace.fit() is fit


def test_a_cancelled_fit_leaves_nothing_and_can_be_run_again(workspace):
    release = hold_the_cores(workspace)
    workspace.run(small_trial(), SETTINGS)
    workspace.queue.cancel(*workspace.fits.values())
    release.set()
    finish(workspace)
    assert workspace.fit() is None and workspace.store.entries() == []
    workspace.run(small_trial(), SETTINGS)
    finish(workspace)
    assert workspace.fit().settings == SETTINGS


def test_the_fit_asked_for_last_is_the_one_that_opens(workspace):
    release = hold_the_cores(workspace)
    for seed in (1, 2, 1):
        workspace.run(small_trial(), replace(SETTINGS, seed=seed))
    release.set()
    finish(workspace)
    assert workspace.fit().settings.seed == 1 and len(workspace.store.entries()) == 2


def test_results_know_which_inputs_have_changed(workspace):
    workspace.run(small_trial(), SETTINGS)
    finish(workspace)
    fit, values = workspace.fit(), workspace.inputs.values
    values[choices.COVARIATES] = ["weight", "age", "sex"]
    assert workspace.changed_since(fit) is None
    values[choices.control("k")] = 3.0
    assert workspace.changed_since(fit) == "settings"
    values[choices.COVARIATES] = ["age"]
    assert workspace.changed_since(fit) == "covariates"
    workspace.open(workspace.open_key)
    assert workspace.changed_since(fit) is None and workspace.upload is not None
    workspace.set_trial(small_trial(1))
    assert workspace.changed_since(fit) == "data"


def test_a_new_file_during_a_fit_keeps_both(workspace):
    release = hold_the_cores(workspace)
    workspace.run(small_trial(), SETTINGS)
    workspace.set_upload(Upload("other.csv", b""))
    release.set()
    finish(workspace)
    assert workspace.upload.name == "other.csv" and workspace.trial is None
    assert workspace.changed_since(workspace.fit()) == "data"


def test_a_restart_reopens_the_fit_with_its_settings_and_checks(workspace, tmp_path):
    workspace.run(small_trial().select(["age", "weight"], missing="drop"), replace(SETTINGS, k=3))
    finish(workspace)
    workspace.start_check(workspace.open_key, "example", lambda progress, cancel: {"p": 0.25})
    finish(workspace)
    later = started(tmp_path)
    assert len(later.trial) == 112 and later.fit().checks == {"example": {"p": 0.25}}
    assert choices.chosen_settings(later.inputs.values).k == 3
    assert later.changed_since(later.fit()) is None
    later.delete(later.open_key)
    assert later.fit() is None and started(tmp_path).fit() is None


def test_a_tab_finds_its_own_analysis_again_after_a_restart(workspace, tmp_path):
    tabs, keys = BrowserTabs(workspace), []
    for seed in (1, 2):
        name, tab = tabs.arrive()
        release = hold_the_cores(tab)
        tab.run(small_trial(), replace(SETTINGS, seed=seed))
        tabs.use(name, tab)
        _, reloaded = tabs.arrive(name)
        release.set()
        finish(tab)
        assert reloaded.fit().settings.seed == seed
        keys.append((name, tab.open_key))
    assert workspace.fit() is None
    for after in (tabs, BrowserTabs(started(tmp_path))):
        assert [after.arrive(*address)[1].fit().settings.seed for address in keys] == [1, 2]
    assert tabs.arrive("unknown", "../elsewhere")[1].fit().settings.seed == 2


def test_a_damaged_cached_fit_is_fitted_afresh(workspace, tmp_path):
    workspace.run(small_trial(), SETTINGS)
    finish(workspace)
    (file,) = tmp_path.rglob("*.lens")
    file.write_bytes(b"damaged")
    later = started(tmp_path)
    assert later.trial is None and not later.run(small_trial(), SETTINGS)
    finish(later)
    assert started(tmp_path).fit().settings == SETTINGS


@pytest.mark.parametrize(
    "settings", [Settings(), Settings(**RUN_LENGTHS["quick"]._asdict(), thin=3), SETTINGS]
)
def test_settings_survive_the_trip_through_the_controls(settings):
    assert choices.chosen_settings(choices.controls_for(settings)) == settings


def test_visitors_share_a_workspace_only_on_loopback(tmp_path):
    local = Visitors(Deployment(data_dir=tmp_path))
    assert local.workspace("one") is local.workspace("two")
    shared = Visitors(Deployment(host="0.0.0.0", data_dir=tmp_path))
    one, two = shared.workspace("one"), shared.workspace("two")
    one.run(small_trial(), SETTINGS)
    finish(one)
    assert two.fit() is None and two.store.entries() == [] and local.workspace().store.entries() == []
    assert not two.run(small_trial(), SETTINGS), "an instant answer would reveal another's data"
    finish(two)


def test_a_quick_look_is_shown_until_the_full_run_replaces_it(workspace, monkeypatch):
    before = hold_the_cores(workspace)
    workspace.run_quick_look_first(small_trial(), SETTINGS)
    (quick,) = workspace.fits.values()
    between = hold_the_cores(workspace)
    monkeypatch.setattr("dashboard.work.workspace.DRAWING_SECONDS", 0.01)
    before.set()
    assert quick.ended.wait(300)
    assert workspace.fit().kept == 200 and workspace.shows_quick_look(workspace.fit())
    between.set()
    finish(workspace)
    full = workspace.fit()
    assert full.requested == SETTINGS and workspace.changed_since(full) is None
    assert len(workspace.store.entries()) == 1
    workspace.close()
    workspace.run_quick_look_first(small_trial(), SETTINGS)
    assert workspace.fit() is full and not workspace.busy and not workspace.shows_quick_look(full)


def test_names_need_no_refit_and_are_saved(workspace, tmp_path):
    workspace.run(small_trial(), SETTINGS)
    finish(workspace)
    key, draws, other = workspace.open_key, workspace.fit().effect_draws(), workspace.copy()
    workspace.rename({("unit", "age"): "years"})
    other.rename({("about", "side_effects"): "Nausea.", renaming.arm_keys(small_trial())[1]: "Drug"}, key)
    for each in (workspace, other, started(tmp_path)):
        for trial in (each.trial, each.fit().trial):
            assert (trial.covariates[0].unit, trial.about.side_effects) == ("years", "Nausea.")
        assert each.changed_since(each.fit()) is None and (each.fit().effect_draws() == draws).all()
    (entry,) = workspace.store.entries()
    assert "Drug against" in entry.name

    workspace.set_upload(Upload("trial.csv", b""))  # the same file again
    workspace.set_trial(small_trial())
    assert workspace.run(workspace.trial, SETTINGS) and workspace.fit().trial.treated_label == "Drug"


def test_a_name_typed_during_a_fit_reaches_it(workspace):
    release = hold_the_cores(workspace)
    workspace.run(small_trial(), SETTINGS)
    workspace.rename({("label", "age"): "Age at entry"})
    release.set()
    finish(workspace)
    assert workspace.fit().trial.covariates[0].label == "Age at entry"


def test_deleting_an_analysis_removes_its_patients_from_every_tab(workspace, tmp_path):
    workspace.set_trial(trial := replace(small_trial(), x=small_trial().x.copy()))
    workspace.inputs.values["data.last.table"] = trial
    workspace.run(trial, SETTINGS)
    finish(workspace)
    other, unrelated = workspace.copy(), workspace.copy()
    unrelated.set_upload(Upload("another.csv", b""))
    release = hold_the_cores(workspace)
    other.run(trial, replace(SETTINGS, seed=2))
    held = [weakref.ref(each) for each in (trial.x, workspace.fit())]
    del trial
    workspace.delete(workspace.open_key)
    release.set()
    finish(workspace)
    assert [(tab.upload, tab.trial, tab.fit()) for tab in (workspace, other)] == [(None, None, None)] * 2
    assert unrelated.upload.name == "another.csv" and not list(tmp_path.rglob("*.lens"))
    assert [each() for each in held] == [None, None]


def test_deleting_an_earlier_fit_leaves_the_open_ones_file(workspace):
    for seed in (1, 2):
        workspace.run(small_trial(), replace(SETTINGS, seed=seed))
        finish(workspace)
    workspace.delete(workspace.previous_key)
    assert workspace.upload is not None and workspace.fit().settings.seed == 2
