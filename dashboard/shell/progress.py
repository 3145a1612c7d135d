"""A background job on the page: progress, time left and Cancel, or why it stopped."""

from collections.abc import Callable

import streamlit as st

from dashboard.shell import polling
from dashboard.wording.analyses import progress_status
from dashboard.wording.escape import markdown
from dashboard.work.jobs import Job, JobQueue

POLL_SECONDS = 0.4


def _status(job: Job) -> str:
    if not job.started:
        return "Waiting for earlier work to finish"
    if job.fraction is None:
        return "Getting ready. The first run on a computer compiles the models, for up to half a minute"
    return progress_status(job.fraction, job.seconds_left())


def show(job: Job, queue: JobQueue, key: str, on_end: Callable[[], None] = st.rerun) -> bool:
    """True while the job is under way. `on_end` runs if it ends while this page is on screen."""

    def watch() -> None:
        if (job.seconds_left() or POLL_SECONDS) < POLL_SECONDS:
            job.ended.wait(POLL_SECONDS)  # rather than show a full bar until the next look
        if not job.active:
            on_end()
        with st.container(border=True, horizontal=True, vertical_alignment="center"):
            title = f"**Fitting {markdown(job.title)}** · " if job.title else ""
            st.progress(job.fraction or 0.0, title + _status(job))
            st.button("Cancel", key=f"cancel-{key}", on_click=queue.cancel, args=(job,))

    if job.active:
        with st.container(key=f"job-{key}"):
            polling.redraw_every(POLL_SECONDS, watch)
        return True
    if job.error:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.error(markdown(f"{job.title} could not be fitted. {job.error}" if job.title else job.error))
            st.button("Dismiss", key=f"dismiss-{key}", on_click=setattr, args=(job, "error", None))
    return False
