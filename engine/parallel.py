"""How much of the machine a computation may use."""

from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

MOST_THREADS = 4  # for passes over large arrays, which soon wait on memory

Item = TypeVar("Item")
Result = TypeVar("Result")

_helpers = ThreadPoolExecutor(MOST_THREADS - 1, "for_each")


@cache
def cores() -> int:
    """The cores that this process may use, container limits included."""
    from joblib import cpu_count

    return int(cpu_count())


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

    threads = 1 if len(left) < 2 else min(len(left), cores(), MOST_THREADS)
    helping = [_helpers.submit(drain) for _ in range(threads - 1)]
    drain()
    for helper in helping:
        if not helper.cancel():
            helper.result()
    return [results[place] for place in range(len(results))]
