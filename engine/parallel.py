"""How much of the machine a computation may use."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

MOST_THREADS = 4  # for passes over large arrays, which soon wait on memory

Item = TypeVar("Item")
Result = TypeVar("Result")

_helpers = ThreadPoolExecutor(MOST_THREADS - 1, "for_each")
_thread = threading.local()


@cache
def cores() -> int:
    """The cores that this process may use, container limits included."""
    from joblib import cpu_count

    return int(cpu_count())


@contextmanager
def on_one_core() -> Iterator[None]:
    """For work that nobody is waiting for."""
    _thread.alone = True
    try:
        yield
    finally:
        _thread.alone = False


def for_each(items: Iterable[Item], work: Callable[[Item], Result]) -> list[Result]:
    """Side by side, for work that is mostly in NumPy or a kernel. The results are in the items' order.

    The caller works too, and waits for no helper that is busy elsewhere, so calls may nest.
    """
    left = deque(enumerate(items))
    results: dict[int, Result] = {}

    def drain() -> None:
        while True:
            try:
                place, item = left.popleft()
            except IndexError:
                return
            try:
                results[place] = work(item)
            except BaseException:
                left.clear()
                raise

    alone = len(left) < 2 or getattr(_thread, "alone", False)
    threads = 1 if alone else min(len(left), cores(), MOST_THREADS)
    helping = [_helpers.submit(drain) for _ in range(threads - 1)]
    drain()
    for helper in helping:
        if not helper.cancel():
            helper.result()
    return [results[place] for place in range(len(results))]
