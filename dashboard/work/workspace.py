"""One browser tab's work in progress. It lives in the server, so a reload or a closed tab loses nothing."""

from __future__ import annotations

import copy
import gc
import secrets
import threading
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary, WeakSet

import engine
from dashboard.wording.analyses import short_name
from dashboard.work import choices
from dashboard.work.cache import fit_key
from dashboard.work.jobs import Job, JobQueue, Progress, Work
from dashboard.work.reuse import serves, with_trial
from dashboard.work.store import Store
from engine import InputError, Settings, Trial, WholeTrial
from engine.data import renaming
from engine.data.renaming import digest_without_names
from engine.files import write_atomically
from engine.sampler.settings import RUN_LENGTHS

if TYPE_CHECKING:
    from engine.data import Upload

DRAWING_SECONDS = 2.0  # for which a full run leaves the cores to the page that shows its quick look


def quick_look(settings: Settings) -> Settings:
    """Enough for the averages. It leaves the choice of model to the full run, and assumes the least."""
    model = "flexible" if settings.model == "auto" else settings.model
    return replace(settings, model=model, warmup=100, draws=200, thin=2)


@dataclass
class Remembered:
    """Values that belong to one set of data. The tag keeps its widgets apart from earlier data's."""

    values: dict[str, Any] = field(default_factory=dict)
    tag: str = field(default_factory=lambda: secrets.token_hex(3))


class _Patients(NamedTuple):
    """Equal for every analysis of one file, whatever its arms, endpoints and covariates."""

    file: str | None
    rows: int


def _patients(trial: Trial | WholeTrial) -> _Patients:
    return _Patients(trial.source.get("file"), trial.source.get("rows", len(trial)))


