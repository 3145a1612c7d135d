"""How numbers and users' text are written."""

from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dashboard.charts import theme
from dashboard.wording import escape, numbers
from dashboard.wording.number_needed import number_needed_cell, number_needed_sentence
from dashboard.wording.outcomes import words
from engine.analysis.intervals import Interval
from tests.trials import read, simulate


@pytest.fixture(scope="module")
def trial():
    return read(simulate(lambda frame: 0.5))


def test_numbers_never_round_to_a_false_certainty_or_sign():
    assert [numbers.percent(share) for share in (0, 0.003, 0.42, 0.997, 1)] == [
        "0%",
        "<1%",
        "42%",
        ">99%",
        "100%",
    ]
    assert [numbers.probability(chance) for chance in (0, 1)] == ["<1%", ">99%"]
    assert [numbers.fixed(value, 1, signed=True) for value in (-0.01, -0.26, 3)] == ["0.0", "−0.3", "+3.0"]
    assert [numbers.number(value) for value in (1826.2, 0.25, 100, 0)] == ["1,826", "0.25", "100", "0"]


@settings(derandomize=True)
@given(control=st.floats(0.001, 0.999), treated=st.floats(0.001, 0.999))
def test_two_shares_and_their_gap_add_up_as_printed(trial, control, treated):
    said, gap = words(trial), treated - control
    gain = said.adding_up(control, treated, Interval(gap, gap - 0.1, gap + 0.1))
    first, second = (Decimal(said.level(share).rstrip("%")) for share in (treated, control))
    assert first - second == Decimal(said.signed(gain.mean).replace("−", "-"))
    assert gain.mean == pytest.approx(gap, abs=0.00101)


@pytest.mark.parametrize(
    ("gain", "cell", "sentence"),
    [
        (
            (0.1, 0.05, 0.3),
            "10 (4 to 20)",
            "needed to treat: 10 (95% interval 4 to 20) for one more to be alive",
        ),
        (
            (-0.1, -0.25, -0.02),
            "10 to harm (4 to 50)",
            "needed to harm: 10 (95% interval 4 to 50) for one fewer",
        ),
        (
            (0.04, -0.02, 0.1),
            "Uncertain: at best 10 to help one, at worst 50 to harm one",
            "helped in 10, through no effect, to one harmed in 50",
        ),
        ((0, 0, 0), "Uncertain: at best over 1,000", "is uncertain"),
    ],
)
def test_number_needed_to_treat(trial, gain, cell, sentence):
    assert number_needed_cell(Interval(*gain)).startswith(cell)
    assert sentence in number_needed_sentence(trial, Interval(*gain), 365)


def test_users_text_is_not_markup():
    assert escape.markdown("![a](b) $x$\n# <b>") == r"\!\[a\]\(b\) \$x\$ \# \<b\>"
    assert not set("<>$") & set(escape.plotly("<b>$x$</b>"))
    assert theme.label("Dose " * 30 + "high") != theme.label("Dose " * 30 + "low")
    assert theme.label("Placebo with standard care, low", 16, lines=1) == "Placebo …re, low"


@pytest.mark.parametrize(
    ("gain", "said"),
    [
        ((0.05, -0.0002, 0.1), "5.0 more in 100 (0.0 to 10.0)"),
        ((-0.05, -0.1, -0.01), "5.0 fewer in 100 (1.0 to 10.0)"),
        ((0.01, -0.02, 0.04), "1.0 more in 100 (2.0 fewer to 4.0 more)"),
    ],
)
def test_a_gain_in_a_sentence_has_words_for_signs(trial, gain, said):
    assert words(trial).change(Interval(*gain), brief=True) == said
