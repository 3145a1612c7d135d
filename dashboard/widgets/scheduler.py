"""The setting that sends the refits of the Checks page to a Dask cluster."""

import streamlit as st

from dashboard.serving import visitors
from dashboard.shell import session
from dashboard.wording.escape import markdown


def choose_scheduler() -> None:
    deployment, space = visitors.current().deployment, session.workspace()
    # A visitor who could type an address could make a shared server connect to anything.
    if not deployment.shared and not deployment.scheduler:

        def store() -> None:
            space.scheduler = st.session_state["scheduler"].strip() or None

        st.text_input(
            "Dask scheduler for tuning and validation",
            space.scheduler or "",
            placeholder="None: they run on this computer",
            key="scheduler",
            on_change=store,
            help="An address such as `tcp://10.0.0.5:8786`. This sends patient data to its workers.",
        )
    if address := session.scheduler():
        st.warning(markdown(f"Tuning and validation send patient data to the workers of {address}."))
