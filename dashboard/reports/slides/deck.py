"""The report as slides: a cover, a summary, each analysis's own slide, and the methods."""

from dashboard.questions.slide import ChartAndTableSlide, ChartSlide, ForestSlide, Slide, TableSlide
from dashboard.reports import methods
from dashboard.reports.contents import Report
from dashboard.reports.slides import layouts, slide_master, text
from dashboard.reports.slides.slide_master import Deck
from dashboard.reports.slides.text import Box, Paragraph
from dashboard.wording.models import CITATION
from dashboard.wording.notices import DISCLAIMER


def write(report: Report) -> bytes:
    """`report` must be one without patients: a chart's workbook would carry them to every reader."""
    deck = Deck(report.title, report.alarm)
    _cover(deck, report)
    _summary(deck, report)
    for slide in report.slides:
        _add(deck, slide)
    _closing(deck, report)
    return deck.to_bytes()


def _cover(deck: Deck, report: Report) -> None:
    slide = deck.cover(report.title, report.answer)
    slide_master.warn(
        slide,
        Box(slide_master.MARGIN, 372, slide_master.BODY.width, 60),
        [report.alarm] if report.alarm else [],
    )
    lines = [Paragraph(report.origin, "FFFFFF"), Paragraph(f"Benefit Lens. {DISCLAIMER}", "FFFFFF")]
    text.add_text(slide, Box(slide_master.MARGIN, 440, slide_master.BODY.width, 70), lines, 13)


def _summary(deck: Deck, report: Report) -> None:
    slide, box = deck.slide("Findings", report.answer, (), report.concerns + report.warnings, alarm=False)
    rows = [list(pair) for pair in report.key_findings.items()]
    text.add_table(slide, box, rows, text.measure([rows], box, 17, heading=False)[0], heading=False)


def _add(deck: Deck, content: Slide) -> None:
    finding = content.finding
    slide, box = deck.slide(
        finding.topic, finding.headline, [*finding.detail, *content.notes], finding.warnings
    )
    match content:
        case ChartSlide():
            layouts.with_chart(slide, box, finding, content.points)
        case TableSlide():
            layouts.with_tables(slide, box, content.tables, content.footnote)
        case ChartAndTableSlide():
            layouts.with_chart_and_table(slide, box, content.charted, finding)
        case ForestSlide():
            layouts.with_forest(slide, box, finding, content.table, content.footnote)


def _closing(deck: Deck, report: Report) -> None:
    notes = [report.methods, CITATION, *map(": ".join, report.record.items()), *report.commands]
    slide, box = deck.slide("Limits and methods", methods.LIMITS_HEADLINE, notes)
    half = box._replace(width=0.54 * box.width)
    limits = [Paragraph(limit, bullet=True) for limit in report.limits]
    text.add_text(slide, half, [Paragraph("Limits", text.ACCENT, bold=True), *limits], 16)
    record = "; ".join(f"{name}: {report.record[name][:24]}" for name in ("Data digest (SHA-256)", "Seed"))
    how = [
        Paragraph("Methods", text.ACCENT, bold=True),
        Paragraph(report.model),
        Paragraph(CITATION, text.QUIET),
        Paragraph(f"{record}. The notes have the commands that repeat the analysis.", text.QUIET),
    ]
    text.add_text(slide, box.beside(half.width + 32), how, 13)
