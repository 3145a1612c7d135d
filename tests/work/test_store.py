import errno
import os
import stat
import sys
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest

import engine
from dashboard.work.cache import fit_key
from dashboard.work.store import Store, tidy
from engine import InputError, Settings
from engine.caching import RecentlyUsed
from tests.trials import small_fit, small_trial


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "analyses" / "local"


def restarted(folder, **options):
    return Store(folder, RecentlyUsed(), **options)


def test_the_key_changes_with_everything_that_changes_the_result(monkeypatch):
    trial, usual = small_trial(), Settings()
    changes = {"model": "normal", "q": 0.9, "k": 3, "trees": 50, "chains": 3, "warmup": 7, "draws": 9}
    changes |= {"thin": 3, "seed": 2, "clusters": 20}
    assert set(changes) == {setting.name for setting in fields(Settings)}
    x = trial.x.copy()
    x[77, 0] += 1
    others = [replace(trial, x=x), replace(trial, arm=~trial.arm), trial.select(["age"]), small_trial(1)]
    keys = [fit_key(trial, replace(usual, **{name: value})) for name, value in changes.items()]
    keys += [fit_key(each, usual) for each in (trial, *others)]
    assert fit_key(replace(trial), Settings(k=2)) == fit_key(trial, usual)
    monkeypatch.setattr(engine, "__version__", "99")
    keys.append(fit_key(trial, usual))
    monkeypatch.setattr("dashboard.work.cache.sampler_digest", lambda: "other samplers")
    keys.append(fit_key(trial, usual))
    assert len(set(keys)) == len(keys)


def test_a_named_fit_survives_a_restart_in_private_files_until_deleted(folder):
    store = restarted(folder)
    store.put("a", small_fit())
    store.save("a", "  For the  meeting ")
    later = restarted(folder)
    assert [(entry.name, entry.saved) for entry in later.entries()] == [("For the meeting", True)]
    np.testing.assert_array_equal(later.load("a").effect_draws(), small_fit().effect_draws())
    assert engine.load(later.contents("a")).settings == small_fit().settings
    if os.name == "posix":
        assert {stat.S_IMODE(file.stat().st_mode) for file in folder.iterdir()} == {0o600}
        assert {stat.S_IMODE(each.stat().st_mode) for each in (folder, folder.parent)} == {0o700}
    later.delete("a")
    assert later.entries() == [] and list(folder.iterdir()) == []
    with pytest.raises(InputError, match="no longer stored"):
        later.load("a")


def test_the_disk_cache_evicts_the_least_used_and_never_a_saved_fit(folder):
    store = restarted(folder, disk_limit=2.5 * len(small_fit().to_bytes()))
    for age, key in enumerate(["saved", "used", "stale"]):
        store.put(key, small_fit())
        if key == "saved":
            store.save(key, "Mine")
        os.utime(folder / f"{key}.lens", (age, age))
    store.load("used")
    store.put("new", small_fit())
    assert {entry.key for entry in restarted(folder).entries()} == {"saved", "used", "new"}


def test_memory_holds_the_latest_fits_within_its_limit(tmp_path):
    fit = small_fit()
    memory = RecentlyUsed(limit=3.5 * fit.nbytes)
    for name in "abcd":
        memory.put(tmp_path / name, fit)
        memory.get(tmp_path / "a")
    assert [name for name in "abcd" if tmp_path / name in memory] == ["a", "c", "d"]


def test_a_full_disk_keeps_the_fit_in_memory_and_harms_nothing(folder, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    store = restarted(folder)
    store.put("old", small_fit())
    before = {file: file.read_bytes() for file in folder.iterdir()}
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        store.put("new", small_fit(seed=2))
        with pytest.raises(InputError, match="No space left"):
            store.save("old", "Renamed")
    assert {file: file.read_bytes() for file in folder.iterdir()} == before
    assert "No space left" in store.entry("new").problem
    assert engine.load(store.contents("new")).settings.seed == 2
    store.save("new", "Room again")
    assert restarted(folder).load("new").settings.seed == 2 and not store.entry("new").problem


def test_damage_stays_with_the_damaged_file(folder):
    store = restarted(folder)
    for key in ("cut", "unlabelled", "sound"):
        store.put(key, small_fit())
    (folder / "cut.lens").write_bytes((folder / "cut.lens").read_bytes()[:500])
    (folder / "unlabelled.json").write_text('{"name": 3')
    later = restarted(folder)
    with pytest.raises(InputError, match="damaged"):
        later.load("cut")
    assert later.entry("unlabelled").saved
    assert later.load("unlabelled").kept == later.load("sound").kept == small_fit().kept
    later.put("next", small_fit())
    assert len(later.entries()) == 4


def killed_while_saving(store, key, monkeypatch):
    """Nothing runs after a kill, so the half-written file is not tidied away."""
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(os, "fsync", sys.exit)
        patch.setattr(Path, "unlink", lambda *_, **__: None)
        store.put(key, small_fit())
    (store.folder / ".of_an_earlier_version.partial").write_bytes(b"half")
    (store.folder / "half_deleted.json").write_text("{}")
    assert len(list(store.folder.glob("*.partial"))) == 2


def test_what_a_kill_leaves_goes_with_delete_or_with_a_restart(folder, monkeypatch):
    store = restarted(folder)
    store.put("a", small_fit())
    killed_while_saving(store, "a", monkeypatch)
    store.delete("a")
    assert list(folder.iterdir()) == []
    store.put("b", small_fit())
    for restart in (lambda: restarted(folder), lambda: tidy(folder.parent)):
        killed_while_saving(store, "b", monkeypatch)
        restart()
        assert {file.name for file in folder.iterdir()} == {"b.lens", "b.json"}


def test_a_colleagues_file_is_saved_once_and_never_taken_for_a_cached_fit(folder):
    store, fit = restarted(folder), small_fit()
    data = fit.to_bytes()
    key = store.add_file("From Oslo.lens", data)
    assert store.add_file("copy.lens", data) == key != fit_key(fit.trial, fit.settings)
    with pytest.raises(InputError):
        store.add_file("notes.lens", b"not an analysis")
    assert [(entry.name, entry.saved) for entry in store.entries()] == [("From Oslo", True)]
