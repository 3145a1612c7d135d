"""A command that keeps its user waiting says why, on standard error."""

import logging
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

SILENT_SECONDS = 1.5


class _SayOnce(logging.Handler):
    """A model has several kernels, and each announces that it is being compiled."""

    said = False

    def emit(self, record: logging.LogRecord) -> None:
        if not self.said:
            self.said = True
            print(record.getMessage(), file=sys.stderr, flush=True)


@contextmanager
def compiling_announced() -> Iterator[None]:
    log, handler = logging.getLogger("benefitlens.compiling"), _SayOnce()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)


@contextmanager
def saying(doing: str) -> Iterator[None]:
    """Says what the block is doing, but only if it turns out to be slow."""
    timer = threading.Timer(SILENT_SECONDS, print, [f"{doing}..."], {"file": sys.stderr, "flush": True})
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
