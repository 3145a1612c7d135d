"""All that is kept in memory to save time: fits (`RecentlyUsed`), and results that last as long as their fit.

Large results share one budget (`held`), and small ones are counted (`memo`). Those used longest ago make
room, and are worked out again if they are wanted. Threads share them.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager
from functools import wraps
from itertools import count
from typing import Any, Generic, NamedTuple, Protocol, TypeVar, cast
from weakref import WeakKeyDictionary, WeakValueDictionary

BUDGET = 500 * 2**20  # bytes
MATRICES_IN_USE = 4.2  # a page needs four and some small ones: for a very large trial, that is the budget
RESULTS_KEPT = 12  # of each size, for each owner
MEMOS_KEPT = 48  # for each function and fit
FITS_BUDGET = 400 * 2**20  # bytes
FITS_ALWAYS_KEPT = 2  # the two sides of a comparison, however large

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")


class _Weighed(Protocol):
    @property
    def nbytes(self) -> int: ...


Kept = TypeVar("Kept", bound=_Weighed)


class _Entry(NamedTuple):
    result: Any
    cells: int
    matrices: int
    last_used: int


_entries: WeakKeyDictionary[Any, OrderedDict[Hashable, _Entry]] = WeakKeyDictionary()
_lock, _clock = threading.Lock(), count()
_turns: WeakValueDictionary[Hashable, threading.Semaphore] = WeakValueDictionary()
_turns_lock = threading.Lock()


def turn(*result: Hashable) -> AbstractContextManager[bool]:
    """Threads that want the same result take turns, so that the later one finds it made."""
    with _turns_lock:
        return _turns.setdefault(result, threading.Semaphore())


def _make_room(owner: Any, cells: int, matrices: int) -> None:
    """The owner may itself be a held result. It stays, or what is made for it would be lost with it."""
    kept = [(entry, own, key) for own in _entries.values() for key, entry in own.items()]
    sizes = [(cells, matrices), *((entry.cells, entry.matrices) for entry, _, _ in kept)]
    largest, weights = max(sizes)[0], [size * count for size, count in sizes]
    half = max(BUDGET // 8, int(MATRICES_IN_USE / 2 * largest))  # in cells, of four bytes
    # However heavy one result is, half of the budget is left for those that are made from it.
    excess = sum(weights) - max(half, *weights) - half
    for entry, own, key in sorted(kept, key=lambda each: each[0].last_used):
        if excess > 0 and entry.result is not owner:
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
            _make_room(owner, cells, matrices)
        result = compute()
        with _lock:
            own[key] = _Entry(result, cells, matrices, next(_clock))
            alike = [other for other, entry in own.items() if entry.cells == cells]
            if len(alike) > RESULTS_KEPT:
                del own[alike[0]]
        return result


def memo(function: Function) -> Function:
    """Cache `function(fit, *hashable_arguments)`.

    Callers share the result, so they must not change it. It must not refer to the fit, which would then
    never be freed.
    """
    results: WeakKeyDictionary[Any, OrderedDict[Any, Any]] = WeakKeyDictionary()
    lock = threading.Lock()

    @wraps(function)
    def remembered(fit: Any, *args: Any, **kwargs: Any) -> Any:
        key = (args, tuple(sorted(kwargs.items())))
        with turn(function, id(fit), key):
            with lock:
                known = results.setdefault(fit, OrderedDict())
                if key in known:
                    known.move_to_end(key)
                    return known[key]
            result = function(fit, *args, **kwargs)
            with lock:
                known[key] = result
                if len(known) > MEMOS_KEPT:
                    known.popitem(last=False)
            return result

    return cast(Function, remembered)


class RecentlyUsed(Generic[Kept]):
    """The most recently used fits, by any key, within a limit on their bytes."""

    def __init__(self, limit: int = FITS_BUDGET) -> None:
        self._limit, self._lock = limit, threading.Lock()
        self._fits: OrderedDict[Hashable, Kept] = OrderedDict()

    def __contains__(self, key: Hashable) -> bool:
        return key in self._fits

    def get(self, key: Hashable) -> Kept | None:
        with self._lock:
            if key not in self._fits:
                return None
            self._use(key)
            return self._fits[key]

    def put(self, key: Hashable, fit: Kept) -> None:
        with self._lock:
            self._fits[key] = fit
            self._use(key)

    def drop(self, key: Hashable) -> None:
        with self._lock:
            self._fits.pop(key, None)

    def _use(self, key: Hashable) -> None:
        """A fit grows as it is asked for predictions, so all are weighed again."""
        fits = self._fits
        fits.move_to_end(key)
        while len(fits) > FITS_ALWAYS_KEPT and sum(fit.nbytes for fit in fits.values()) > self._limit:
            fits.popitem(last=False)
