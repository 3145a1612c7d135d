"""Keeps large results, such as (draws, patients) matrices, within one budget for the whole process.

Those used longest ago make room, and are worked out again if they are wanted. See `memo` for small results.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from itertools import count
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

from engine.turns import turn

BUDGET = 500 * 2**20  # bytes
MATRICES_IN_USE = 4.2  # a page needs four and some small ones: for a very large trial, that is the budget
RESULTS_KEPT = 12  # for each owner

Result = TypeVar("Result")


class _Entry(NamedTuple):
    result: Any
    cells: int
    matrices: int
    last_used: int


_entries: WeakKeyDictionary[Any, OrderedDict[Hashable, _Entry]] = WeakKeyDictionary()
_lock, _clock = threading.Lock(), count()


def _make_room(cells: int, matrices: int) -> None:
    kept = [(entry, own, key) for own in _entries.values() for key, entry in own.items()]
    largest = max([cells, *(entry.cells for entry, _, _ in kept)])
    excess = cells * matrices + sum(entry.cells * entry.matrices for entry, _, _ in kept)
    excess -= max(BUDGET // 4, int(MATRICES_IN_USE * largest))
    for entry, own, key in sorted(kept, key=lambda each: each[0].last_used):
        if excess > 0:
            excess -= entry.cells * entry.matrices
            del own[key]


def held(owner: Any, key: Hashable, compute: Callable[[], Result], cells: int, matrices: int = 1) -> Result:
    """`compute()`, which makes so many float32 `matrices` of so many `cells`, or its earlier result.

    The result is shared, so it must not be changed. It is dropped with its owner, and must not refer to it.
    """
    with turn(id(owner), key):
        with _lock:
            own = _entries.setdefault(owner, OrderedDict())
            if key in own:
                own[key] = own[key]._replace(last_used=next(_clock))
                own.move_to_end(key)
                return own[key].result
            _make_room(cells, matrices)
        result = compute()
        with _lock:
            own[key] = _Entry(result, cells, matrices, next(_clock))
            if len(own) > RESULTS_KEPT:
                own.popitem(last=False)
        return result
