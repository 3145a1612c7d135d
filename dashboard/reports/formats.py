"""The files that an analysis can be written as, by their suffix."""

from dashboard.reports import contents, document, patients, whole_trial, workbook
from dashboard.reports.slides import deck
from dashboard.reports.spreadsheet_text import csv_bytes
from engine.analysis.measures import Measure
from engine.posterior.fit import Fit
from engine.posterior.whole_fit import WholeFit

_OFFICE = "application/vnd.openxmlformats-officedocument"
MEDIA_TYPES = {
    ".html": "text/html",
    ".pptx": f"{_OFFICE}.presentationml.presentation",
    ".xlsx": f"{_OFFICE}.spreadsheetml.sheet",
    ".csv": "text/csv",
}


def holds_patients(suffix: str, identify: bool) -> bool:
    """The CSV is nothing but patients, and slides never have them."""
    return suffix == ".csv" or (identify and suffix != ".pptx")


def write(
    suffix: str, fit: Fit | WholeFit, measure: Measure, *, by: str | None = None, identify: bool = False
) -> bytes:
    at, identify = measure.horizon, holds_patients(suffix, identify)
    if suffix == ".csv":
        return csv_bytes(
            patients.results(fit, at) if isinstance(fit, Fit) else whole_trial.patient_results(fit, at)
        )
    if isinstance(fit, Fit):
        report = contents.gather(fit, measure, by=by, identify=identify)
    else:
        report = whole_trial.gather(fit, measure, by=by, identify=identify)
    return {".html": document.write, ".pptx": deck.write, ".xlsx": workbook.write}[suffix](report)
