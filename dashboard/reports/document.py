"""The report as one HTML file."""

from markupsafe import Markup

from dashboard.questions.answers import FOURTH_QUESTION
from dashboard.reports import contents, example_patient, patient_sheet, web_page
from dashboard.reports.contents import Report
from dashboard.wording.models import CITATION


def _css_string(text: str) -> str:
    return "".join(letter if letter.isalnum() else f"\\{ord(letter):06x}" for letter in text)


def write(report: Report) -> bytes:
    page = web_page.fill(
        "report.html",
        title=report.title,
        report=report,
        page_header=_css_string(report.alarm and f"Warning: {report.alarm} See the first page."),
        fourth_question=FOURTH_QUESTION,
        example_introduction=example_patient.introduction(report.example),
        example=Markup(patient_sheet.fragment(report.example)),
        example_styles=Markup(patient_sheet.styles()),
        citation=CITATION,
        holds_patients=contents.HOLDS_PATIENTS,
        no_patients=contents.NO_PATIENTS,
    )
    return page.encode()
