"""The list of finished analyses: reopen, save under a name, download or delete."""

import re
from datetime import datetime
from functools import partial

import streamlit as st

from dashboard.shell import session
from dashboard.wording.escape import markdown
from dashboard.work.store import MAX_NAME, Entry

SHOWN_AT_FIRST = 8


def show() -> None:
    entries = session.workspace().store.entries()
    if not entries:
        return
    st.subheader("Your analyses")
    st.caption(
        "A downloaded `.lens` file holds the patients' data. Share it only as you would the trial file."
    )
    saved = [entry for entry in entries if entry.saved]
    recent = [entry for entry in entries if not entry.saved]
    for heading, group in (
        ("**Saved**, until you delete them", saved),
        ("**Recent**, until the space is needed. Save one to keep it", recent),
    ):
        if group:
            st.markdown(heading)
            _rows(group)


def file_stem(key: str) -> str:
    """An analysis's name, fit for the files that are downloaded from it."""
    entry = session.workspace().store.entry(key)
    return as_file_name(entry.name if entry else "")


def as_file_name(name: str) -> str:
    return re.sub(r"[^\w.]+", "-", name).strip("-.") or "analysis"


def _rows(entries: list[Entry]) -> None:
    for entry in entries[:SHOWN_AT_FIRST]:
        _row(entry)
    older = entries[SHOWN_AT_FIRST:]
    if older and st.toggle(f"Show {len(older)} older", key=f"older-{older[0].saved}"):
        for entry in older:
            _row(entry)


def _row(entry: Entry) -> None:
    space = session.workspace()
    with st.container(border=True, horizontal=True, vertical_alignment="center", key=f"analysis-{entry.key}"):
        with st.container(gap=None):
            badge = " :green-badge[open]" if entry.key == space.open_key else ""
            st.markdown(f"**{markdown(entry.name)}**{badge}")
            when = f"{datetime.fromtimestamp(entry.created):%d %b %Y, %H:%M} · " if entry.created else ""
            st.caption(markdown(when + entry.description))
            if entry.problem:
                st.warning(markdown(f"In memory only: download it now. {entry.problem}"))
        opening = st.button("Open", key=f"open-{entry.key}")
        naming = st.button("Rename" if entry.saved else "Save", key=f"name-{entry.key}")
        st.download_button(
            "Download",
            partial(space.store.contents, entry.key),
            file_name=f"{file_stem(entry.key)}.lens",
            mime="application/octet-stream",
            on_click="ignore",
            key=f"download-{entry.key}",
        )
        deleting = st.button("Delete", key=f"delete-{entry.key}")
    if naming:
        _ask_name(entry)
    elif deleting:
        _confirm_deletion(entry)
    elif opening:
        with session.errors_shown():  # a damaged file must not take the rest of the list with it
            space.open(entry.key)
            session.go("results")


@st.dialog("Name this analysis")
def _ask_name(entry: Entry) -> None:
    with st.form("naming", border=False):
        name = st.text_input("Name", entry.name, max_chars=MAX_NAME)
        if st.form_submit_button("Save", type="primary"):
            with session.errors_shown():
                session.workspace().store.save(entry.key, name)
                st.rerun()


@st.dialog("Delete this analysis?")
def _confirm_deletion(entry: Entry) -> None:
    st.markdown(f"**{markdown(entry.name)}** and the patient data in it will be deleted for good.")
    file = entry.origin.partition(": ")[0]
    entries = session.workspace().store.entries()
    if any(other.key != entry.key and other.origin.partition(": ")[0] == file for other in entries):
        st.caption("Your other analyses of this file hold the same patients, until you delete those too.")
    with st.container(horizontal=True):
        if st.button("Keep it"):
            st.rerun()
        if st.button("Delete", type="primary"):
            with session.errors_shown():
                session.workspace().delete(entry.key)
                st.rerun()
