"""Long work in background threads, queued so that together it stays within the machine's cores."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from engine import Cancelled, InputError

Progress = Callable[[float], None]
Work = Callable[[Progress, threading.Event], object]

UNEXPECTED = (
    "Something went wrong inside Benefit Lens. Your data and analyses are unharmed. "
    "The details are in the terminal where it was started."
)
OUT_OF_MEMORY = "This computer ran out of memory. Close other programs, or keep fewer draws, and try again."


def explain(error: Exception) -> str:
    """What to tell the user about a failure. One that is our fault is logged with its traceback."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return OUT_OF_MEMORY
    logging.getLogger("benefitlens").error("Unexpected error", exc_info=error)
    return UNEXPECTED


@dataclass(eq=False)
class Job:
    title: str
    cores: int
    unasked: bool = False  # nobody is waiting for it, so it is cancelled when other work is asked for
    gave_way: bool = False
    fraction: float | None = None  # None until the work first reports
    started: bool = False
    error: str | None = None
    cancelled: threading.Event = field(default_factory=threading.Event)
    ended: threading.Event = field(default_factory=threading.Event)
    _first_report: tuple[float, float] | None = None  # when, and the fraction done by then

    @property
    def active(self) -> bool:
        return not (self.ended.is_set() or self.cancelled.is_set())

    def report(self, fraction: float) -> None:
        if self._first_report is None:
            self._first_report = (time.monotonic(), fraction)
        self.fraction = min(1.0, max(fraction, self.fraction or 0.0))

    def seconds_left(self) -> float | None:
        """Judged from the first report on, so that queueing and compiling do not count."""
        if self._first_report is None or self.fraction is None:
            return None
        since, already = self._first_report
        elapsed, advance = time.monotonic() - since, self.fraction - already
        return elapsed * (1 - self.fraction) / advance if advance > 0 and elapsed > 0.5 else None


class JobQueue:
    """First come, first served; but work that nobody asked for gives way to the rest."""

    def __init__(self, cores: int) -> None:
        self.cores = cores
        self._jobs: list[Job] = []  # running, then waiting
        self._changed = threading.Condition()
        self._submitting = threading.local()

    @property
    def busy(self) -> bool:
        return bool(self._jobs)

    @property
    def has_asked_work(self) -> bool:
        return any(not job.unasked for job in list(self._jobs))

    @contextmanager
    def unasked(self) -> Iterator[None]:
        """The jobs that this thread submits within the block are ones that nobody asked for."""
        self._submitting.unasked = True
        try:
            yield
        finally:
            self._submitting.unasked = False

    def submit(self, title: str, work: Work, cores: int) -> Job:
        job = Job(title, min(cores, self.cores), getattr(self._submitting, "unasked", False))
        with self._changed:
            for other in self._jobs:
                if other.unasked and other.active and not job.unasked:
                    other.gave_way = True
                    self.cancel(other)
            self._jobs.append(job)
        threading.Thread(target=self._run, args=(job, work), daemon=True).start()
        return job

    def cancel(self, job: Job) -> None:
        with self._changed:
            job.cancelled.set()
            self._changed.notify_all()

    def cancel_all(self) -> None:
        for job in list(self._jobs):
            self.cancel(job)

    def break_quiet(self) -> None:
        """For work that needs the cores and is no job, such as drawing a page."""
        with self._changed:
            self._changed.notify_all()

    def wait_for_quiet(self, seconds: float) -> None:
        """Return once there has been no job, and no call of `break_quiet`, for this long."""
        with self._changed:
            while self._changed.wait(seconds) or self._jobs:
                pass

    def _has_room(self, job: Job) -> bool:
        return sum(other.cores for other in self._jobs[: self._jobs.index(job) + 1]) <= self.cores

    def _run(self, job: Job, work: Work) -> None:
        try:
            with self._changed:
                self._changed.wait_for(lambda: job.cancelled.is_set() or self._has_room(job))
            if not job.cancelled.is_set():
                job.started = True
                work(job.report, job.cancelled)
        except Cancelled:
            job.cancelled.set()
        except Exception as error:
            job.error = explain(error)
        finally:
            with self._changed:
                self._jobs.remove(job)
                job.ended.set()
                self._changed.notify_all()
