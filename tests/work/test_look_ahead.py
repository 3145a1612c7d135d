import threading
from types import SimpleNamespace

import pytest

from dashboard.work import look_ahead
from dashboard.work.look_ahead import LookAhead


@pytest.fixture
def take(monkeypatch):
    """Start some steps, and wait until they have ended."""
    monkeypatch.setattr(look_ahead, "DRAWING_SECONDS", 0)

    def take(ahead, steps, done):
        before = set(threading.enumerate())
        ahead.start(steps, done)
        for thread in set(threading.enumerate()) - before:
            thread.join(60)

    return take


def test_each_step_is_taken_once_and_a_failure_stops_nothing(take):
    ahead, done, taken = LookAhead(SimpleNamespace(busy=False)), {"a"}, []
    steps = {"a": lambda: taken.append("a"), "b": lambda: 1 / 0, "c": lambda: taken.append("c")}
    take(ahead, steps, done)
    take(ahead, steps, done)
    assert taken == ["c"] and done == {"a", "b", "c"}


@pytest.mark.parametrize("cause", ["a click", "a job"])
def test_it_gives_way_after_the_step_under_way(take, cause):
    queue, done = SimpleNamespace(busy=False), set()
    ahead = LookAhead(queue)
    interrupt = ahead.stop if cause == "a click" else lambda: setattr(queue, "busy", True)
    take(ahead, {"first": interrupt, "second": lambda: None}, done)
    assert done == {"first"}
