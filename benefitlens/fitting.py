"""The two ways to get an `Analysis`."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from difflib import get_close_matches
from typing import Any

from tqdm import tqdm

import engine
from benefitlens import reading
from benefitlens.analysis import Analysis
from benefitlens.checks import warn_of
from dashboard.questions import summary
from engine.analysis.diagnostics import has_converged
from engine.data.description import all_warnings, reading_notes
from engine.sampler.chains import Progress

QUIET_SECONDS = 2  # a shorter fit shows no progress bar
_SETTINGS = tuple(field.name for field in fields(engine.Settings))


def fit(
    data: reading.Source,
    *,
    model: str = "auto",
    join: str | os.PathLike[str] | None = None,
    quiet: bool = False,
    workers: int | None = None,
    **keywords: Any,
) -> Analysis:
    """Read a randomised trial and fit it, as the dashboard does.

    A role that is left out is taken where the data leave no doubt, and the choice is printed. Unless
    `draws` is given, a fit that has not converged runs on, to four times the usual length.

    Parameters
    ----------
    data : DataFrame or path
        A row for each patient, or any file that the dashboard reads.
    time, event, event_value : optional
        The columns of follow-up and of the event, and the value or values that mean that it happened.
    outcome, better : optional
        In their place, a yes-or-no or measured column, and whether "higher" or "lower" is better.
    arm, control, treated : optional
        The randomised arm's column and its values. With only `control`, each other arm is set against it.
    covariates : list of str, optional
        Baseline columns. By default, those that look as if they were known at randomisation.
    endpoint : dict, optional
        For several: {"death": ("Days", "Status"), "bleeding": "Bled"}. `event_value`, `competing_value` and
        `better` may then be dicts by endpoint.
    model : {"auto", "paper", "flexible", "focused", "normal"}
        "auto" fits those that suit the outcome, and leads with the one that suits the trial.
    join : path, optional
        A second file, of covariates.
    quiet : bool
        Print neither the choices nor a progress bar. Warnings still come.
    workers : int, optional
        How many chains run at once. The draws depend on `seed`, but not on this.
    **keywords
        Any other role or setting of `benefitlens fit`, with _ for -: `strata`, `study`, `cluster`,
        `prespecified`, `competing_value`, `time_unit`, `label`, `unit`, `q`, `k`, `trees`, `seed` and so on.
        A repeated flag is a list, and NAME=VALUE is a dict.

    Returns
    -------
    Analysis

    Raises
    ------
    InputError
        For bad input, naming the column, the row and the remedy.

    Warns
    -----
    CheckWarning
        For each check that the data or the fit fails.

    Examples
    --------
    >>> analysis = benefitlens.fit(
    ...     colon, time="Days", event="Status", event_value="Dead", arm="Treatment",
    ...     control="Observation", treated="Levamisole + 5-FU", prespecified=["Sex"],
    ... )
    >>> analysis.summary().figures["patients"]
    619

    References
    ----------
    Henderson, Louis, Rosner and Varadhan (2020). Biostatistics 21(1), 50-68.
    """
    known = (*reading.KEYWORDS, *_SETTINGS)
    if unknown := sorted(keywords.keys() - set(known)):
        close = get_close_matches(unknown[0], known, 1)
        hint = f"Did you mean {close[0]}=?" if close else "See help(benefitlens.fit)."
        raise engine.InputError(f"There is no keyword {unknown[0]}=. {hint}")
    settings = {name: keywords.pop(name) for name in _SETTINGS if name in keywords}
    settings["model"] = model
    engine.Settings(**settings)  # so that a bad one is refused before anything is read
    trial = reading.read(data, keywords, join)
    for note in () if quiet else reading_notes(trial, keywords.get("covariates") is None):
        print(note, file=sys.stderr)
    warn_of(all_warnings(trial))
    until = None if "draws" in settings else has_converged
    with _progress_bar(quiet) as progress:
        fitted = engine.fit(trial, progress=progress, workers=workers, until=until, **settings)
    warn_of(summary.warnings(fitted))
    return Analysis(fitted)


def load(path: str | os.PathLike[str]) -> Analysis:
    """Open an analysis that `Analysis.save`, a command or the dashboard saved, in any release.

    Parameters
    ----------
    path : path
        A `.lens` file.

    Warns
    -----
    CheckWarning
        For each check that the fit fails.

    Examples
    --------
    >>> analysis.save("trial.lens")
    >>> benefitlens.load("trial.lens").summary() == analysis.summary()
    True
    """
    fitted = engine.load(path)
    warn_of(summary.warnings(fitted))
    return Analysis(fitted)


@contextmanager
def _progress_bar(quiet: bool) -> Iterator[Progress]:
    shape, lock = "Fitting: {percentage:3.0f}% |{bar:30}| {remaining} left", threading.Lock()
    with tqdm(total=100, delay=QUIET_SECONDS, mininterval=1, disable=quiet, bar_format=shape) as bar:

        def advance(share: float) -> None:
            with lock:  # each chain reports from its own thread
                bar.update(max(0, int(100 * share) - bar.n))

        yield advance
