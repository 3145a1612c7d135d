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


@pytest.fixture(scope="session")
def reference_file():
    """Finds a real trial or its reference results, which the project may not redistribute."""

    def find(name):
        path = REFERENCE / name
        if not path.exists():
            pytest.skip(f"{name} is reference data that is not distributed with the project")
        return path

    return find
