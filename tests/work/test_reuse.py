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


def test_marking_a_covariate_as_prespecified_costs_no_refit(fitted, monkeypatch):
    trial = small_trial()
    first, calls, fit = fitted(trial, SETTINGS), [], engine.fit
    monkeypatch.setattr(engine, "fit", lambda *data, **options: calls.append(1) or fit(*data, **options))
    plan = {trial.covariates[0].name: ""}
    marked = fitted(replace(trial, prespecified=plan), SETTINGS)
    assert (marked.trial.prespecified, first.trial.prespecified, calls) == (plan, {}, [])
    assert np.array_equal(marked.effect_draws(), first.effect_draws())
    fitted(replace(trial, time=2 * trial.time), SETTINGS)
    assert calls == [1]


def test_only_a_run_of_the_usual_length_goes_on_by_itself_up_to_a_cap(fitted, monkeypatch):
    """Forty kept draws can never be worth 400."""
    monkeypatch.setitem(module.RUN_LENGTHS, "standard", RunLength(10, 20))
    usual = fitted(small_trial(), replace(SETTINGS, warmup=10, draws=20, thin=1))
    assert (usual.requested.draws, usual.settings.draws) == (20, 80)
    assert fitted(small_trial(), replace(SETTINGS, warmup=10, draws=21, thin=1)).settings.draws == 21
