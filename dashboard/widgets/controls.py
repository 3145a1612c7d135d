"""The widgets behind an analysis's own controls."""

from collections.abc import Mapping, Sequence
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from dashboard.questions.view import Controls
from dashboard.shell import session
from dashboard.widgets import choice, validation
from dashboard.widgets.measure import CONTROL_WIDTH
from dashboard.wording.escape import markdown, widget_label
from engine.posterior.fit import Fit

MOST_CHOSEN = 12


class PageControls(Controls):
    """Drawn in `place`, or else in a row where the first of them is asked for."""

    def __init__(self, place: DeltaGenerator | None = None) -> None:
        self._place = place

    @property
    def _row(self) -> DeltaGenerator:
        if self._place is None:
            self._place = st.container(horizontal=True, vertical_alignment="bottom")
        return self._place

    def one(self, label: str, key: str, options: Mapping[Any, str], default: Any) -> Any:
        with self._row:
            return choice.one(widget_label(label), key, options, default, width=CONTROL_WIDTH)

    def several(self, label: str, key: str, options: Mapping[Any, str], default: Sequence[Any]) -> list[Any]:
        with self._row:
            return choice.several(widget_label(label), key, options, default, max_selections=MOST_CHOSEN)

    def number(self, label: str, key: str, default: float, step: float, least: float | None = None) -> float:
        key = session.remembered(key, default)
        return self._row.number_input(
            widget_label(label), min_value=least, step=step, format="%g", key=key, width=520
        )

    def span(self, label: str, first: int, last: int) -> tuple[int, int]:
        return self._row.slider(widget_label(label), first, last, (first, last), format="localized")

    def offer_refit(self, label: str, explanation: str, **changed_settings: Any) -> None:
        if self._row.button(widget_label(label), help=markdown(explanation) or None):
            session.refit(**changed_settings)

    def offer_held_out(self, fit: Fit, label: str, horizon: float) -> None:
        validation.offer_held_out(fit, label, horizon)

    def note(self, text: str) -> None:
        st.info(markdown(text))
