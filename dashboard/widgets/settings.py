"""The controls for a fit's model, priors and run length."""

from typing import Any

import streamlit as st

from dashboard.shell import session
from dashboard.wording.analyses import USUAL
from dashboard.wording.escape import markdown
from dashboard.wording.models import ASSUMPTIONS, MODEL_NAMES, SOURCE, model_name
from dashboard.work import choices
from engine.sampler.settings import KEPT_PER_CHAIN, LIMITS, RUN_LENGTHS

LENGTH_NAMES = {
    "quick": "Quick look",
    "standard": "Standard",
    "paper": "As in Henderson et al.",
    choices.CUSTOM: "Custom",
}
LARGEST_EXACT_INTEGER = 2**53 - 1  # in a browser


def _key(name: str) -> str:
    return session.remembered(name, choices.controls_for(USUAL)[name])


def _number(setting: str, label: str, step: float, explanation: str, **options: Any) -> None:
    low, high = LIMITS[setting]
    kind = type(step)
    st.number_input(
        label,
        kind(low),
        kind(min(high, LARGEST_EXACT_INTEGER)),
        step=step,
        format="%g" if kind is float else "%d",
        key=_key(choices.control(setting)),
        help=explanation,
        **options,
    )


def choose_model(kind: str) -> None:
    """Only a time to an event has models that a reader could choose between."""
    if kind != "time":
        st.markdown(f"{model_name('auto', kind)} is used for this kind of outcome.")
        return
    st.radio(
        "Model",
        list(ASSUMPTIONS),
        format_func=MODEL_NAMES.__getitem__,
        captions=list(ASSUMPTIONS.values()),
        key=_key(choices.control("model")),
        help=markdown(SOURCE),
    )


def choose_priors() -> None:
    q, k, trees = st.columns(3)
    with q:
        _number(
            "q",
            "Noise, q",
            0.05,
            "How sure you are beforehand that this model leaves less unexplained than a linear one. "
            "A higher q expects less noise. Henderson et al. try 0.25, 0.5, 0.9 and 0.99. The time-varying "
            "and odds-ratio models have no q.",
        )
    with k:
        _number(
            "k",
            "Caution, k",
            0.5,
            "A higher k pulls patients' estimates closer together; a lower one lets them follow the data, "
            "noise included. Henderson et al. try 1, 2 and 3.",
        )
    with trees:
        _number(
            "trees",
            "Trees, J",
            50,
            "The model adds up this many small decision trees. More can draw finer patterns, and take "
            "longer. Henderson et al. try 50, 200 and 400.",
        )


def choose_run_length() -> None:
    lengths = "\n".join(
        f"- {LENGTH_NAMES[name]}: {length.warmup:,} sweeps of warm-up, then {length.draws:,}."
        for name, length in RUN_LENGTHS.items()
    )
    length = st.radio(
        "Run length",
        [*RUN_LENGTHS, choices.CUSTOM],
        format_func=LENGTH_NAMES.__getitem__,
        horizontal=True,
        key=_key(choices.RUN_LENGTH),
        help=f"A longer run gives steadier numbers. Checks says if it was long enough.\n\n{lengths}",
    )
    if length == choices.CUSTOM:
        with st.container(horizontal=True):
            _number("warmup", "Warm-up sweeps", 250, "Each chain discards these while it settles.")
            _number("draws", "Sweeps after warm-up", 1000, "For each chain.")


def choose_sampler() -> None:
    with st.container(horizontal=True):
        _number("seed", "Seed", 1, "The same data, settings and seed give the same results.")
        _number("chains", "Chains", 1, "Independent runs. Two or more can be checked against each other.")
        _number(
            "thin",
            "Keep every",
            1,
            f"Keep one sweep in this many. Left blank, each chain keeps about {KEPT_PER_CHAIN}.",
            value=None,
            placeholder="automatic",
        )
        _number("clusters", "Components, H", 50, "The most components in the mixture of residuals.")
