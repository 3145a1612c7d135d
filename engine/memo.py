"""Remembers small results for as long as the fit that they describe is in use."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

from engine.turns import turn

RESULTS_KEPT = 48  # for each function and fit

Function = TypeVar("Function", bound=Callable[..., Any])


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
                if len(known) > RESULTS_KEPT:
                    known.popitem(last=False)
            return result

    return cast(Function, remembered)
