"""The Data page's controls for files: the sheet, a joined file, and what settles an ambiguity."""

from contextlib import suppress
from dataclasses import replace

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.uploaded_file_manager import UploadedFile

from dashboard.shell import session
from dashboard.widgets.data_controls import Unanswered, once, pick
from dashboard.wording.escape import markdown, widget_label
from engine import InputError
from engine.data import Roles, Upload
from engine.data.building import joining
from engine.data.formats import read_table, sheet_names
from engine.data.guessing import guess
from engine.data.tables.limits import MAX_FILE_BYTES
from engine.data.tables.table import Table

_NOTATION = {
    "decimal": ("Decimal mark", {"point": "Point: 1,234.5", "comma": "Comma: 1.234,5"}),
    "dates": ("Dates", {"day-first": "Day first: 31/12/2020", "month-first": "Month first: 12/31/2020"}),
    "encoding": (
        "Text encoding",
        {
            "utf-8": "UTF-8",
            "cp1252": "Western European",
            "cp1250": "Central European",
            "cp1251": "Cyrillic",
            "cp1253": "Greek",
            "cp1254": "Turkish",
            "mac_roman": "Mac Roman",
            "cp932": "Japanese",
            "gb18030": "Chinese",
            "cp949": "Korean",
        },
    ),
}


def notation() -> Roles:
    """What `choose_notation` was told. It is drawn last, beside the error that calls for it."""
    return Roles(**{name: session.kept(f"data.{name}.None") for name in _NOTATION})


def settles(message: str) -> bool:
    return any(f"(--{name}" in message for name in _NOTATION)


def choose_notation() -> None:
    for place, (name, (label, options)) in zip(st.columns(3), _NOTATION.items(), strict=True):
        with place:
            pick(label, name, list(options), None, format_func=options.get, placeholder="As the file shows")


def _likely_sheet(upload: Upload) -> str | None:
    with suppress(InputError):
        return read_table(upload).sheet
    return None


def read(upload: Upload, roles: Roles, slot: str) -> Table:
    """The file's table, with a choice of sheet if it has several."""
    sheets, sheet = once(f"{slot}.sheets", upload, lambda: sheet_names(upload)), None
    if len(sheets) > 1:
        likely = once(f"{slot}.likely", upload, lambda: _likely_sheet(upload))
        sheet = pick(
            f"Sheet or table of {widget_label(upload.name)}", f"{slot}.sheet", sheets, likely, width=400
        )
        if sheet is None:
            raise Unanswered("Choose the sheet that holds the patients.")
    reading = Roles(sheet=sheet, decimal=roles.decimal, encoding=roles.encoding)
    return once(slot, (upload, reading), lambda: read_table(upload, reading))


def release(file: UploadedFile) -> None:
    """Streamlit would keep its own copy of an upload until the tab closed, whatever the user deleted."""
    context = get_script_run_ctx()
    if context is not None and (remove := getattr(context.uploaded_file_mgr, "remove_file", None)):
        remove(context.session_id, file.file_id)


def _joined_upload() -> Upload | None:
    """An uploader forgets its file on a reload, so the file is kept here."""
    joined = session.kept("data.joined")
    if joined is None:
        file = st.file_uploader(
            "A file with one row a patient, such as ADSL",
            key="joined-file",
            max_upload_size=MAX_FILE_BYTES // 2**20,
        )
        if file is not None:
            session.keep("data.joined", Upload(file.name, file.getvalue()))
            release(file)
            st.rerun()
        return None
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"Joined to **{markdown(joined.name)}**", width="content")
        if st.button("Remove this file"):
            session.keep("data.joined", None)
            st.rerun()
    return joined


def join(table: Table, roles: Roles) -> tuple[Table, Roles, str | None]:
    """The table with a second file's columns, if one is given, and that file's name."""
    wanted = guess.is_adam(table) or table.find("USUBJID") is not None or session.kept("data.joined")
    with st.expander("Add covariates from a second file", expanded=bool(wanted)):
        joined = _joined_upload()
        if joined is None:
            return table, roles, None
        second = read(joined, roles, "second")
        shared = [name for name in table.columns if second.find(name)]
        key = pick("Match patients on", "join_on", shared, joining.shared_id(table, second), width=400)
    both = once("join", (table, second, key), lambda: joining.join(table, second, key, joined.name))
    return both, replace(roles, join_on=key, join_sheet=second.sheet), joined.name
