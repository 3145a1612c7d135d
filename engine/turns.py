"""Lets threads that want the same result take turns, so that the later one finds it made."""

import threading
from collections.abc import Hashable
from contextlib import AbstractContextManager
from weakref import WeakValueDictionary

_turns: WeakValueDictionary[Hashable, threading.Semaphore] = WeakValueDictionary()
_lock = threading.Lock()


def turn(*result: Hashable) -> AbstractContextManager[bool]:
    with _lock:
        return _turns.setdefault(result, threading.Semaphore())
