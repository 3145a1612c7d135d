from pathlib import Path

import pytest

REFERENCE = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def reference_file():
    """Finds a real trial or its reference results, which the project may not redistribute."""

    def find(name):
        path = REFERENCE / name
        if not path.exists():
            pytest.skip(f"{name} is reference data that is not distributed with the project")
        return path

    return find
