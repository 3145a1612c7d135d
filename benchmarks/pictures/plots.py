"""Dot plots of the tables in benchmarks/results, beside what other programs scored."""

import io
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from benchmarks.pictures import images

BENCHMARKS = Path(__file__).resolve().parents[1]
# Okabe and Ito's colours, with a shape for each as well.
STYLES = {
    "auto": ("#0072B2", "o"),
    "flexible": ("#009E73", "D"),
    "paper": ("#E69F00", "s"),
    "grf": ("#444444", "x"),
    "surv.bart": ("#888888", "+"),
}
BAND = 0.6  # of a row's height, over which its models are spread


class Panel(NamedTuple):
    column: str
    title: str
    reference: float
    factor: float = 1


def _read(name: str) -> pd.DataFrame:
    """One scenario is called "null"."""
    return pd.read_csv(BENCHMARKS / name, keep_default_na=False, na_values=[""])


def _dot_plot(name: str, results: pd.DataFrame, rows: list[str], panels: list[Panel]) -> None:
    """A mark for each `row` and `model`'s mean, and a line from its lowest to its highest value."""
    figure = Figure(figsize=(9.5, 1.2 + 0.4 * len(rows)), dpi=110, layout="constrained")
    models = [model for model in STYLES if model in set(results["model"])]
    offsets = np.linspace(-BAND / 2, BAND / 2, len(models))
    for axes, panel in zip(
        figure.subplots(1, len(panels), sharey=True, squeeze=False)[0], panels, strict=True
    ):
        for model, offset in zip(models, offsets, strict=True):
            own = results[results["model"] == model].groupby("row")[panel.column]
            mean, low, high = (panel.factor * own.agg(how).reindex(rows) for how in ("mean", "min", "max"))
            (colour, marker), height = STYLES[model], np.arange(len(rows)) + offset
            axes.hlines(height, low, high, colour, linewidth=1, alpha=0.6)
            axes.plot(mean, height, marker, color=colour, markersize=5, label=model)
        for place in range(0, len(rows), 2):
            axes.axhspan(place - 0.5, place + 0.5, color="#f2f4f5", zorder=0)
        axes.axvline(panel.reference, color="#555555", linewidth=0.8, zorder=1)
        axes.set(xlabel=panel.title, yticks=range(len(rows)), yticklabels=rows, ylim=(len(rows) - 0.5, -0.5))
        axes.spines[["top", "right", "left"]].set_visible(False)
        axes.tick_params(axis="y", length=0)
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside upper center", ncols=len(models), frameon=False
    )
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    images.save(name, picture.getvalue())


COVERAGE = Panel("coverage", "Patients whose 95% interval holds the truth (%)", 95, 100)


def _real_trials() -> None:
    scores = _read("results/real_trials.csv").sort_values("auto", ascending=False)
    results = scores.rename(columns={"name": "row"}).melt("row", var_name="model", value_name="score")
    panel = Panel("score", "Score on unseen patients, less Cox's (higher is better)", 0)
    _dot_plot("real-trials", results, list(scores["name"]), [panel])


def _gains() -> None:
    ours = _read("results/gains.csv")
    with_time_ratio = _read("peers.csv").query("program == 'grf'")
    with_time_ratio = with_time_ratio.assign(
        rmse=with_time_ratio["gain_rmse"], coverage=with_time_ratio["gain_coverage"]
    )
    peers = pd.concat([_read("curves_peers.csv"), with_time_ratio]).rename(columns={"program": "model"})
    results = pd.concat([ours.query("model != 'focused'"), peers]).rename(columns={"scenario": "row"})
    error = Panel("rmse", "Error of the gain (RMSE, points)", 0, 100)
    _dot_plot("gains", results, list(ours["scenario"].unique()), [error, COVERAGE])


def draw() -> None:
    _gains()
    _real_trials()
