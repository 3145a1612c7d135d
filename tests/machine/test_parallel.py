import threading
import time

import pytest

from engine import parallel
from engine.caching import held, memo
from engine.parallel import for_each


@pytest.fixture(autouse=True)
def four_cores(monkeypatch):
    monkeypatch.setattr(parallel, "cores", lambda: 4)


def test_results_keep_their_order_when_calls_nest():
    def row(first):
        time.sleep(0.002 * (first % 3))
        return for_each(range(5), lambda second: 10 * first + second)

    assert for_each(range(9), row) == [list(range(10 * first, 10 * first + 5)) for first in range(9)]


def test_an_error_in_a_helper_reaches_the_caller():
    caller, helped = threading.get_ident(), threading.Event()

    def work(_):
        if threading.get_ident() != caller:
            helped.set()
            raise MemoryError
        assert helped.wait(60)

    with pytest.raises(MemoryError):
        for_each(range(2), work)


class Owner:
    calls = 0

    def slowly(self):
        self.calls += 1
        time.sleep(0.05)
        return object()


@pytest.mark.parametrize("ask", [memo(Owner.slowly), lambda owner: held(owner, "key", owner.slowly, 1)])
def test_threads_that_want_one_result_at_once_share_it(ask):
    owner = Owner()
    results = for_each([owner] * 4, ask)
    assert owner.calls == 1 and len(set(results)) == 1
