import gc
import os
from pathlib import Path

import pytest

from engine.compiling import precompile

REFERENCE = Path(__file__).resolve().parents[2] / "shared"

# As the commands do. The workers inherit the second before they import NumPy.
gc.set_threshold(20_000)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")


def pytest_sessionstart(session):
    """In a full run, the kernels compile while the workers get on with tests that need none."""
    if session.config.getoption("numprocesses", None) and not hasattr(session.config, "workerinput"):
        session.compilers = precompile.start([*precompile.FIRST_MODELS, "focused"])


@pytest.hookimpl(tryfirst=True)  # before -m picks among them
def pytest_collection_modifyitems(items):
    """Whatever drives a browser or a Dask cluster is slow, but for one journey from upload to slides."""
    for item in items:
        is_long = "browser" in item.fixturenames or item.path.name == "test_cluster.py"
        if is_long and item.name != "test_the_whole_colon_trial_from_upload_to_slides":
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def reference_file():
    """Finds a real trial or its reference results, which the project may not redistribute."""

    def find(name):
        path = REFERENCE / name
        if not path.exists():
            pytest.skip(f"{name} is reference data that is not distributed with the project")
        return path

    return find
