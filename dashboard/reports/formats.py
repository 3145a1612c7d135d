"""The files that an analysis can be written as, by their suffix."""

from dashboard.reports import contents, document, patients, workbook
from dashboard.reports.slides import deck
from dashboard.reports.spreadsheet_text import csv_bytes
from engine.analysis.measures import Measure
from engine.posterior.fit import Fit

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


def write(suffix: str, fit: Fit, measure: Measure, *, by: str | None = None, identify: bool = False) -> bytes:
    if suffix == ".csv":
        return csv_bytes(patients.results(fit, measure.horizon))
    report = contents.gather(fit, measure, by=by, identify=holds_patients(suffix, identify))
    return {".html": document.write, ".pptx": deck.write, ".xlsx": workbook.write}[suffix](report)
