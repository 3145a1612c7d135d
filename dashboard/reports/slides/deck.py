"""Which findings get a slide, and in what order."""

from collections.abc import Sequence
from dataclasses import replace

from dashboard.findings.finding import Finding
from dashboard.findings.subgroups import FOREST
from dashboard.reports import methods
from dashboard.reports.contents import Report
from dashboard.reports.slides import frame, layouts, text
from dashboard.reports.slides.frame import Deck
from dashboard.reports.slides.text import Box, Paragraph
from dashboard.wording.notices import DISCLAIMER
from dashboard.wording.numbers import count
from dashboard.wording.who_benefits import EVIDENCE, NOT_PROOF_OF_NONE, RANKING
from engine.analysis.modifiers import EvidenceGrade

MOST_WARNINGS = 2


def write(report: Report) -> bytes:
    """`report` must be one without patients: a chart's workbook would carry them to every reader."""
    deck, found = Deck(report.title, report.alarm), report.findings
    _cover(deck, report)
    _summary(deck, report)
    _population(deck, found["patients"], found["kaplan-meier"])
    _average(deck, found["average_effect"], found["absolute_benefit"])
    if groups := found.get("group_averages"):
        _table(deck, groups, ())
    if "patient_effects" in found:
        _variation(deck, report)
    curves, convergence = found["model_curves"], found["convergence"]
    gap = [found["arm_difference"].headline] if "arm_difference" in found else []
    _chart(deck, curves, [convergence.headline, *gap], convergence.detail)
    for key in ("null-calibration", "held-out-benefit"):
        if key in found:
            others = ("held-out-targeting", "held-out-outcome") if key == "held-out-benefit" else ()
            _chart(deck, found[key], [found[other].headline for other in others if other in found])
    if tuning := next((finding for key, finding in found.items() if key.startswith("tuning")), None):
        _table(deck, tuning, tuning.detail[:1])
    _closing(deck, report)
    return deck.to_bytes()


def _cover(deck: Deck, report: Report) -> None:
    slide = deck.cover(report.title, report.answer)
    frame.warn(slide, Box(frame.MARGIN, 372, frame.BODY.width, 60), [report.alarm] if report.alarm else [])
    lines = [Paragraph(report.origin, "FFFFFF"), Paragraph(f"Benefit Lens. {DISCLAIMER}", "FFFFFF")]
    text.add_text(slide, Box(frame.MARGIN, 440, frame.BODY.width, 70), lines, 13)


def _summary(deck: Deck, report: Report) -> None:
    slide, box = deck.slide("Findings", report.answer, (), report.concerns + report.warnings, alarm=False)
    rows = [list(pair) for pair in report.key_findings.items()]
    text.add_table(slide, box, rows, text.measure([rows], box, 17)[0], heading=False)


def _chart(deck: Deck, finding: Finding, points: Sequence[str] = (), notes: Sequence[str] = ()) -> None:
    slide, box = deck.slide(finding.topic, finding.headline, [*finding.detail, *notes], finding.warnings)
    layouts.with_chart(slide, box, finding, points)


def _population(deck: Deck, patients: Finding, curves: Finding) -> None:
    shown, others = patients.warnings[:MOST_WARNINGS], patients.warnings[MOST_WARNINGS:]
    points = [patients.headline, *patients.detail[1:]]
    if others:
        points.append(f"The notes have {count(len(others), 'more warning')} about the data.")
    _chart(deck, replace(curves, topic="Patients, and Kaplan-Meier", warnings=shown), points, others)


def _table(deck: Deck, finding: Finding, footnote: Sequence[str]) -> None:
    slide, box = deck.slide(finding.topic, finding.headline, finding.detail, finding.warnings)
    layouts.with_tables(slide, box, [finding.table], footnote)


def _average(deck: Deck, average: Finding, absolute: Finding) -> None:
    slide, box = deck.slide(
        average.topic, absolute.headline, average.detail + absolute.detail, absolute.warnings
    )
    tables = [absolute.table, average.table] if len(absolute.table) == 1 else [average.table]  # type: ignore[arg-type]
    layouts.with_tables(slide, box, tables, average.detail[:2])


def _variation(deck: Deck, report: Report) -> None:
    found = report.findings
    _chart(deck, found["patient_effects"], [found["differing_effects"].headline])
    share, density = found["share_benefiting"], found["effect_density"]
    if "group_averages" in found:  # a column for each group leaves no room for the chart
        _table(deck, share, share.detail)
    else:
        notes = [*share.detail, density.headline, *density.detail]
        layouts.with_chart_and_table(
            *deck.slide(share.topic, share.headline, notes, density.warnings), density, share
        )
    for key in ("modifiers", "subgroups"):
        finding = found.get(key)
        if finding and finding.figure is not None and finding.table is not None:
            slide, box = deck.slide(finding.topic, finding.headline, finding.detail, finding.warnings)
            table = finding.table.drop(columns=["Events", "Probability of benefit"], errors="ignore")
            footnote = [line for line in finding.detail if line in (NOT_PROOF_OF_NONE, RANKING, FOREST)]
            layouts.with_forest(slide, box, finding, table, footnote)
    if curve := _clear_dependence(found):
        _chart(deck, curve)
    _chart(deck, found["gain_by_risk"])


def _clear_dependence(found: dict[str, Finding]) -> Finding | None:
    """The curve over the leading modifier, if that is a number and clearly matters."""
    ranking = found["modifiers"].table
    first = next((finding for key, finding in found.items() if key.startswith("dependence")), None)
    if ranking is None or first is None or ranking["Evidence"].iloc[0] != EVIDENCE[EvidenceGrade.CLEAR]:
        return None
    return first if first.figure and any(trace.fill for trace in first.figure.data) else None


def _closing(deck: Deck, report: Report) -> None:
    notes = [report.methods, methods.CITATION, *map(": ".join, report.record.items()), *report.commands]
    slide, box = deck.slide("Limits and methods", methods.LIMITS_HEADLINE, notes)
    half = box._replace(width=0.54 * box.width)
    limits = [Paragraph(limit, bullet=True) for limit in report.limits]
    text.add_text(slide, half, [Paragraph("Limits", text.ACCENT, bold=True), *limits], 16)
    record = "; ".join(f"{name}: {report.record[name][:24]}" for name in ("Data digest (SHA-256)", "Seed"))
    how = [
        Paragraph("Methods", text.ACCENT, bold=True),
        Paragraph(report.model),
        Paragraph(methods.CITATION, text.QUIET),
        Paragraph(f"{record}. The notes have the commands that repeat the analysis.", text.QUIET),
    ]
    text.add_text(slide, box.beside(half.width + 32), how, 13)
