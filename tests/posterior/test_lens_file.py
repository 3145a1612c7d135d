"""Saving and opening `.lens` files."""

import io
import json
import os
import stat
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import engine
from engine.sampler.settings import AFT_MODELS
from tests.trials import small_fit, small_frame

FIXTURES = Path(__file__).with_name("fixtures")
PADDING = 20_000_000  # bytes


@pytest.mark.parametrize("model", AFT_MODELS)
def test_a_saved_fit_is_private_and_reloads_to_identical_predictions(model, tmp_path):
    fit, path, patients = small_fit(model=model), tmp_path / "trial.lens", small_frame().head(20)
    fit.save(path)
    loaded = engine.load(path)
    assert os.name == "nt" or stat.S_IMODE(path.stat().st_mode) == 0o600  # Windows has no such modes
    assert (loaded.settings, loaded.trial.digest) == (fit.settings, fit.trial.digest)
    assert np.array_equal(loaded.effect_draws(patients), fit.effect_draws(patients))
    assert np.array_equal(loaded.survival_gain_draws(200), fit.survival_gain_draws(200))


@pytest.mark.parametrize("model", ["paper", "focused"])
def test_a_version_1_file_predicts_what_it_did_when_saved(model):
    """These files stand for what users have saved. They must never be written again."""
    fit = engine.load(FIXTURES / f"version_1_{model}.lens")
    then = pd.read_csv(FIXTURES / "version_1_predictions.csv")
    assert (fit.settings.model, len(fit.trial), fit.trial.time_unit) == (model, 120, "days")
    assert fit.effect_draws(then).mean(axis=0) == pytest.approx(then[f"{model}_effect"], abs=1e-5)
    assert fit.survival_gain_draws(200, then).mean(axis=0) == pytest.approx(then[f"{model}_gain"], abs=1e-4)


@pytest.mark.parametrize("kind", ["auto", "competing", "whole"])
def test_a_version_2_file_predicts_what_it_did_when_saved(kind):
    """These too must never be written again. Each holds the paper's model and the flexible one."""
    fit = engine.load(FIXTURES / f"version_2_{kind}.lens")
    fit = fit.comparison("rash", "Strong", "Weak") if kind == "whole" else fit
    then = json.loads((FIXTURES / "version_2_predictions.json").read_bytes())[kind]
    patients = pd.DataFrame({"age": [50, 70], "sex": ["female", "male"], "weight": [70, 80]})
    assert (fit.settings.model, fit.choice.reason) == (then["leader"], then["reason"])
    for model, survival in then["survival"].items():
        own = fit.alternatives.get(model, fit)
        now = [own.survival_draws(200, arm, patients).mean(axis=0) for arm in ("control", "treated")]
        assert np.array(now) == pytest.approx(np.array(survival), abs=1e-4)


def test_a_version_3_file_keeps_its_design_and_predicts_what_it_did_when_saved():
    """Nor may these be written again: clusters with yes or no, and pooled arms with each kind of endpoint."""
    pair, whole = (engine.load(FIXTURES / f"version_3_{name}.lens") for name in ("clusters", "whole"))
    trial, score = pair.trial, whole.comparison("Score").trial
    assert (trial.kind, trial.cluster, trial.clusters.max()) == ("binary", "ward", 11)
    assert (trial.covariates[0].title, trial.about.audience) == ("Age (years)", "Adults")
    assert (score.study, score.outcome_unit, score.better) == ("study", "mmHg", "lower")
    then = json.loads((FIXTURES / "version_3_predictions.json").read_bytes())
    patients = pd.DataFrame({"age": [50, 70], "marker": ["high", "low"], "study": ["A", "B"]})
    now = {
        "clusters": [pair.outcome_draws(arm, patients) for arm in ("control", "treated")],
        "Death": [whole.survival_draws(200, arm, patients, "Death") for arm in range(3)],
    } | {name: [whole.outcome_draws(arm, patients, name) for arm in range(3)] for name in ("Score", "Bleed")}
    for name, draws in now.items():
        assert np.mean(draws, axis=1) == pytest.approx(np.array(then[name]), abs=1e-4)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("periods/epoch", lambda epoch: epoch + 1),
        ("periods/knots", lambda knots: knots[::-1].copy()),
        ("hazard", np.negative),
        ("cells/terms/condition", lambda condition: condition + 10**6),
        ("cells/constant", lambda constant: constant[1:]),
    ],
)
def test_damaged_draws_of_the_flexible_model_are_refused(name, change):
    with pytest.raises(engine.InputError, match="is damaged"):
        engine.load(with_array(name, change, model="flexible"))


def rewritten(name, change, **settings):
    out = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(small_fit(**settings).to_bytes())) as old,
        zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        assert name in old.namelist()
        for entry in old.namelist():
            new.writestr(entry, change(old.read(entry)) if entry == name else old.read(entry))
    return out.getvalue()


def with_array(name, change, **settings):
    def rewrite(content):
        out = io.BytesIO()
        np.save(out, change(np.load(io.BytesIO(content))))
        return out.getvalue()

    return rewritten(f"draws/{name}.npy", rewrite, **settings)


DAMAGE = {
    "empty": lambda: b"",
    "a table": lambda: b"time,event\n1,1\n",
    "cut short": lambda: small_fit().to_bytes()[:-300],
    "a flipped byte": lambda: (data := small_fit().to_bytes())[:200] + bytes([data[200] ^ 1]) + data[201:],
    "a pickle": lambda: with_array("residual/sigma", lambda sigma: sigma.astype(object)),
    "a rule out of range": lambda: with_array("prognosis/terms/condition", lambda rule: rule + 10**6),
    "too few terms": lambda: with_array("prognosis/terms/amount", lambda amount: amount[:-1]),
    "not a number": lambda: with_array("effect/constant", lambda constant: constant * np.nan),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_gets_one_sentence(damage):
    with pytest.raises(engine.InputError, match="is damaged, or is not a Benefit Lens analysis"):
        engine.load(DAMAGE[damage]())


def padded(content):
    array, out = np.load(io.BytesIO(content)), io.BytesIO()
    np.save(out, np.zeros((PADDING // array[:1].nbytes, *array.shape[1:]), array.dtype))
    return out.getvalue()


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("trial/x.npy", padded),
        ("trial/time.npy", padded),
        ("draws/rules/covariate.npy", padded),
        ("draws/prognosis/terms/amount.npy", padded),
        ("draws/residual/weights.npy", padded),
        ("draws/residual/sigma.npy", lambda content: content + bytes(PADDING)),
        ("manifest.json", lambda content: content + b" " * PADDING),
    ],
)
def test_a_padded_entry_is_refused_before_it_is_unpacked(name, change):
    data = rewritten(name, change)
    tracemalloc.start()
    try:
        with pytest.raises(engine.InputError, match="is damaged"):
            engine.load(data)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < PADDING / 10


def test_a_newer_file_asks_for_an_upgrade():
    newer = rewritten("manifest.json", lambda text: json.dumps(json.loads(text) | {"format_version": 99}))
    with pytest.raises(engine.InputError, match=r"newer Benefit Lens \(format 99.*Upgrade"):
        engine.load(newer)


def test_a_missing_file_or_folder_is_named(tmp_path):
    with pytest.raises(engine.InputError, match=r"Could not open .*absent\.lens"):
        engine.load(tmp_path / "absent.lens")
    with pytest.raises(engine.InputError, match="absent"):
        small_fit().save(tmp_path / "absent" / "trial.lens")
