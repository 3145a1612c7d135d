"""The one verdict on whether a treatment's relative effect differs between patients, from the data alone."""

from engine.analysis.variation.patterns import Pattern
from engine.analysis.variation.prognosis import prognostic
from engine.analysis.variation.verdict import Evidence, Variation, Verdict, variation, variation_of

__all__ = ["Evidence", "Pattern", "Variation", "Verdict", "prognostic", "variation", "variation_of"]
