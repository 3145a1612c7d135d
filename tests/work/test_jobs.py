import threading
import time

import pytest

from dashboard.work import jobs
from dashboard.work.jobs import Job, JobQueue
from engine import Cancelled, InputError

WAIT = 20


class Held:
    """Work that runs until it is released or cancelled."""

    def __init__(self):
        self.began, self.release = threading.Event(), threading.Event()

    def __call__(self, progress, cancel):
        self.began.set()
        while not self.release.wait(0.005):
            if cancel.is_set():
                raise Cancelled


def test_jobs_queue_in_order_within_the_cores():
    queue, works = JobQueue(cores=3), [Held() for _ in range(3)]
    submitted = [queue.submit("", work, cores) for work, cores in zip(works, (2, 2, 1), strict=True)]
    assert works[0].began.wait(WAIT)
    assert not works[1].began.wait(0.1)
    assert not works[2].began.is_set(), "a small job must not starve the large one ahead of it"
    works[0].release.set()
    assert works[1].began.wait(WAIT) and works[2].began.wait(WAIT)
    queue.cancel_all()
    assert all(job.ended.wait(WAIT) and job.error is None for job in submitted)


def test_a_cancelled_job_in_the_queue_never_runs_and_frees_its_place():
    queue, works = JobQueue(cores=1), [Held() for _ in range(3)]
    first, second, third = (queue.submit("", work, cores=8) for work in works)
    queue.cancel(second)
    assert not second.active and second.ended.wait(WAIT)
    queue.cancel(first)
    assert works[2].began.wait(WAIT) and not works[1].began.is_set()
    queue.cancel(third)


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (InputError("No events."), "No events."),
        (MemoryError(), jobs.OUT_OF_MEMORY),
        (KeyError(7), jobs.UNEXPECTED),
    ],
)
def test_a_failure_becomes_a_plain_message(error, message):
    def work(progress, cancel):
        raise error

    job = JobQueue(cores=1).submit("", work, cores=1)
    assert job.ended.wait(WAIT) and job.error == message


def test_time_left_ignores_the_wait_before_the_first_report(monkeypatch):
    job, now = Job("", cores=1), 500.0
    monkeypatch.setattr(jobs.time, "monotonic", lambda: now)
    job.report(0.1)
    assert job.seconds_left() is None
    now += 6
    job.report(0.4)
    job.report(0.39)  # a slower chain reporting late
    assert job.seconds_left() == pytest.approx(12)


def test_the_wait_for_quiet_lasts_while_pages_are_being_drawn():
    queue = JobQueue(cores=1)
    waiting = threading.Thread(target=queue.wait_for_quiet, args=(1.0,))
    waiting.start()
    for _ in range(60):
        queue.break_quiet()
        time.sleep(0.02)
    assert waiting.is_alive()
    waiting.join(WAIT)
    assert not waiting.is_alive()


def test_work_that_nobody_asked_for_gives_way():
    queue = JobQueue(cores=1)
    with queue.unasked():
        idle = [queue.submit("", lambda progress, cancel: cancel.wait(30), 1) for _ in range(2)]
    assert all(job.active for job in idle) and not queue.has_asked_work
    asked = queue.submit("", lambda progress, cancel: None, 1)
    assert asked.ended.wait(10) and not asked.cancelled.is_set()
    assert all(job.gave_way and not job.active for job in idle)
