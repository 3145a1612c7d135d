"""When the dashboard need not fit, and when it goes on fitting."""

from dataclasses import replace

import numpy as np
import pytest

import engine
from dashboard.serving.deployment import Deployment
from dashboard.serving.visitors import Visitors
from dashboard.work import workspace as module
from engine.sampler.settings import RunLength
from tests.trials import SHORT, small_trial

SETTINGS = engine.Settings(**SHORT)


@pytest.fixture
def fitted(tmp_path):
    workspace = Visitors(Deployment(data_dir=tmp_path)).workspace()

    def run(trial, settings):
        workspace.run(trial, settings)
        for job in workspace.fits.values():
            assert job.ended.wait(300) and job.error is None
        return workspace.fit()

    return run


def test_only_what_a_model_reads_costs_a_refit(fitted, monkeypatch):
    trial = replace(small_trial(), prespecified={"age": ""})
    first, calls, fit = fitted(trial, SETTINGS), [], engine.fit
    monkeypatch.setattr(engine, "fit", lambda *data, **options: calls.append(1) or fit(*data, **options))
    marked = fitted(replace(trial, prespecified={"age": "lower"}, risk_score="age"), SETTINGS)
    assert (marked.trial.prespecified, marked.trial.risk_score, calls) == ({"age": "lower"}, "age", [])
    assert first.trial.prespecified == {"age": ""}
    assert np.array_equal(marked.effect_draws(), first.effect_draws())
    for count, change in enumerate([{"time": 2 * trial.time}, {"prespecified": {}}, {"strata": ("sex",)}], 1):
        fitted(replace(trial, **change), SETTINGS)
        assert len(calls) == count


def test_only_a_run_of_the_usual_length_goes_on_by_itself_up_to_a_cap(fitted, monkeypatch):
    """Forty kept draws can never be worth 400."""
    monkeypatch.setitem(module.RUN_LENGTHS, "standard", RunLength(10, 20))
    usual = fitted(small_trial(), replace(SETTINGS, warmup=10, draws=20, thin=1))
    assert (usual.requested.draws, usual.settings.draws) == (20, 80)
    assert fitted(small_trial(), replace(SETTINGS, warmup=10, draws=21, thin=1)).settings.draws == 21
