"""Works out what the next click may need while the reader reads. The engine remembers what it finds."""

import threading
import time
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress

from dashboard.work.jobs import JobQueue
from engine.parallel import on_one_core

Steps = Mapping[Hashable, Callable[[], object]]

DRAWING_SECONDS = 0.35  # for which the browser has the cores to itself


class LookAhead:
    """One for the server, which follows the page that was drawn last and gives way to any job."""

    def __init__(self, queue: JobQueue) -> None:
        self._queue = queue
        self._current = object()
        self._working = threading.Lock()

    def stop(self) -> None:
        """After the step that is under way."""
        self._current = object()

    def start(self, steps: Steps, done: set[Hashable]) -> None:
        """Take, in order, the steps that are not in `done`, and add them to it."""
        self._current = turn = object()
        if steps.keys() - done:
            threading.Thread(target=self._take, args=(steps, done, turn), daemon=True).start()

    def _take(self, steps: Steps, done: set[Hashable], turn: object) -> None:
        time.sleep(DRAWING_SECONDS)
        with self._working, on_one_core():
            for name, step in steps.items():
                if self._current is not turn or self._queue.busy:
                    return
                if name not in done:
                    with suppress(Exception):  # the page that needs it will meet the same error, and say so
                        step()
                    done.add(name)
