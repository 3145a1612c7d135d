"""Progress on standard error, for the commands that take a while."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from dashboard.wording.analyses import progress_status
from dashboard.work.jobs import Job, Progress


@contextmanager
def progress_line(title: str) -> Iterator[Progress]:
    """Yields a `progress` callback. A terminal gets one line that updates; a log, a line each quarter."""
    job, lock = Job(title, cores=1), threading.Lock()
    live = sys.stderr.isatty()
    steps, shown = (100 if live else 4), -1

    def report(fraction: float) -> None:
        nonlocal shown
        with lock:
            job.report(fraction)
            if int(fraction * steps) > shown:
                shown = int(fraction * steps)
                line = f"{title}: {progress_status(fraction, job.seconds_left())}"
                print(
                    f"\r{line:<70}" if live else line, end="" if live else "\n", file=sys.stderr, flush=True
                )

    try:
        yield report
    finally:
        if live and shown >= 0:
            print(file=sys.stderr)
