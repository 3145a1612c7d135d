import gc
import weakref

import numpy as np
import pytest

from engine import caching as module
from engine.caching import held


class Owner:
    def __init__(self):
        self.computed = []

    def ask(self, key, cells):
        return held(self, key, lambda: self.computed.append(key) or np.zeros(cells, np.float32), cells)


@pytest.fixture(autouse=True)
def room_for_500_cells(monkeypatch):
    monkeypatch.setattr(module, "BUDGET", 2000)
    monkeypatch.setattr(module, "_entries", weakref.WeakKeyDictionary())


def test_the_result_used_longest_ago_makes_room_whoever_owns_it():
    first, second = Owner(), Owner()
    for owner, key in [(first, "a"), (first, "b"), *((second, key) for key in "cde"), (first, "a")]:
        owner.ask(key, 100)
    second.ask("f", 100)
    for key in "ab":
        first.ask(key, 100)
    assert first.computed == ["a", "b", "b"]


def test_a_very_large_trial_keeps_what_a_page_needs_and_frees_it_with_its_owner():
    large, patient = Owner(), Owner()
    for key in "abcd" * 2:
        last = weakref.ref(large.ask(key, 10_000))
        patient.ask(key, 10)
    assert large.computed == list("abcd")
    del large
    gc.collect()
    assert last() is None


def test_a_result_as_heavy_as_the_budget_leaves_room_for_those_made_from_it():
    fit = Owner()
    curves = held(fit, "curves", Owner, cells=25, matrices=20)
    for key in "abc" * 2:
        assert held(fit, "curves", Owner, cells=25, matrices=20) is curves
        curves.ask(key, 25)
    assert curves.computed == list("abc")
