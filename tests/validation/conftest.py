import pytest

import engine
from engine.sampler.settings import RunLength
from engine.validation import held_out, null_calibration, tuning
from tests.trials import ONE_CHAIN, crossing


@pytest.fixture(autouse=True)
def short_refits(monkeypatch):
    monkeypatch.setattr(null_calibration, "LENGTH", RunLength(60, 100))
    monkeypatch.setattr(held_out, "LENGTH", RunLength(100, 100))
    monkeypatch.setattr(tuning, "LENGTH", RunLength(40, 40))


@pytest.fixture(scope="session")
def varied_fit():
    return engine.fit(crossing(), **ONE_CHAIN)
