"""One browser tab's work in progress. It lives in the server, so a reload or a closed tab loses nothing."""

from __future__ import annotations

import copy
import secrets
import threading
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any
from weakref import WeakSet

import engine
from dashboard.wording.analyses import short_name
from dashboard.work import choices
from dashboard.work.cache import fit_key
from dashboard.work.jobs import Job, JobQueue, Progress, Work
from dashboard.work.reuse import reused
from dashboard.work.store import Store
from engine import InputError, Settings, Trial, WholeTrial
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
        self._trial: Trial | WholeTrial | None = None
        self._viewed_digest: str | None = None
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

    def set_trial(self, trial: Trial | WholeTrial | None) -> None:
        with self._lock:
            if trial is not None:
                proposed = choices.covariate_names(trial)
                offer = (proposed, [column.name for column in trial.groupable])
                if self.inputs.values.get("model.offer") != offer:
                    self.inputs.values |= {"model.offer": offer, choices.COVARIATES: proposed}
            self._trial = trial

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
            if self._trial is None or choices.chosen_trial(self._trial, values).digest != fit.trial.digest:
                return "data" if self._narrowing(fit) is None else "covariates"
            return None if choices.chosen_settings(values) == fit.requested else "settings"
        except InputError:
            return "settings"

    def open(self, key: str) -> None:
        """Show a stored analysis, and put its data and settings on the Data and Model pages."""
        with self._lock:
            fit = self.store.load(key)
            narrowing = self._narrowing(fit)
            if narrowing is None:
                self.set_upload(None)
                self.set_trial(fit.trial)
            self.inputs.values |= choices.controls_for(fit.requested) | (narrowing or {})
            self._show(key)

    def close(self) -> None:
        self.open_key = self.awaited_key = None
        self._resuming = False
        with suppress(OSError):
            self._bookmark.unlink(missing_ok=True)

    def delete(self, key: str) -> None:
        with self._lock:
            for (owner, _), job in self.checks.items():
                if owner == key:
                    self.queue.cancel(job)
            self.store.delete(key)
            for tab in self._tabs:
                if key == tab.open_key:
                    awaited = tab.awaited_key
                    tab.close()
                    tab.awaited_key = awaited

    def run_quick_look_first(self, trial: Trial | WholeTrial, settings: Settings) -> None:
        """Show a short run as soon as may be, and `settings` in its place when that has finished."""
        if self.store.entry(fit_key(trial, settings)) or self.run(trial, quick_look(settings), then=settings):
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
        key, shown = fit_key(trial, settings), None
        # A run of the usual length goes on by itself; one whose length was chosen stops where it was told to.
        goes_on = (settings.warmup, settings.draws) == RUN_LENGTHS["standard"]
        with suppress(InputError):
            shown = self.store.load(self.open_key) if self.open_key else None

        def work(progress: Progress, cancel: threading.Event) -> None:
            from engine.analysis.diagnostics import has_converged  # the first page must not wait for numba

            if pause:
                progress(0.0)
                cancel.wait(pause)
            until = has_converged if goes_on else None
            fit = reused(shown, trial, settings) or engine.fit(
                trial, progress=progress, cancel=cancel, workers=cores, until=until, **asdict(settings)
            )
            if cancel.is_set():
                return
            self.store.put(key, fit)
            with self._lock:
                for tab in self._tabs:
                    if tab.awaited_key == key:
                        tab._show(key)
                        if then is not None:
                            tab.run(trial, then, pause=DRAWING_SECONDS)
                stand_in = self.store.entry(fit_key(trial, quick_look(settings))) if pause else None
                if stand_in is not None and not stand_in.saved:
                    self.delete(stand_in.key)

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

    def _resume(self) -> None:
        """Reopen what was open before a restart, but only once a page needs it."""
        if self._resuming and self.open_key:
            self.open(self.open_key)

    def _show(self, key: str) -> None:
        if key != self.open_key:
            self.previous_key = self.open_key
        self.open_key, self.awaited_key, self._resuming = key, None, False
        self._view(self.store.load(key))
        with suppress(InputError):  # a full disk costs only the reopening after a restart
            write_atomically(self._bookmark, key.encode())

    def _view(self, fit: engine.Fit | engine.WholeFit) -> None:
        if fit.trial.digest != self._viewed_digest:
            self._viewed_digest, self.views = fit.trial.digest, Remembered()
            self.comparison = None

    def _narrowing(self, fit: engine.Fit | engine.WholeFit) -> dict[str, Any] | None:
        """The Model page's choices that turn the loaded trial into the fit's, if there are any."""
        for complete in (False, True):
            values = {
                choices.COVARIATES: choices.covariate_names(fit.trial),
                choices.COMPLETE_CASES: complete,
            }
            with suppress(InputError):
                if self._trial and choices.chosen_trial(self._trial, values).digest == fit.trial.digest:
                    return values
        return None
