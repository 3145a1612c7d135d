"""The report as an Excel workbook: a summary, a sheet for each finding that has figures, and the methods."""

import io
import math
import re
from collections.abc import Mapping

import pandas as pd
from xlsxwriter import Workbook

from dashboard.questions.finding import Finding
from dashboard.reports import contents, methods
from dashboard.reports.contents import Report
from dashboard.reports.spreadsheet import new_workbook, put, put_row
from dashboard.wording.models import CITATION
from dashboard.wording.notices import DISCLAIMER

LONGEST_NAME = 31
LINE_POINTS = 15
TEXT_WIDTHS = (30, 110)  # in characters, for the sheets of sentences
TABLE_WIDTHS = (44, *[22] * 4)  # later columns are as wide as the last
STYLES: dict[str, dict[str, object]] = {
    "title": {"bold": True, "font_size": 13},
    "text": {},
    "label": {"bold": True},
    "quiet": {"font_color": "#4D5B66"},
    "warning": {"bold": True, "font_color": "#B3261E", "bg_color": "#FDECEA"},
    "heading": {"bold": True, "font_color": "white", "bg_color": "#0B6E75"},
    "link": {"font_color": "#0B6E75", "underline": 1},
    "number": {"align": "left"},
}


class _Sheet:
    """Written from the top down. Excel does not fit a merged row to its text, so heights are set here."""

    def __init__(self, book: Workbook, name: str, widths: tuple[int, ...]) -> None:
        self.cells, self.widths, self.row = book.add_worksheet(name), widths, 0
        wrapped = {"text_wrap": True, "valign": "top"}
        self.styles = {name: book.add_format(wrapped | style) for name, style in STYLES.items()}
        self.cells.hide_gridlines(2)
        self.cells.set_landscape()
        self.cells.fit_to_pages(1, 0)
        for column, width in enumerate(widths):
            self.cells.set_column(column, column if column + 1 < len(widths) else 60, width)

    def say(self, text: str, style: str = "text") -> None:
        self.cells.merge_range(self.row, 0, self.row, len(self.widths) - 1, "", self.styles[style])
        put(self.cells, self.row, 0, text, self.styles[style])
        size = 1.25 if style == "title" else 1
        self.cells.set_row(self.row, size * LINE_POINTS * math.ceil(size * len(text) / sum(self.widths)) + 3)
        self.row += 1

    def warn(self, warnings: tuple[str, ...]) -> None:
        for warning in warnings:
            self.say(f"Warning: {warning}", "warning")

    def pairs(self, entries: Mapping[str, str]) -> None:
        self.row += 1
        for name, text in entries.items():
            put(self.cells, self.row, 0, name, self.styles["label"])
            put(self.cells, self.row, 1, text, self.styles["text"])
            self.row += 1

    def table(self, frame: pd.DataFrame) -> None:
        put_row(self.cells, self.row, frame.columns, self.styles["heading"])
        for row, values in enumerate(frame.itertuples(index=False), self.row + 1):
            put_row(self.cells, row, values, self.styles["number"])
        self.row += len(frame) + 2


def write(report: Report) -> bytes:
    findings = [f for f in report.findings.values() if f.table is not None or f.numbers is not None]
    if report.each_patient:  # which holds all that the chart of patients would
        findings = [*(f for f in findings if not f.by_patient), report.each_patient]
    named = dict(
        zip(_sheet_names([finding.sheet or finding.topic for finding in findings]), findings, strict=True)
    )
    buffer = io.BytesIO()
    with new_workbook(buffer) as book:
        _summary(_Sheet(book, "Summary", TEXT_WIDTHS), report, named)
        for name, finding in named.items():
            _finding(_Sheet(book, name, TABLE_WIDTHS), report, finding)
        _methods(_Sheet(book, "Methods", TEXT_WIDTHS), report)
    return buffer.getvalue()


def _sheet_names(topics: list[str]) -> list[str]:
    """Excel wants them short, unlike in any case, and free of some marks."""
    names: dict[str, str] = {}
    for position, topic in enumerate(topics, start=1):
        name = " ".join(re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", topic).split())[:LONGEST_NAME]
        if name.lower() in names:
            name = f"{name[: LONGEST_NAME - 5]} ({position})"
        names[name.lower()] = name
    return list(names.values())


def _summary(sheet: _Sheet, report: Report, named: dict[str, Finding]) -> None:
    sheet.say(report.title, "title")
    sheet.say(" ".join(report.origin), "quiet")
    sheet.say(f"{DISCLAIMER} {'' if report.each_patient else contents.NO_PATIENTS}", "quiet")
    sheet.warn((contents.HOLDS_PATIENTS,) * bool(report.each_patient) + report.concerns + report.warnings)
    sheet.pairs({answer.question: str(answer) for answer in report.answers})
    put_row(sheet.cells, sheet.row + 1, ["Sheet", "Finding"], sheet.styles["heading"])
    for row, (name, finding) in enumerate(named.items(), sheet.row + 2):
        sheet.cells.write_url(row, 0, f"internal:'{name}'!A1", sheet.styles["link"], name)
        put(sheet.cells, row, 1, finding.headline, sheet.styles["text"])


def _finding(sheet: _Sheet, report: Report, finding: Finding) -> None:
    sheet.say(finding.headline, "title")
    sheet.warn(report.concerns + finding.warnings)
    for line in finding.detail:
        sheet.say(line, "quiet")
    sheet.row += 1
    if finding.table is not None and finding is not report.each_patient:
        sheet.table(finding.table)
    if finding.numbers is not None:
        sheet.say("Unrounded. Shares and probabilities run from 0 to 1; low and high are a 95% interval.")
        sheet.table(finding.numbers)


def _methods(sheet: _Sheet, report: Report) -> None:
    sheet.say(methods.LIMITS_HEADLINE, "title")
    sheet.warn(report.concerns)
    for limit in report.limits:
        sheet.say(limit)
    sheet.pairs({"Methods": report.methods, "Reference": CITATION})
    sheet.pairs(report.record | {"Commands": "\n".join(report.commands)})