class Workspace:
    def __init__(self, store: Store, queue: JobQueue) -> None:
        self.store = store
        self.queue = queue
        self.upload: Upload | None = None
        self.inputs = Remembered()  # the controls of Data and Model
        self.views = Remembered()  # the controls of the pages that show the open fit
        self.scheduler: str | None = None
        self.fits: dict[str, Job] = {}  # by the fit's key
        self.checks: dict[tuple[str, object], Job] = {}  # by the fit's key, then comparison, model and name
        self.open_key: str | None = None
        self.previous_key: str | None = None
        self.awaited_key: str | None = None  # the fit to open when it finishes
        self.comparison: tuple[int, ...] | None = None  # of a whole trial's, the one on show; None for all
        self.as_read: Trial | WholeTrial | None = None  # the trial before any name was typed
        self._trial: Trial | WholeTrial | None = None
        self._typed: renaming.Typed = {}
        self._being_fitted: WeakKeyDictionary[Job, _Patients] = WeakKeyDictionary()
        self._viewed_digest: str | None = None
        self._viewed: object = None
        self._lock = threading.RLock()
        self._tabs = WeakSet([self])  # this and its copies
        self._bookmark = store.folder / "open.txt"
        self._resuming = False
        with suppress(OSError, ValueError):
            key = self._bookmark.read_text()
            if key.isalnum() and store.entry(key):
                self.open_key, self._resuming = key, True

    def copy(self) -> Workspace:
        """For another tab. The two share the store and the jobs, and from now on nothing else."""
        with self._lock:
            other = copy.copy(self)
            other.inputs, other.views = (Remembered(dict(own.values)) for own in (self.inputs, self.views))
            self._tabs.add(other)
            return other

    @property
    def busy(self) -> bool:
        return any(job.active for job in [*self.fits.values(), *self.checks.values()])

    @property
    def trial(self) -> Trial | WholeTrial | None:
        with suppress(InputError):
            self._resume()
        return self._trial

    def set_upload(self, upload: Upload | None) -> None:
        with self._lock:
            self.upload, self._trial, self.inputs, self._resuming = upload, None, Remembered(), False
            self.as_read, self._typed = None, {}

    def set_trial(self, trial: Trial | WholeTrial | None) -> None:
        with self._lock:
            if trial is not None:
                proposed = choices.covariate_names(trial)
                offer = (proposed, [column.name for column in trial.groupable])
                if self.inputs.values.get("model.offer") != offer:
                    self.inputs.values |= {"model.offer": offer, choices.COVARIATES: proposed}
            if trial is self.as_read:
                return
            if trial is not None and self.as_read is not None:  # what a control has just changed holds
                before, now = renaming.names_of(self.as_read), renaming.names_of(trial)
                changed = {(key, name): name for key, name in now.items() if name != before.get(key, name)}
                self._typed = changed | self._typed
            self.as_read = trial
            self._apply_names()

    def rename(self, names: Mapping[renaming.Key, str], key: str | None = None) -> None:
        """Change names in the stored analysis of this key or, with none, in the loaded trial.

        Where the two are of the same data, each follows the other. Nothing is fitted again.
        """
        with self._lock:
            before = self._trial if key is None else self.store.load(key).trial
            if before is None or (after := renaming.renamed(before, names)) is before:
                return
            now = renaming.names_of(after)
            if key is not None:
                self._rename_stored(key, names)
            following = [
                tab for tab in self._tabs if tab._narrowing(before) is not None or tab._trial is before
            ]
            for tab in following:
                as_read = renaming.names_as_read(tab.as_read or before)
                typed = {
                    (name, as_read[name]): now[name] for name in names if name in now and name in as_read
                }
                tab._typed = tab._typed | typed
                tab._apply_names()

    def opened(self) -> tuple[str, engine.Fit | engine.WholeFit | None]:
        """The open fit and its key, read together because a job may open another at any moment."""
        with self._lock:
            self._resume()
            if self.open_key is None:
                return "", None
            fit = self.store.load(self.open_key)
            self._view(fit)
            return self.open_key, fit

    def fit(self) -> engine.Fit | engine.WholeFit | None:
        return self.opened()[1]

    def changed_since(self, fit: engine.Fit | engine.WholeFit) -> str | None:
        """Which inputs now differ from those of the fit: "data", "covariates", "settings" or None."""
        values = self.inputs.values
        try:
            chosen = self._trial and choices.chosen_trial(self._trial, values)
            if chosen is None or digest_without_names(chosen) != digest_without_names(fit.trial):
                return "data" if self._narrowing(fit.trial) is None else "covariates"
            return None if choices.chosen_settings(values) == fit.requested else "settings"
        except InputError:
            return "settings"

    def open(self, key: str) -> None:
        """Show a stored analysis, and put its data and settings on the Data and Model pages."""
        with self._lock:
            fit = self.store.load(key)
            narrowing = self._narrowing(fit.trial)
            self._turn_to(key)
            self._typed = {}  # the analysis's own names hold
            if narrowing is None:
                self.set_upload(None)
                self.set_trial(fit.trial)
            self.inputs.values |= choices.controls_for(fit.requested) | (narrowing or {})
            self._show(key)

    def close(self) -> None:
        self._turn_to(None)
        with suppress(OSError):
            self._bookmark.unlink(missing_ok=True)

    def delete(self, key: str) -> None:
        """Remove an analysis, and its patients from every tab that has no other analysis of them open."""
        with self._lock:
            patients = self._patients_of(key)
            self._discard(key)
            gone = []
            for tab in self._tabs:
                if patients is None or tab._patients_of(tab.open_key) != patients:
                    tab._forget(patients)
                    gone.append(tab)
            if len(gone) == len(self._tabs):
                for job, fitted in list(self._being_fitted.items()):
                    if fitted == patients:
                        self.queue.cancel(job)
        gc.collect()  # a fit and its alternatives refer to one another

    def is_fitted(self, trial: Trial | WholeTrial, settings: Settings) -> bool:
        """Whether `run` would need no sampling."""
        return bool(self.store.entry(fit_key(trial, settings)) or self._serving(trial, settings))

    def run_quick_look_first(self, trial: Trial | WholeTrial, settings: Settings) -> None:
        """Show a short run as soon as may be, and `settings` in its place when that has finished."""
        if self.is_fitted(trial, settings):
            self.run(trial, settings)
            return
        self.close()  # earlier results must not stand in for these
        running = self.fits.get(fit_key(trial, settings))
        if running is not None and running.active:
            self.run(trial, settings)
        elif self.run(trial, quick_look(settings), then=settings):
            self.run(trial, settings, pause=DRAWING_SECONDS)

    def wait_for_fit(self, seconds: float) -> None:
        """Until there is one to show, or for so long."""
        with self._lock:
            job = self.fits.get(self.awaited_key or "") if self.open_key is None else None
        if job is not None:
            job.ended.wait(seconds)

    def shows_quick_look(self, fit: engine.Fit | engine.WholeFit) -> bool:
        """Whether `fit` only stands in for one that is under way."""
        awaited = self.fits.get(self.awaited_key or "")
        return awaited is not None and awaited.active and fit.requested == quick_look(fit.requested)

    def run(
        self, trial: Trial | WholeTrial, settings: Settings, then: Settings | None = None, pause: float = 0.0
    ) -> bool:
        """Open this fit if it is stored (True). Otherwise start it, unless it is already under way.

        It starts after a `pause` of so many seconds, and `then` is run once it has been shown.
        """
        key, shown = fit_key(trial, settings), self._serving(trial, settings)
        # A run of the usual length goes on by itself; one whose length was chosen stops where it was told to.
        goes_on = (settings.warmup, settings.draws) == RUN_LENGTHS["standard"]

        def work(progress: Progress, cancel: threading.Event) -> None:
            from engine.analysis.diagnostics import has_converged  # the first page must not wait for numba

            if pause:
                progress(0.0)
                cancel.wait(pause)
            until = has_converged if goes_on else None
            if shown is not None:
                fit = with_trial(shown, trial)
            else:
                fit = engine.fit(
                    trial, progress=progress, cancel=cancel, workers=cores, until=until, **asdict(settings)
                )
            with self._lock:
                if cancel.is_set():
                    return
                self.store.put(key, fit)
                for tab in self._tabs:
                    if tab.awaited_key == key:
                        tab._show(key)
                        if then is not None:
                            tab.run(trial, then, pause=DRAWING_SECONDS)
                stand_in = self.store.entry(fit_key(trial, quick_look(settings))) if pause else None
                if stand_in is not None and not stand_in.saved:
                    self._discard(stand_in.key)

        with self._lock:
            for ended in [other for other, job in self.fits.items() if not job.active]:
                del self.fits[ended]
            with suppress(InputError):  # absent, or damaged and so fitted afresh
                self.store.load(key)
                self._show(key)
                return True
            self.awaited_key = key
            cores = min(settings.chains, self.queue.cores)
            if key not in self.fits:
                self.fits[key] = self.queue.submit(short_name(trial, settings), work, cores)
                self._being_fitted[self.fits[key]] = _patients(trial)
            return False

    def start_check(
        self, key: str, name: str, work: Work, model: str = "", comparison: tuple[int, ...] = ()
    ) -> None:
        """Run `work`, and store what it returns in the `checks` of the analysis's comparison and model."""

        def check(progress: Progress, cancel: threading.Event) -> None:
            result = work(progress, cancel)
            with self._lock:
                if not cancel.is_set():
                    saved = self.store.load(key)
                    fit = saved if isinstance(saved, engine.Fit) else saved.comparison(*comparison)
                    fit.alternatives.get(model, fit).checks[name] = result
                    self.store.put(key, saved)

        with self._lock:
            running = self.checks.get((key, (comparison, model, name)))
            if running is None or not running.active:
                self.checks[key, (comparison, model, name)] = self.queue.submit("", check, self.queue.cores)

    def _serving(self, trial: Trial | WholeTrial, settings: Settings) -> engine.Fit | engine.WholeFit | None:
        """The open fit, if this would give the same draws. One from elsewhere may be of other samplers."""
        with suppress(InputError):
            fit = self.store.load(self.open_key) if self.open_key else None
            if fit is not None and fit_key(fit.trial, settings) == self.open_key and serves(fit, trial):
                return fit
        return None

    def _resume(self) -> None:
        """Reopen what was open before a restart, but only once a page needs it."""
        if self._resuming and self.open_key:
            self.open(self.open_key)

    def _turn_to(self, key: str | None) -> None:
        if self.open_key not in (key, None):
            self.previous_key = self.open_key
        self.open_key, self.awaited_key, self._resuming = key, None, False

    def _show(self, key: str) -> None:
        self._turn_to(key)
        self._apply_names()
        self._view(self.store.load(key))
        with suppress(InputError):  # a full disk costs only the reopening after a restart
            write_atomically(self._bookmark, key.encode())

    def _view(self, fit: engine.Fit | engine.WholeFit) -> None:
        """The pages' controls last until other data are shown. They hold levels by name."""
        if fit.trial.digest != self._viewed_digest:
            viewed = digest_without_names(fit.trial), [column.levels for column in fit.trial.groupable]
            if viewed != self._viewed:
                self.views, self.comparison = Remembered(), None
            self._viewed_digest, self._viewed = fit.trial.digest, viewed

    def _apply_names(self) -> None:
        """Give the typed names to the loaded trial, and to the open fit if it is of the same data."""
        self._trial, key, fit = self.as_read, self.open_key, None
        if self.as_read is None:
            return
        with suppress(InputError):
            fit = self.store.load(key) if key else None
        if fit is not None and self._narrowing(fit.trial) is None:
            fit = None
        if fit is not None:
            self._typed = renaming.names_to_follow(self.as_read, fit.trial) | self._typed
        with suppress(InputError):  # the file has since given another arm the same name
            self._trial = renaming.with_typed_names(self.as_read, self._typed)
            if key and fit is not None:
                self._rename_stored(key, renaming.names_of(self._trial))

    def _rename_stored(self, key: str, names: Mapping[renaming.Key, str]) -> None:
        fit = self.store.load(key)
        if (trial := renaming.renamed(fit.trial, names)) is not fit.trial:
            self.store.put(key, with_trial(fit, trial))

    def _narrowing(self, fitted: Trial | WholeTrial) -> dict[str, Any] | None:
        """The Model page's choices that turn the loaded trial into the fitted one, if there are any."""
        if self._trial is None or _patients(self._trial) != _patients(fitted):
            return None
        for complete in (False, True):
            values = {choices.COVARIATES: choices.covariate_names(fitted), choices.COMPLETE_CASES: complete}
            with suppress(InputError):
                chosen = choices.chosen_trial(self._trial, values)
                if digest_without_names(chosen) == digest_without_names(fitted):
                    return values
        return None

    def _patients_of(self, key: str | None) -> _Patients | None:
        with suppress(InputError):
            return _patients(self.store.load(key).trial) if key else None
        return None

    def _discard(self, key: str) -> None:
        for (owner, _), job in self.checks.items():
            if owner == key:
                self.queue.cancel(job)
        self.store.delete(key)
        for tab in self._tabs:
            if key == tab.open_key:
                awaited = tab.awaited_key
                tab.close()
                tab.awaited_key = awaited

    def _forget(self, patients: _Patients | None) -> None:
        """Drop what this tab holds of these patients. Its controls' values hold their tables and rows."""
        if self.open_key is None:
            self.views.values.clear()
            self.views, self._viewed_digest, self._viewed = Remembered(), None, None
        if patients is None:
            return
        is_unread = self._trial is None and self.upload is not None and self.upload.name == patients.file
        if is_unread or (self._trial is not None and _patients(self._trial) == patients):
            self.inputs.values.clear()
            self.set_upload(None)
