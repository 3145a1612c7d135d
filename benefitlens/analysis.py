"""A fitted trial, as tables, sentences, charts and files. Every number comes from the pages' own findings."""

import html
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
from plotly.graph_objects import Figure

from benefitlens import draws, plots
from benefitlens.checks import warn_of
from benefitlens.reading import with_keywords
from benefitlens.summary import Summary
from dashboard.questions import summary
from dashboard.questions.finding import Finding
from dashboard.questions.patient.many import predict_many
from dashboard.questions.view import page_view
from dashboard.questions.who_benefits import subgroups
from dashboard.reports import calculator, formats, patients
from dashboard.wording.analyses import describe_trial
from engine import Fit, InputError, WholeFit
from engine.analysis.diagnostics import convergence
from engine.analysis.measures import (
    Measure,
    Scale,
    absolute_measure,
    relative_measure,
    require_scale,
    scales_of,
)
from engine.analysis.variation import variation
from engine.analysis.whole_trial.comparisons import horizons
from engine.analysis.whole_trial.options import by_endpoint

if TYPE_CHECKING:
    from xarray import DataTree

PathLike = str | os.PathLike[str]


class Analysis:
    """A fitted trial, from `benefitlens.fit` or `benefitlens.load`.

    With several arms or endpoints, each table has every comparison with the control, and `comparison` picks
    one. A `horizon` is in the trial's own time unit, and by default is the dashboard's. An outcome with no
    time ignores it. A `scale` is one of `scales`.

    Attributes
    ----------
    fit : engine.Fit or engine.WholeFit
        The posterior draws.

    Examples
    --------
    >>> analysis.subgroups("Sex", horizon=1826)["Patients"].tolist()
    [312, 307, 619]
    """

    def __init__(self, fit: Fit | WholeFit) -> None:
        self.fit = fit

    def __repr__(self) -> str:
        return f"<Analysis of {describe_trial(self.fit.trial).removeprefix('Trial: ')}>"

    def _repr_html_(self) -> str:
        answers = (
            f"<dt>{html.escape(a['question'])}</dt><dd>{html.escape(a['headline'])}</dd>"
            for a in summary.figures(self.fit)["answers"]
        )
        return f"<p><b>{html.escape(describe_trial(self.fit.trial))}</b></p><dl>{''.join(answers)}</dl>"

    @property
    def scales(self) -> list[str]:
        """Those on which every comparison can be reported."""
        first, *others = map(scales_of, self._fits)
        return [scale.value for scale in first if all(scale in each for each in others)]

    def comparison(
        self, endpoint: str | int = 0, treated: str | int = 1, control: str | int = 0
    ) -> "Analysis":
        """Two of the arms on one endpoint. Nothing is fitted again.

        Parameters
        ----------
        endpoint, treated, control : str or int
            Each by its name, or by its position from 0. The control is arm 0.

        Examples
        --------
        >>> len(whole.comparison(treated="Levamisole + 5-FU", control="Levamisole").patients())
        614
        """
        if isinstance(self.fit, WholeFit):
            return Analysis(self.fit.comparison(endpoint, control, treated))
        trial = self.fit.trial
        own = (0, trial.endpoint), (1, trial.treated_label), (0, trial.control_label)
        if not all(asked in names for asked, names in zip((endpoint, treated, control), own, strict=True)):
            raise InputError(f"This analysis has only one comparison: {describe_trial(trial)}.")
        return self

    def summary(self, horizon: float | None = None) -> Summary:
        """Whether it worked, whether anyone benefits more or less, and how far to trust that.

        Examples
        --------
        >>> print(analysis.summary())  # doctest: +ELLIPSIS
        Trial: Levamisole + 5-FU against Observation...
        Did it work?...
        """
        said = Summary(summary.text(self.fit, horizon))
        said.figures = summary.figures(self.fit, horizon)
        warn_of(said.figures["warnings"])
        return said

    def patients(
        self, new_patients: pd.DataFrame | None = None, horizon: float | None = None
    ) -> pd.DataFrame:
        """What each patient can expect on each arm, in the columns of `benefitlens predict`.

        Parameters
        ----------
        new_patients : DataFrame, optional
            A column for each covariate, in any order. A blank is averaged over. By default the rows are
            the trial's own patients, with their `id` and `arm`.
        horizon : float, optional

        Examples
        --------
        >>> woman = pd.DataFrame([{"Age": 70, "Sex": "Female", "Positive nodes": 6}])
        >>> analysis.patients(woman, horizon=1826)[["Age", "survival_gain", "survival_gain_low"]].shape
        (1, 3)
        """
        if new_patients is None:
            warn_of(summary.warnings(self.fit, horizon))
            return self._of_each(horizon, patients.results)
        if not isinstance(new_patients, pd.DataFrame):
            raise InputError("New patients come as a DataFrame. For a time, write horizon=.")
        table, cautions = predict_many(self.fit, new_patients, self._horizons(horizon)[0])
        warn_of([*cautions, *summary.warnings(self.fit, horizon)])
        return table.set_axis(new_patients.index.repeat(len(self._fits)))

    def subgroups(
        self, by: str | Sequence[str], horizon: float | None = None, scale: str | None = None
    ) -> pd.DataFrame:
        """The forest plot's figures: each subgroup's estimated and observed effect, then everyone's.

        Parameters
        ----------
        by : str or list of str
            Baseline columns. A number is cut into thirds.
        horizon : float, optional
        scale : str, optional
            By default the absolute gain.

        Examples
        --------
        >>> analysis.subgroups(["Sex", "Age"], scale="hazard_ratio").shape[0]
        6
        """
        names = [self.fit.trial.column(name)[0].name for name in ([by] if isinstance(by, str) else by)]
        warn_of(summary.warnings(self.fit, horizon))

        def table(fit: Fit, at: float) -> pd.DataFrame:
            return _numbers(
                subgroups.by_columns(fit, _measure(fit, scale, absolute_measure(fit.trial, at)), names)
            )

        return self._of_each(horizon, table)

    def modifiers(self) -> pd.DataFrame:
        """The evidence behind the verdict on variation: a row for each covariate, the strongest first.

        `p_value` allows for all that was looked at, and `own_p_value` for nothing else.

        Examples
        --------
        >>> sorted(analysis.modifiers()["covariate"])
        ['Age', 'Positive nodes', 'Sex']
        """

        def table(fit: Fit, _: float) -> pd.DataFrame:
            found = variation(fit)
            rows = [
                (
                    name,
                    each.verdict,
                    each.p_value,
                    each.own_p_value,
                    each.prespecified,
                    name in found.modifiers,
                )
                for name, each in found.evidence.items()
            ]
            return pd.DataFrame(
                rows, columns=["covariate", "verdict", "p_value", "own_p_value", "prespecified", "named"]
            )

        return self._of_each(None, table)

    def diagnostics(self) -> pd.DataFrame:
        """R-hat and the effective draws of each quantity that convergence is judged on.

        Examples
        --------
        >>> list(analysis.diagnostics())
        ['quantity', 'r_hat', 'bulk_ess', 'tail_ess', 'passed']
        """
        return self._of_each(
            None,
            lambda fit, _: pd.DataFrame(
                row._asdict() | {"passed": row.passed} for row in convergence(fit).diagnostics
            ),
        )

    def plot(
        self,
        name: str = "patients",
        covariate: str | None = None,
        horizon: float | None = None,
        scale: str | None = None,
    ) -> Figure:
        """One of the dashboard's charts, as a Plotly figure. Of several comparisons it shows the first.

        Parameters
        ----------
        name : str
            "observed", "patients", "density", "risk", "over_time", "subgroups", "modifiers", "dependence"
            or "convergence".
        covariate : str, optional
            The one that "dependence" or "subgroups" shows. The others are split by it, where they can be.
        horizon : float, optional
        scale : str, optional
            By default the model's own ratio.

        Examples
        --------
        >>> type(analysis.plot("dependence", "Age", horizon=1826, scale="survival_gain")).__name__
        'Figure'
        """
        fit = self._fits[0]
        measure = _measure(fit, scale, relative_measure(fit, self._horizons(horizon)[0]))
        column = None if covariate is None else fit.trial.column(covariate)[0].name
        figure, cautions = plots.draw(name, page_view(fit, measure, column))
        warn_of([*cautions, *summary.warnings(fit, measure.horizon)])
        return figure

    def report(
        self,
        path: PathLike,
        horizon: float | None = None,
        scale: str | None = None,
        *,
        by: str | None = None,
        full: bool = False,
        patients: bool = False,
    ) -> None:
        """Write what `benefitlens report` writes.

        Parameters
        ----------
        path : path
            Ends in .pptx, .html or .xlsx, or in .csv for each patient's results.
        horizon : float, optional
        scale, by : str, optional
            The scale of the charts, and a baseline column to split them by.
        full : bool
            Every analysis, and not only the main ones.
        patients : bool
            Add each patient's ID and results to an .html or .xlsx file.

        Examples
        --------
        >>> analysis.report("team.pptx")
        """
        try:
            cautions = formats.save(
                self.fit, Path(path), horizon=horizon, scale=scale, by=by, full=full, identify=patients
            )
        except InputError as error:
            raise InputError(with_keywords(str(error))) from None
        warn_of(cautions)

    def calculator(
        self, path: PathLike, title: str = "", about: str = "", contents: PathLike | None = None
    ) -> None:
        """Write one HTML file in which any doctor can look up a patient, with no Python and no network.

        Parameters
        ----------
        path : path
        title, about : str, optional
            Its heading, and your own words for its About part.
        contents : path, optional
            Also write all that it holds as JSON, for whoever must approve its release.

        Examples
        --------
        >>> analysis.calculator("bedside.html", title="Chemotherapy after surgery")
        """
        listed = None if contents is None else Path(contents)
        warn_of(calculator.write(self.fit, Path(path), title=title, about=about, contents=listed))

    def to_arviz(self, horizon: float | None = None) -> "DataTree":
        """The draws by chain, for ArviZ. It needs the extra `benefitlens[arviz]`.

        Each patient has `control` and `treated`, their expected outcome on each arm, and `difference`.
        Several comparisons have different patients, so choose one with `comparison` first.

        Examples
        --------
        >>> analysis.to_arviz(horizon=1826).posterior["difference"].dims
        ('chain', 'draw', 'patient')
        """
        if isinstance(self.fit, WholeFit):
            raise InputError("This analysis has several comparisons. Choose one with .comparison() first.")
        return draws.to_arviz(self.fit, self._horizons(horizon)[0])

    def save(self, path: PathLike) -> None:
        """Write a `.lens` file, which the dashboard and the commands open. It holds the patients' data.

        Examples
        --------
        >>> analysis.save("trial.lens")
        """
        self.fit.save(path)

    @property
    def _fits(self) -> list[Fit]:
        return [fit for fits in by_endpoint(self.fit) for fit in fits]

    def _horizons(self, horizon: float | None) -> list[float]:
        """One for each of `_fits`."""
        if isinstance(self.fit, Fit):
            return [relative_measure(self.fit, horizon).horizon]
        times = horizons(self.fit, horizon)
        return [times[each.endpoint] for each in self.fit.comparisons]

    def _of_each(self, horizon: float | None, table: Callable[[Fit, float], pd.DataFrame]) -> pd.DataFrame:
        """One comparison's table, or several under one another, each row naming its own."""
        tables = list(map(table, self._fits, self._horizons(horizon)))
        if isinstance(self.fit, Fit):
            return tables[0]
        for fit, own in zip(self._fits, tables, strict=True):
            names = {
                "endpoint": fit.trial.endpoint,
                "control": fit.trial.control_label,
                "treated": fit.trial.treated_label,
            }
            for at, (column, name) in enumerate(names.items()):
                own.insert(at, column, name)
        return pd.concat(tables, ignore_index=True)


def _measure(fit: Fit, scale: str | None, usual: Measure) -> Measure:
    if scale is None:
        return usual
    if scale not in list(Scale):
        raise InputError(f"There is no scale {scale!r}. Use one of: {', '.join(scales_of(fit))}.")
    require_scale(fit, Scale(scale))
    return usual.on(Scale(scale))


def _numbers(found: Finding) -> pd.DataFrame:
    if found.numbers is None:
        raise InputError(found.headline)
    return found.numbers.copy()
