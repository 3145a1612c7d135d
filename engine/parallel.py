"""How much of the machine a computation may use."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

MOST_THREADS = 4  # for passes over large arrays, which soon wait on memory

Item = TypeVar("Item")


def cores() -> int:
    """The cores that this process may use, container limits included."""
    from joblib import cpu_count

    return int(cpu_count())


def for_each(items: Iterable[Item], work: Callable[[Item], object]) -> None:
    """Side by side, for work that is mostly in NumPy or a kernel and writes to its own part of an array."""
    items = list(items)
    threads = min(len(items), cores(), MOST_THREADS) if len(items) > 1 else 1
    if threads == 1:
        for item in items:
            work(item)
    else:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(work, items))
