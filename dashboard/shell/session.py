"""All that a page may ask of the running application."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NoReturn

import streamlit as st

import engine
from dashboard.serving import visitors
from dashboard.shell import address, navigation, origin, polling, progress
from dashboard.shell.widget_state import tab
from dashboard.wording.analyses import CHANGED_SINCE
from dashboard.wording.escape import markdown
from dashboard.work import choices
from dashboard.work.jobs import Work, explain
from dashboard.work.workspace import Remembered, Workspace

if TYPE_CHECKING:
    from engine.data import Upload


class PageEnded(Exception):
    """The page has said all it can. Unlike `st.stop`, this lets the application finish the run."""


def show_error(error: Exception) -> bool:
    """Also Streamlit's hook for errors in callbacks and fragments, where True hides its own display."""
    if not isinstance(error, PageEnded):
        st.error(markdown(explain(error)), icon=":material/error:")
    return True


@contextmanager
def errors_shown() -> Iterator[None]:
    """Show an error from this block in plain words, and carry on with the rest of the page."""
    try:
        yield
    except Exception as error:
        show_error(error)


def workspace() -> Workspace:
    return address.workspace()


def upload() -> Upload | None:
    return workspace().upload


def trial() -> engine.Trial | engine.WholeTrial | None:
    """The trial as the Data page read it or, with no upload, that of the analysis that was opened."""
    return workspace().trial


def set_trial(trial: engine.Trial | engine.WholeTrial | None) -> None:
    workspace().set_trial(trial)


def _remembered_here() -> Remembered:
    return workspace().inputs if tab().page in navigation.INPUT_PAGES else workspace().views


def keep(key: str, value: Any) -> None:
    """Values of Data and Model last until a new file; those of other pages, until other data are fitted."""
    tab().collect(key)
    _remembered_here().values[key] = value


def kept(key: str, default: Any = None) -> Any:
    tab().collect(key)
    return _remembered_here().values.get(key, default)


def remembered(key: str, default: Any) -> str:
    """The `key=` for a widget whose value is `kept(key)`. Give the widget no default of its own."""
    return tab().widget_key(_remembered_here(), key, default)


def go(page: str) -> NoReturn:
    polling.stop()
    st.switch_page(navigation.page(page))


def link(page: str, label: str) -> None:
    st.page_link(navigation.page(page), label=label, icon=":material/arrow_forward:", icon_position="right")


def send_back() -> NoReturn:
    """End a page that was visited too early, with the next step and a link to it."""
    if trial() is not None:
        st.info("The trial is loaded, but there is no fit to show. Choose the model and press Run.")
        link("model", "Go to Model")
    elif upload() is not None:
        st.info("The file has not been read as a trial yet. Say which column is which on the Data page.")
        link("data", "Go to Data")
    else:
        st.info("No trial is loaded yet. Upload one, or open an example or a saved analysis.")
        link("start", "Go to Start")
    raise PageEnded


def require_analysis() -> engine.Fit | engine.WholeFit:
    """The open analysis, to be given to `introduce`. With none, the page ends here."""
    tab().comparison = ()
    tab().fit_key, analysis = workspace().opened()
    if analysis is None:
        if not awaits_fit():
            send_back()
        st.info(
            "The results will appear here as soon as the fit has finished. It is safe to leave this page."
        )
        raise PageEnded
    return analysis


def require_fit() -> engine.Fit:
    return introduce(require_analysis())


def introduce(analysis: engine.Fit | engine.WholeFit) -> engine.Fit:
    """The comparison and model that the user has chosen, under lines that say where they come from."""
    with st.container(key="provenance"):
        fit = origin.of_fit(analysis) if isinstance(analysis, engine.Fit) else origin.of_comparison(analysis)
        _say_if_stale(analysis)
    return fit


def introduce_whole(whole: engine.WholeFit) -> engine.WholeFit:
    """The same, for a page that shows every arm and endpoint."""
    with st.container(key="provenance"):
        shown = origin.of_whole(whole)
        _say_if_stale(whole)
    return shown


def awaits_fit() -> bool:
    awaited = workspace().fits.get(workspace().awaited_key or "")
    return awaited is not None and awaited.active


def shows_quick_look() -> bool:
    fit = workspace().fit()
    return fit is not None and workspace().shows_quick_look(fit)


def _say_if_stale(analysis: engine.Fit | engine.WholeFit) -> None:
    space = workspace()
    if shows_quick_look():
        st.info("This is a quick look, and has not been checked. The full run will replace it.")
    elif awaits_fit():
        st.info("These are the earlier results. The new fit will replace them when it has finished.")
    elif changed := space.changed_since(analysis):
        st.warning(CHANGED_SINCE[changed], icon=":material/history:")
    entry = space.store.entry(shown_key())
    if entry is not None and entry.problem:
        st.warning(markdown(f"This analysis is in memory only: download it from Start. {entry.problem}"))


def shown_key() -> str:
    """The key of the fit on this tab's screen. A job may since have opened a different one."""
    return tab().fit_key


def refit(**changed_settings: Any) -> None:
    """Fit the open analysis's trial again with some settings changed."""
    space = workspace()
    fit = space.store.load(shown_key())
    settings = replace(fit.requested, **changed_settings)
    space.inputs.values |= choices.controls_for(settings)
    space.run(fit.trial, settings)
    st.rerun()


def show_fits() -> None:
    """Every fit under way. When the one awaited on the Model page ends, its results open."""
    space = workspace()
    for key, job in list(space.fits.items()):

        def on_end(key: str = key) -> None:
            fit = space.fit() if tab().page == "model" and space.open_key == key else None
            if fit is not None and space.changed_since(fit) is None:
                go("results")
            st.rerun()

        progress.show(job, space.queue, key, on_end)


def start_job(name: str, work: Work) -> None:
    """Run `work(progress, cancel)` in the background; its JSON result is saved as `fit.checks[name]`."""
    workspace().start_check(shown_key(), name, work, tab().model, tab().comparison)


def show_job(name: str) -> bool:
    """Progress, time left and Cancel for the open fit's job of this name. True while it runs."""
    space = workspace()
    job = space.checks.get((shown_key(), (tab().comparison, tab().model, name)))
    return job is not None and progress.show(job, space.queue, name)


def scheduler() -> str | None:
    """The Dask scheduler for refits. On a shared server only whoever starts it may choose one."""
    deployment = visitors.current().deployment
    return deployment.scheduler or (None if deployment.shared else workspace().scheduler)
