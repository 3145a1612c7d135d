"""The answers that Results opens with, and the held-out validation that starts by itself for the third."""

import os
from collections.abc import Callable, Mapping, Sequence

import streamlit as st

from dashboard.questions.answers import FOURTH_QUESTION, WITH_CARE, Answer, can_be_validated
from dashboard.shell import polling, session
from dashboard.wording.escape import markdown
from dashboard.work.jobs import Job, Work
from engine.posterior.fit import Fit
from engine.validation import held_out
from engine.validation.records import HELD_OUT
from engine.validation.refits import Runner

SWITCH = "BENEFITLENS_VALIDATE"  # an environment variable: 0 leaves validation to be asked for
MOST_SECONDS = 60
POLL_SECONDS = 1.0
QUESTION_WIDTH = 170
PAGES = (None, "who_benefits", "checks")  # that hold each answer's evidence


def show(answers: Sequence[Answer], show_warnings: Callable[[], None], validating: Sequence[Job]) -> None:
    """Each question beside its answer. A question leads to the page of its evidence."""
    *others, trust = answers
    if trust.headline.startswith(WITH_CARE) and not session.shows_quick_look():
        trust = trust._replace(headline=f"{WITH_CARE}.")  # the warnings beneath it say why, in full
    with st.container(gap="xsmall"):
        for number, (answer, page) in enumerate(zip((*others, trust), PAGES, strict=True)):
            with st.container(horizontal=True, key=f"answer-{number}"):
                with st.container(width=QUESTION_WIDTH):
                    if page is None:
                        st.markdown(answer.question)
                    else:
                        session.link(page, answer.question)
                with st.container(gap="xsmall"):
                    st.markdown(_as_markdown(answer))
                    if answer is trust:
                        _wait_for(validating)
                        show_warnings()
        with st.container(key="answer-patient"):
            session.link("patient", FOURTH_QUESTION)


def _as_markdown(answer: Answer) -> str:
    """The headline has a line to itself, and a sentence that opens with a figure starts another."""
    text = f"**{markdown(answer.headline)}**"
    for place, sentence in enumerate(answer.detail):
        text += ("  \n" if not place or sentence[0].isdigit() else " ") + markdown(sentence)
    return text


def validate_unasked(fits: Mapping[tuple[int, ...], Fit]) -> list[Job]:
    """Starts held-out validation of these comparisons where it is quick, and gives the jobs under way.

    It stays on this machine, gives way to any work that is asked for, and starts again after that.
    """
    space, key = session.workspace(), session.shown_key()
    waiting = {
        place: fit for place, fit in fits.items() if HELD_OUT not in fit.checks and can_be_validated(fit)
    }
    names = {place: (key, (place, fit.settings.model, HELD_OUT)) for place, fit in waiting.items()}
    is_quick = sum(map(held_out.seconds_needed, waiting.values())) < MOST_SECONDS
    if is_quick and os.environ.get(SWITCH) != "0" and not session.awaits_fit():
        for place, fit in waiting.items():
            earlier = space.checks.get(names[place])
            if earlier is None or (earlier.gave_way and not space.queue.has_asked_work):
                with space.queue.unasked():
                    space.start_check(key, HELD_OUT, _validation(fit), fit.settings.model, place)
    return [job for name in names.values() if (job := space.checks.get(name)) and job.active]


def _wait_for(jobs: Sequence[Job]) -> None:
    """Draws the page again when they have ended."""

    def watch() -> None:
        if not any(job.active for job in jobs):
            st.rerun()
        st.caption("Testing its predictions now…")

    if jobs:
        polling.redraw_every(POLL_SECONDS, watch)


def _validation(fit: Fit) -> Work:
    return lambda progress, cancel: held_out.validate(fit, Runner(None, progress, cancel))
