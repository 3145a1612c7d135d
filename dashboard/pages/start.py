"""Start: upload a trial, open an example, or reopen an analysis."""

import streamlit as st

from dashboard.serving import visitors
from dashboard.shell import session
from dashboard.widgets import analyses
from dashboard.widgets.data_files import release
from dashboard.wording.analyses import USUAL
from dashboard.wording.escape import markdown
from dashboard.wording.notices import DISCLAIMER
from dashboard.work.examples import EXAMPLES, Example
from engine.data import Upload
from engine.data.tables.limits import MAX_FILE_BYTES

QUICK_LOOK_SECONDS = 3  # after which Results opens without it, and shows its progress


def render() -> None:
    st.title("Benefit Lens")
    st.markdown(
        "See who benefits in a randomised trial: on average, by kind of patient, and for one person. "
        "Its outcome may be a time to an event, yes or no, or measured."
    )
    _where_you_were()
    with st.container(border=True, gap="xsmall"):
        _uploader()
    for index, (column, example) in enumerate(
        zip(st.columns(len(EXAMPLES), border=True), EXAMPLES, strict=True)
    ):
        with column:
            _example(example, index)
    analyses.show()
    st.caption(DISCLAIMER)


def _where_you_were() -> None:
    upload = session.upload()
    if upload is not None:
        session.link("data", f"Carry on with {markdown(upload.name)}")


def _uploader() -> None:
    st.markdown("#### Your own trial")
    file = st.file_uploader(
        f"A table of patients, up to {MAX_FILE_BYTES // 2**20} MB: CSV, Excel, SAS, SPSS, Stata, R or "
        "Parquet. Or a saved `.lens` analysis.",
        key=f"trial-file-{st.session_state.get('taken-file')}",
    )
    shared = visitors.current().deployment.shared
    st.caption(f"Your data stay on this {'server, hidden from other visitors' if shared else 'computer'}.")
    if file is None:
        return
    space = session.workspace()
    with session.errors_shown():
        is_analysis = file.name.lower().endswith(".lens")
        if is_analysis:
            space.open(space.store.add_file(file.name, file.getvalue()))
        else:
            space.set_upload(Upload(file.name, file.getvalue()))
        st.session_state["taken-file"] = file.file_id
        release(file)
        session.go("results" if is_analysis else "data")


def _example(example: Example, index: int) -> None:
    st.markdown(f"#### {markdown(example.title)}")
    st.markdown(markdown(example.description))
    st.caption(markdown(example.credit))
    with st.container(horizontal=True, height="stretch", vertical_alignment="bottom"):
        to_results = st.button("Open example", type="primary", key=f"example-{index}")
        to_data = st.button("See its data", key=f"example-data-{index}")
    if to_results or to_data:
        space, trial = session.workspace(), example.read()
        space.close()
        space.set_upload(example.upload())
        space.set_trial(trial)
        if to_results:
            space.run_quick_look_first(trial, USUAL)
            with st.spinner("Fitting a quick look…"):
                space.wait_for_fit(QUICK_LOOK_SECONDS)
        session.go("results" if to_results else "data")
