"""How a page says what its reader may ask for next, so that it is worked out meanwhile."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from functools import partial
from typing import TypeVar

from dashboard.questions.view import TrialView, View
from dashboard.shell.widget_state import tab
from engine.analysis.measures import relative_measure, scales_of

# Draws × patients. Beyond this, what was worked out ahead would push what is on show out of memory.
MOST_CELLS = 7_000_000

Given = TypeVar("Given", bound=TrialView)


def may_need(work: Callable[[Given], object], view: Given, name: Hashable = None) -> None:
    """Have `work(view)` called once the page is drawn. Work that is made anew on each run needs a `name`."""
    shown = tab()
    if isinstance(view, View) and view.fit.kept * len(view.trial) <= MOST_CELLS:
        where = shown.fit_key, shown.comparison, view.fit.settings.model, view.measure, view.by
        shown.ahead[*where, name or work] = partial(work, view)


def on_other_scales(view: View) -> Iterator[View]:
    others = (scale for scale in scales_of(view.fit) if scale != view.measure.scale)
    return (replace(view, measure=view.measure.on(scale)) for scale in others)


def with_other_models(view: View) -> Iterator[View]:
    for fit in view.fit.alternatives.values():
        has_scale = view.measure.scale in scales_of(fit)
        yield replace(
            view, fit=fit, measure=view.measure if has_scale else relative_measure(fit, view.horizon)
        )
