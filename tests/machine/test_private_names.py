"""What we use of numba and Streamlit beyond their documented interfaces. A failure says that it moved."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from engine.compiling.decorators import kernel

WITHOUT_COMPILING = """
import numpy as np, pandas as pd, engine
rng, arm = np.random.default_rng(0), np.arange(80) % 2
frame = pd.DataFrame({"time": np.exp(rng.normal(2 * arm, 0.5)), "arm": arm, "age": rng.normal(60, 9, 80)})
frame["event"] = (rng.random(80) < 0.8).astype(int)
trial = engine.Trial.from_frame(frame, time="time", event="event", arm="arm", covariates=["age"])
for model in ("paper", "focused", "flexible"):
    fit = engine.fit(trial, model=model, trees=10, clusters=5, chains=1, warmup=30, draws=20)
    print(fit.survival_gain_draws(2.7).mean())
"""


@pytest.mark.slow
def test_every_model_runs_as_plain_python():
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_COMPILING],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    gains = list(map(float, done.stdout.split()))
    assert len(gains) == 3 and min(gains) > 0.5  # the truth is 0.95


def doubled(values):
    return 2 * values[0]


def test_kernels_are_kept_by_our_own_cache():
    assert type(kernel(doubled)._cache).__name__ == "_Entries"


def test_where_numbas_cache_has_moved_a_kernel_still_runs(monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "engine.compiling.kernel_cache", None)  # importing it now fails
    assert kernel(doubled)(np.array([4.0])) == 8.0
    assert numba.__version__ in caplog.text


def test_streamlits_switches_are_where_we_set_them():
    from streamlit import delta_generator
    from streamlit.runtime.pages_manager import PagesManager
    from streamlit.web.bootstrap import load_config_options

    assert hasattr(PagesManager, "uses_pages_directory") and callable(load_config_options)
    assert hasattr(delta_generator, "_use_warning_has_been_displayed")
