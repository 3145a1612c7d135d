"""The report as slides: a cover, the answers, the slides of its outline, and the methods."""

from dashboard.reports import methods
from dashboard.reports.contents import Report
from dashboard.reports.slides import layouts, slide_master, text
from dashboard.reports.slides.kinds import ChartSlide, ForestSlide, PatientSlide, Slide, TableSlide
from dashboard.reports.slides.slide_master import Deck
from dashboard.reports.slides.text import Box, Paragraph
from dashboard.wording.models import CITATION
from dashboard.wording.notices import DISCLAIMER

SMALLER = 0.78  # than an answer's headline: its question and its detail


def write(report: Report) -> bytes:
    """`report` must be one without patients: a chart's workbook would carry them to every reader."""
    deck = Deck(report.title, report.alarm)
    _cover(deck, report)
    _answers(deck, report)
    for slide in report.slides:
        _add(deck, slide)
    _closing(deck, report)
    return deck.to_bytes()


def _cover(deck: Deck, report: Report) -> None:
    slide, left, width = deck.cover(report.title, report.origin), slide_master.MARGIN, slide_master.BODY.width
    slide_master.warn(slide, Box(left, 400, width, 60), [report.alarm] if report.alarm else [])
    text.add_text(slide, Box(left, 484, width, 24), [Paragraph(f"Benefit Lens. {DISCLAIMER}", "FFFFFF")], 13)


def _answers(deck: Deck, report: Report) -> None:
    slide, box = deck.slide("", "The answers", (), report.concerns + report.warnings, alarm=False)
    paragraphs = []
    for answer in report.answers:
        paragraphs += [
            Paragraph(answer.question, text.ACCENT, bold=True, scale=SMALLER, gap=1.1),
            Paragraph(answer.headline, bold=True, gap=0.1),
        ]
        paragraphs += [Paragraph(" ".join(answer.detail), scale=SMALLER, gap=0.2)] if answer.detail else []
    text.add_text(slide, box, paragraphs, 22)


def _add(deck: Deck, content: Slide) -> None:
    finding, small_print = content.finding, list(filter(None, content.small_print))
    notes = list(dict.fromkeys([*finding.detail, *content.notes]))
    slide, box = deck.slide(finding.topic, finding.headline, notes, finding.warnings)
    match content:
        case ChartSlide():
            layouts.with_chart(slide, box, finding, content.points, small_print)
        case TableSlide():
            layouts.with_tables(slide, box, content.tables, small_print)
        case ForestSlide():
            layouts.with_forest(slide, box, content, small_print)
        case PatientSlide():
            layouts.with_patient(slide, box, content.endpoint, content.points, small_print)


def _closing(deck: Deck, report: Report) -> None:
    notes = [report.methods, CITATION, *map(": ".join, report.record.items()), *report.commands]
    slide, box = deck.slide("Limits and methods", methods.LIMITS_HEADLINE, notes)
    half = box._replace(width=0.56 * box.width)
    limits = [Paragraph(limit, bullet=True) for limit in report.limits]
    text.add_text(slide, half, [Paragraph("Limits", text.ACCENT, bold=True), *limits], 17)
    how = [
        Paragraph("Methods", text.ACCENT, bold=True),
        Paragraph(report.model),
        Paragraph(f"Benefit Lens builds on {CITATION}", text.QUIET, scale=0.85),
        Paragraph(
            "The notes have the methods in full, and the commands that repeat them.", text.QUIET, scale=0.85
        ),
    ]
    text.add_text(slide, box.beside(half.width + 32), how, 14)
