"""The files that an analysis can be written as, by their suffix."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from dashboard.questions import summary
from dashboard.questions.mixed_kinds import of_leading_kind
from dashboard.reports import contents, document, patients, whole_trial, workbook
from dashboard.reports.slides import deck
from dashboard.reports.spreadsheet_text import csv_bytes
from engine import InputError
from engine.analysis.groups import split
from engine.analysis.measures import Measure, Scale, relative_measure, require_scale, scales_of
from engine.analysis.whole_trial.comparisons import horizons
from engine.files import write_atomically
from engine.posterior.fit import Fit
from engine.posterior.whole_fit import WholeFit

_OFFICE = "application/vnd.openxmlformats-officedocument"
MEDIA_TYPES = {
    ".html": "text/html",
    ".pptx": f"{_OFFICE}.presentationml.presentation",
    ".xlsx": f"{_OFFICE}.spreadsheetml.sheet",
    ".csv": "text/csv",
}
MOST_GROUPS = 12


def holds_patients(suffix: str, identify: bool) -> bool:
    """The CSV is nothing but patients, and slides never have them."""
    return suffix == ".csv" or (identify and suffix != ".pptx")


def suffix_of(path: str | Path, identify: bool = False) -> str:
    """The format that a file's name asks for."""
    suffix = Path(path).suffix.lower()
    if suffix not in MEDIA_TYPES:
        raise InputError(f"A report's name must end in .html, .pptx, .xlsx or .csv, but it is {path}.")
    if identify and not holds_patients(suffix, identify):
        raise InputError("Slides never hold patients. Leave them out, or write .html or .xlsx.")
    return suffix


def save(
    fit: Fit | WholeFit,
    path: str | Path,
    *,
    horizon: float | None = None,
    scale: str | None = None,
    threshold: float | None = None,
    by: str | None = None,
    full: bool = False,
    identify: bool = False,
) -> tuple[str, ...]:
    """Write a report in the format that the path's suffix names.

    Parameters
    ----------
    horizon
        When to read absolute benefit, in the trial's time unit. An outcome with no time ignores it.
    scale
        By default the model's own. An endpoint of another kind keeps its own.
    threshold
        The value to pass, on the scale "threshold_gain". By default it is near the median.
    by
        A baseline column to split the results by.
    full
        Give every analysis, and not only the main ones. A workbook always does.
    identify
        Add each patient's ID and results to an HTML report or a workbook.

    Returns
    -------
    tuple of str
        The warnings that the report carries about the fit and the horizon.
    """
    suffix = suffix_of(path, identify)
    measure = replace(_measure(fit, horizon, scale), threshold=threshold)
    if threshold is not None and measure.scale != Scale.THRESHOLD_GAIN:
        raise InputError("A threshold is only for the scale threshold_gain. Choose that, or leave it out.")
    write_atomically(
        Path(path), write(suffix, fit, measure, by=_grouping(fit, by), full=full, identify=identify)
    )
    return summary.warnings(fit, measure.horizon)


def write(
    suffix: str,
    fit: Fit | WholeFit,
    measure: Measure,
    *,
    by: str | None = None,
    full: bool = False,
    identify: bool = False,
) -> bytes:
    at, identify = measure.horizon, holds_patients(suffix, identify)
    if suffix == ".csv":
        return csv_bytes(
            patients.results(fit, at) if isinstance(fit, Fit) else whole_trial.patient_results(fit, at)
        )
    choices: dict[str, Any] = {"by": by, "full": full or suffix == ".xlsx", "identify": identify}
    if isinstance(fit, Fit):
        report = contents.gather(fit, measure, **choices)
    else:
        report = whole_trial.gather(fit, measure, **choices)
    return {".html": document.write, ".pptx": deck.write, ".xlsx": workbook.write}[suffix](report)


def fits_of(analysis: Fit | WholeFit) -> list[Fit]:
    """Each comparison with the control."""
    if isinstance(analysis, Fit):
        return [analysis]
    return [analysis.comparison(*each) for each in analysis.comparisons]


def _measure(analysis: Fit | WholeFit, horizon: float | None, scale: str | None) -> Measure:
    if scale is not None and scale not in list(Scale):
        raise InputError(f"There is no scale called {scale!r}. Choose one of: {', '.join(Scale)}.")
    fits = fits_of(analysis)
    if not any(fit.trial.has_time for fit in fits):
        horizon = None
    elif isinstance(analysis, WholeFit):
        endpoints = zip(analysis.trial.endpoints, horizons(analysis, horizon), strict=True)
        horizon = next(own for endpoint, own in endpoints if endpoint.has_time)
    alike = of_leading_kind([fit for fit in fits if scale in scales_of(fit)] or fits)
    kind = alike[0].trial.kind
    # Of the comparisons of one kind, this has the scales that all have.
    narrowest = min((fit for fit in fits if fit.trial.kind == kind), key=lambda fit: fit.has_time_ratio)
    measure = relative_measure(narrowest, horizon)
    require_scale(narrowest, Scale(scale or measure.scale))
    return measure.on(Scale(scale or measure.scale))


def _grouping(analysis: Fit | WholeFit, by: str | None) -> str | None:
    if by is None:
        return None
    name = analysis.trial.column(by)[0].name
    if len(split(fits_of(analysis)[0].trial, name)) > MOST_GROUPS + 1:  # the one more is for missing values
        raise InputError(
            f"Results can be split by a column of up to {MOST_GROUPS} groups, but {name!r} has more."
        )
    return name
