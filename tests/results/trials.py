from tests.trials import read, simulate  # noqa: F401
