"""Controls for what things are called, and for the team's own text. None of it needs a refit."""

import re
from collections.abc import Sequence
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from dashboard.shell import session
from dashboard.wording.escape import markdown, widget_label
from engine import InputError, Trial, WholeTrial
from engine.data import renaming
from engine.data.building.outcomes import THE_OUTCOME
from engine.data.guessing.naming import COMPETING_EVENT, THE_EVENT
from engine.data.renaming import Key
from engine.data.tables.durations import DAYS_IN
from engine.data.whole_trial import Endpoint

TITLE = "Names, units and text for patients"
MOST_ROWS, MOST_NAMED_LEVELS = 30, 6
_CODE = re.compile(
    r"(?:(?:arm|group|trt|treatment)[ _]?)?(?:[a-z]|-?\d+|true|false|yes|no)(?: or .*)?", re.IGNORECASE
)
_ABOUT = {
    "audience": ("Who the trial was for", "Such as: adults after surgery for stage III colon cancer."),
    "side_effects": ("Its side effects", "Without this, a patient's sheet says that they are not counted."),
    "source": ("Its source", "Such as the paper, or the trial's registration."),
}
_OF_ENDPOINT = {
    "name": ("Name of the endpoint", ""),
    "event_name": ("Name of the event", "Such as death"),
    "competing_name": ("Name of the competing event", "Such as death first"),
    "outcome_unit": ("Unit of the outcome", "Such as mmHg"),
    "time_unit": ("Unit of time", "Not stated"),
}
_PLACEHOLDERS = (THE_EVENT, THE_OUTCOME, COMPETING_EVENT)


class _Boxes:
    """Text boxes that show a trial's names, and change one as soon as it is typed."""

    def __init__(self, trial: Trial | WholeTrial, stored: str | None) -> None:
        self.trial, self._stored = trial, stored
        self.names, self.as_read = renaming.names_of(trial), renaming.names_as_read(trial)
        if problem := st.session_state.pop("naming-problem", ""):
            st.error(markdown(problem), icon=":material/error:")

    def _take(self, key: Key, widget: str) -> None:
        try:
            session.workspace().rename({key: st.session_state[widget] or ""}, self._stored)
        except InputError as error:
            st.session_state["naming-problem"] = str(error)

    def draw(self, key: Key, label: str, hint: str = "") -> None:
        widget, name, as_read = f"name-{key}", self.names[key], self.as_read[key]
        is_default = name in _PLACEHOLDERS or (name == as_read and key[0] in ("arm", "level"))
        shown = "" if is_default else name
        # Setting a box that is already right would wipe what the user is typing into it.
        if widget not in st.session_state or (st.session_state[widget] or "") != shown:
            st.session_state[widget] = (shown or None) if key[0] == "time_unit" else shown
        usual: dict[str, Any] = {"key": widget, "on_change": self._take, "args": (key, widget)}
        usual["placeholder"] = hint or as_read
        if key[0] == "about":
            st.text_area(label, max_chars=1000, height=68, **usual)
        elif key[0] == "time_unit":
            st.selectbox(label, list(dict.fromkeys(filter(None, [*DAYS_IN, name]))), index=None, **usual)
        else:
            st.text_input(widget_label(label), max_chars=80, **usual)

    def draw_all(self, boxes: dict[Key, tuple[str, str]], across: int = 3) -> None:
        for at, (key, (label, hint)) in enumerate(boxes.items()):
            if at % across == 0:
                places = st.columns(across, vertical_alignment="bottom")
            with places[at % across]:
                self.draw(key, label, hint)

    def of_arms_and_endpoints(self) -> dict[Key, tuple[str, str]]:
        """Each one's label and hint."""
        trial, arms = self.trial, renaming.arm_keys(self.trial)
        roles = [
            "the control arm",
            *(["the treated arm"] if len(arms) == 2 else (f"arm {k[1]}" for k in arms[1:])),
        ]
        boxes = {key: (f"Name of {role}", "") for key, role in zip(arms, roles, strict=True)}
        endpoints: Sequence[Trial | Endpoint] = trial.endpoints if isinstance(trial, WholeTrial) else (trial,)
        for at, endpoint in enumerate(endpoints):
            whose = (
                self.as_read.get(renaming.endpoint_key(endpoint, at, "name")) if len(endpoints) > 1 else ""
            )
            for field, (label, hint) in _OF_ENDPOINT.items():
                if field == "event_name" and endpoint.kind == "measured":
                    label, hint = "Name of the outcome", "Such as blood pressure"
                if (key := renaming.endpoint_key(endpoint, at, field)) in self.names:
                    boxes[key] = (f"{label} ({whose})" if whose else label, hint)
        return boxes

    def draw_covariates(self) -> None:
        """Of a long list, one is chosen at a time."""
        covariates = {covariate.name: covariate for covariate in self.trial.covariates}
        shown = list(covariates)
        if len(shown) > MOST_ROWS:
            shown = [st.selectbox("Covariate to describe", shown, key="described-covariate", width=400)]
        for name in shown:
            label, rest = st.columns([2, 3], vertical_alignment="top")
            with label:
                self.draw(("label", name), f"Label of {name}", name)
            with rest.container(horizontal=True):
                if ("unit", name) in self.names:
                    self.draw(("unit", name), f"Unit of {name}", "None")
                elif len(levels := renaming.level_keys(covariates[name])) <= MOST_NAMED_LEVELS:
                    for key in levels:
                        self.draw(key, f"{key[2]} means")

    def draw_about(self) -> None:
        for part, (label, hint) in _ABOUT.items():
            self.draw(("about", part), label, hint)


def _is_code(key: Key, name: str) -> bool:
    """Such as "Arm 1", "B" or "the event", which would mean nothing on a patient's sheet."""
    return name in _PLACEHOLDERS or (key[0] == "arm" and bool(_CODE.fullmatch(name)))


def has_codes(trial: Trial | WholeTrial) -> bool:
    """Whether an arm or an event is still shown as a code."""
    return any(_is_code(key, name) for key, name in renaming.names_of(trial).items())


def choose(trial: Trial | WholeTrial, plain_view: DeltaGenerator, folded: DeltaGenerator) -> None:
    """For the Data page. Names that are only codes are asked for in plain view."""
    with plain_view:
        boxes = _Boxes(trial, None)
    main = boxes.of_arms_and_endpoints()
    if session.upload() is not None:  # the Time card has it
        main = {key: box for key, box in main.items() if key[0] != "time_unit"}
    coded = {key: box for key, box in main.items() if _is_code(key, boxes.as_read[key])}
    if coded:
        with plain_view.container(border=True, gap="xsmall"):
            st.markdown("**The file gives only codes for these.** What should results call them?")
            boxes.draw_all(coded)
    fold = folded.expander(TITLE, key="names-fold", on_change="rerun")
    if fold.open:
        with fold:
            boxes.draw_all({key: box for key, box in main.items() if key not in coded})
            boxes.draw_covariates()
            boxes.draw_about()


def edit(label: str = TITLE) -> None:
    """A fold that changes the analysis on screen, for any page that has required one."""
    key = session.shown_key()
    fold = st.expander(label, key="names-fold", on_change="rerun")
    if fold.open:
        with fold:
            boxes = _Boxes(session.workspace().store.load(key).trial, key)
            st.caption("Changes show at once on every page, and are saved with the analysis.")
            boxes.draw_all(boxes.of_arms_and_endpoints())
            boxes.draw_about()
            boxes.draw_covariates()
