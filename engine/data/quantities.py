"""What a numeric column measures: its unit, and the values that it can and usually does take."""

import math
import re

import numpy as np

from engine.data.tables import names

OLDEST = 122  # years: nobody is known to have lived longer

_PREFIXED = r"[kdcmµμunpf]?(?:g|l|m|mol|eq|osm|s|iu|u|pa|gy|hz|cal|j|v|w|kat)|mcg"
_WORDS = (
    r"%|percent|°[cf]?|deg(?:rees)?|mm ?hg|cm ?h2o|bpm|lbs?|oz|in|ft|inch(?:es)?|pounds|points"
    r"|units|cells|copies|beats|breaths|pack|(?:kilo|centi|milli)?(?:grams?|met(?:re|er)s?|lit(?:re|er)s?)"
    r"|sec(?:onds?)?|min(?:ute)?s?|h|hrs?|hours?|d|days?|wks?|weeks?|mo|months?|y|yrs?|years?"
)
_FACTOR = rf"(?:[x×]? ?[\d.]+(?:[\^*e]\d+|[⁰-⁹³²]+)?)? ?(?:(?:{_PREFIXED}|{_WORDS})(?:\^?-?[123]|[²³])?)?"
_UNIT = re.compile(rf"{_FACTOR}(?:(?: per |[/·* -]){_FACTOR}){{0,4}}", re.IGNORECASE)
# After an underscore there are no brackets to go by, so only what can hardly be anything else is a unit.
_SUFFIXES = {"kg": "kg", "cm": "cm", "mm": "mm", "ml": "mL", "mmhg": "mmHg", "bpm": "bpm", "pct": "%"}
_SUFFIXES |= {"mg_?dl": "mg/dL", "g_?dl": "g/dL", "mmol_?l": "mmol/L", "umol_?l": "µmol/L", "kg_?m2": "kg/m²"}
_SUFFIXES |= {"years|yrs": "years", "months": "months", "weeks": "weeks", "days": "days"}
_NEVER_NEGATIVE = r"age|weight|height|bmi|pressure|[sd]?bp|pulse|size|count|number|nodes|dose|duration"
_SIGNED = (
    r"change|chg|delta|diff\w*|loss|gain|excess|deficit|deviation|balance"
    r"|log\w*|ln|z|std|standardi[sz]ed|cent(e?red)|score"
)


def _is_unit(text: str) -> bool:
    if len(text) == 1 and text.isupper() and text != "L":  # as in "Vitamin (D)"
        return False
    return len(text) <= 24 and bool(re.search(r"[^\d\s./*-]", text)) and bool(_UNIT.fullmatch(text))


def split_unit(heading: str) -> tuple[str, str]:
    """A heading without its unit, and the unit if it has one.

    >>> split_unit("Age (years)"), split_unit("weight_kg"), split_unit("Stage (AJCC)")
    (('Age', 'years'), ('weight', 'kg'), ('Stage (AJCC)', ''))
    """
    for pattern in (r"(.+?)\s*[(\[](?:in )?([^()\[\]]+)[)\]]", r"(.+)(?:,| in) (\S.*)"):
        if (found := re.fullmatch(pattern, heading)) and _is_unit(found[2].strip()):
            return found[1].strip(" ,_"), found[2].strip()
    for suffix, unit in _SUFFIXES.items():
        found = re.fullmatch(rf"(.*?[^\W\d_])(?:_in)?[_. ](?:{suffix})", heading, re.IGNORECASE)
        if found:
            return found[1], unit
    return heading, ""


def possible_range(called: str, unit: str, known: np.ndarray) -> tuple[float, float]:
    """The least and greatest value that anyone can have, by what a column is called and the trial's values.

    A bound that the trial's own patients commonly pass does not hold: the column was rescaled.
    """
    known = known[~np.isnan(known)]
    if not len(known) or names.has_word(called, _SIGNED):
        return -math.inf, math.inf
    is_count = len(known) >= 30 and (known == known.round()).all()
    is_amount = (is_count or (unit and not unit.startswith("°"))) and known.min() >= 0
    is_size = names.has_word(called, _NEVER_NEGATIVE) and np.mean(known < 0) < 0.05
    low = 0.0 if is_amount or is_size else -math.inf
    high, middle = math.inf, np.median(known)
    runs_on = ((known > 110) & (known <= OLDEST)).sum() > 2  # as children's ages in months do
    in_years = names.unit_called(unit) == "years" if unit else 18 <= middle <= 100 and not runs_on
    if in_years and names.has_word(called, "[aâ]ge|alter|edad|idade|età|leeftijd|возраст|年[龄齢]"):
        high = OLDEST
    elif names.has_word(called, "ejection|lvef|ef|s[ap]o2|saturation") and middle <= 100:
        high = 100
    return low, high


def usual_range(known: np.ndarray) -> tuple[float, float]:
    """Round limits that hold about nine in ten of the trial's values."""
    low, high = np.nanquantile(known, (0.05, 0.95), method="nearest").tolist()
    if low == high:
        return low, high

    def rounded(value: float) -> float:
        return round(value, 1 - int(np.floor(np.log10(min(abs(value) or high - low, high - low)))))

    return rounded(low), rounded(high)


def unusual_limits(known: np.ndarray) -> tuple[float, float]:
    """Beyond these a value is worth checking: well outside the usual range, or outside it in a long tail."""
    (low, high), (first, third) = usual_range(known), np.nanquantile(known, (0.25, 0.75))
    margin, fence = (high - low) / 4, 3 * (third - first) or np.inf  # Tukey's outer fences
    if low == high:
        return -np.inf, np.inf
    return float(np.clip(first - fence, low - margin, low)), float(
        np.clip(third + fence, high, high + margin)
    )


def is_unusual(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    low, high = unusual_limits(known)
    return (values < low) | (values > high)
