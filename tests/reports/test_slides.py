import re

import numpy as np
import pytest
from PIL import ImageFont
from pptx.enum.shapes import MSO_SHAPE_TYPE
from pptx.util import Pt

from dashboard.charts import theme
from dashboard.reports.slides import plot
from dashboard.reports.slides.slide_master import Deck
from engine.analysis.measures import Scale
from tests.reports import files
from tests.reports.files import CONTROL, MEASURE, SEX, hostile_fit, written
from tests.trials import fitted
from tests.whole_trials import competing_fit, whole_fit


def slide_on(topic):
    return next(s for s in files.slides(written(".pptx", hostile_fit())) if topic in files.slide_text(s))


def points(series):
    return np.array([series._element.xpath(f"c:{axis}Val//c:v/text()") for axis in "xy"], float)


@pytest.mark.parametrize(
    ("fit", "options", "most"),
    [
        (hostile_fit, {}, 10),
        (competing_fit, {"by": "age", "measure": MEASURE.on(Scale.HAZARD_RATIO)}, 10),
        pytest.param(whole_fit, {"by": "sex"}, 12, marks=pytest.mark.slow),
        pytest.param(hostile_fit, {"by": SEX, "full": True}, 40, marks=pytest.mark.slow),
    ],
)
def test_a_deck_is_short_repeats_no_title_and_keeps_to_the_page(fit, options, most):
    deck = files.slides(written(".pptx", fit(), **options))
    assert 9 <= len(deck) <= most and len({slide.shapes.title.text for slide in deck}) == len(deck)
    text = "\n".join(map(files.slide_text, deck))
    assert all(words in text for words in ("Who was studied?", "A made-up patient", "All patients"))
    for shape in (shape for slide in deck for shape in slide.shapes):
        assert shape.left + shape.width <= Pt(960) and Pt(0) <= shape.top < shape.top + shape.height <= Pt(
            540
        )


def test_the_icons_count_what_the_example_s_sentence_says():
    slide = slide_on("A made-up patient")
    said = re.search(r"about (\d+) would .* and (\d+) on", slide.shapes.title.text).groups()
    groups = [shape.shapes for shape in slide.shapes if shape.shape_type == MSO_SHAPE_TYPE.GROUP]
    filled = [sum(str(icon.fill.fore_color.rgb) != "FFFFFF" for icon in group) for group in groups]
    assert filled == list(map(int, said)) and list(map(len, groups)) == [100, 100]


def test_a_forest_plot_s_type_can_be_read_across_a_room():
    slide = next(
        s for s in files.slides(written(".pptx", fitted("varied"))) if "All patients" in files.slide_text(s)
    )
    (table,) = (shape.table for shape in slide.shapes if shape.has_table)
    assert min(cell.text_frame.paragraphs[0].font.size.pt for cell in table.iter_cells()) >= 16


def test_the_native_survival_curve_is_kaplan_meier():
    trial, slide = hostile_fit().trial, slide_on("At risk")
    (chart,) = files.charts(slide)
    times, survival = points(next(series for series in chart.plots[0].series if series.name == CONTROL))
    time, event = trial.time[~trial.arm], trial.event[~trial.arm]
    steps = [1 - event[time == t].sum() / (time >= t).sum() for t in np.unique(time[time <= 200])]
    assert survival[times <= 200][-1] == pytest.approx(np.prod(steps))
    assert f"{CONTROL}\n{len(time)}\n" in files.slide_text(slide)


def test_a_forest_plots_intervals_are_level_with_their_rows():
    slide = slide_on("All patients")
    (table,), (chart,) = [shape.table for shape in slide.shapes if shape.has_table], files.charts(slide)
    lines = [points(series) for series in chart.plots[0].series if series.name == "95% interval"]
    cells = [(row, table.cell(row, 2).text) for row in range(1, len(table.rows))]
    written = [(row, text[text.index("(") :]) for row, text in cells if "(" in text]
    drawn = [(1 - round(place), f"({low:.2f} to {high:.2f})") for (low, high), (place, _) in lines]
    assert len(written) > 4 and sorted(drawn) == sorted(written)


def test_a_band_keeps_its_limits():
    figure, x = theme.figure("x", "y"), np.array([0.0, 5.0, 10.0])
    theme.band(figure, x, x - 1, 2 * x + 1)
    (band,) = plot.read(figure).series
    np.testing.assert_allclose(band.y - band.errors[0], band.x - 1)
    np.testing.assert_allclose(band.y + band.errors[1], 2 * band.x + 1)
    assert band.x.min() < 0.1 and band.x.max() > 9.9


@pytest.mark.parametrize(
    "title",
    [
        "On average, patients do better on Levamisole + 5-FU than on Observation: 63% against 53%.",
        "Hazard ratio up to 1,000 days: estimates run from 0.48 to 0.86. Benefit is clear for 100% of them.",
        "ACTIVE DRUG 200 MG AGAINST MATCHED PLACEBO " * 3,
    ],
)
def test_a_title_keeps_to_its_box_in_the_usual_fallback_font(title):
    try:
        font = ImageFont.truetype("DejaVuSans-Bold.ttf", 1000)
    except OSError:
        pytest.skip("DejaVu Sans is not installed")
    words = title.split()
    for length in range(1, len(words) + 1):
        slide, _ = Deck("", "").slide("", " ".join(words[:length]), ())
        shape = slide.shapes.title
        size, lines = shape.text_frame.paragraphs[0].font.size.pt, [""]
        for word in words[:length]:
            if font.getlength(f"{lines[-1]} {word}".strip()) * size / 1000 > shape.width.pt:
                lines.append("")
            lines[-1] = f"{lines[-1]} {word}".strip()
        assert 1.17 * size * len(lines) <= shape.height.pt, lines
