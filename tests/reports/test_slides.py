import numpy as np
import pytest
from PIL import ImageFont
from pptx.util import Pt

from dashboard.charts import theme
from dashboard.reports import contents
from dashboard.reports.slides import plot
from dashboard.reports.slides.slide_master import Deck
from tests.reports import files
from tests.reports.files import CONTROL, MEASURE, SEX, hostile_fit, written


def slide_on(topic):
    return next(s for s in files.slides(written(".pptx", hostile_fit())) if topic in files.slide_text(s))


def points(series):
    return np.array([series._element.xpath(f"c:{axis}Val//c:v/text()") for axis in "xy"], float)


@pytest.mark.parametrize("options", [{}, {"by": SEX}])
def test_about_ten_slides_have_a_finding_as_title_and_keep_to_the_page(options):
    deck = files.slides(written(".pptx", hostile_fit(), **options))
    headlines = {f.headline for f in contents.gather(hostile_fit(), MEASURE, **options).findings.values()}
    assert 9 <= len(deck) <= 13
    assert all(slide.shapes.title.text in headlines for slide in deck[1:-1])
    assert sum(len(files.charts(slide)) for slide in deck) >= 6
    for shape in (shape for slide in deck for shape in slide.shapes):
        assert shape.has_text_frame or shape.has_chart or shape.has_table
        assert shape.left + shape.width <= Pt(960) and Pt(0) <= shape.top < shape.top + shape.height <= Pt(
            540
        )


def test_the_native_survival_curve_is_kaplan_meier():
    trial, slide = hostile_fit().trial, slide_on("At risk")
    (chart,) = files.charts(slide)
    times, survival = points(next(series for series in chart.plots[0].series if series.name == CONTROL))
    time, event = trial.time[~trial.arm], trial.event[~trial.arm]
    steps = [1 - event[time == t].sum() / (time >= t).sum() for t in np.unique(time[time <= 200])]
    assert survival[times <= 200][-1] == pytest.approx(np.prod(steps))
    assert f"{CONTROL}\n{len(time)}\n" in files.slide_text(slide)


def test_a_forest_plots_intervals_are_level_with_their_rows():
    slide = slide_on("Interaction p")
    (table,), (chart,) = [shape.table for shape in slide.shapes if shape.has_table], files.charts(slide)
    lines = [points(series) for series in chart.plots[0].series if series.name == "95% interval"]
    cells = [(row, table.cell(row, column).text) for row in range(1, len(table.rows)) for column in (3, 4)]
    written = [(row, text[text.index("(") :]) for row, text in cells if "(" in text]
    drawn = [(1 - round(place), f"({low:.2f} to {high:.2f})") for (low, high), (place, _) in lines]
    assert len(written) > len(table.rows) and sorted(drawn) == sorted(written)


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
