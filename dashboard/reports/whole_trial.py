"""One report for all of a trial's arms and endpoints: the overview, then each comparison with the control."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from dashboard.questions.finding import Finding
from dashboard.questions.slide import ChartSlide, ForestSlide, Slide, TableSlide
from dashboard.questions.whole_trial import overview
from dashboard.reports import contents, methods, patients, repeat
from dashboard.reports.contents import Report
from dashboard.wording.analyses import describe_comparison, describe_settings, describe_trial
from engine.analysis.measures import Measure
from engine.analysis.whole_trial import comparisons
from engine.data.tables.text import listing
from engine.posterior.whole_fit import WholeFit

MOST_ROWS = 8  # of comparisons, on a slide
DIGEST = "Data digest (SHA-256)"


def gather(whole: WholeFit, measure: Measure, *, by: str | None = None, identify: bool = False) -> Report:
    """`measure` has the first endpoint's horizon."""
    horizons = comparisons.horizons(whole, measure.horizon)
    results = comparisons.results(whole, horizons)
    table, curves = overview.table(whole, results), overview.curves(whole, horizons)
    rows, parts = pd.DataFrame(table.table), {}
    for each in whole.comparisons:
        fit, own = whole.comparison(*each), Measure(measure.scale, horizons[each.endpoint])
        parts[describe_comparison(fit.trial)] = contents.gather(fit, own, by=by, identify=identify)
    sections = {"All arms and endpoints": [table, *curves]}
    slides: list[Slide] = [
        *(
            TableSlide(table, tables=[rows[at : at + MOST_ROWS]], footnote=table.detail)
            for at in range(0, len(results), MOST_ROWS)
        ),
        *map(ChartSlide, curves),
    ]
    for number, (name, part) in enumerate(parts.items(), start=1):
        summary = _summary(part)
        sections[name] = [_named(finding, number, name) for finding in (summary, *part.findings.values())]
        chosen = [TableSlide(summary, tables=[summary.table]), *filter(_is_main, part.slides)]
        slides += [replace(s, finding=replace(s.finding, topic=f"{name}: {s.finding.topic}")) for s in chosen]
    first, fit = next(iter(parts.values())), whole.comparison()
    digests = "".join(part.record[DIGEST] for part in parts.values())
    trial = fit.trial if identify else patients.without_ids(fit.trial)
    return Report(
        title=describe_comparison(whole.trial),
        origin=f"{describe_trial(whole.trial)} · {describe_settings(whole.settings)}",
        answer=table.headline,
        key_findings={name: part.answer for name, part in parts.items()}
        if len(parts) <= MOST_ROWS
        else _by_endpoint(rows),
        concerns=overview.naming_each({name: part.concerns for name, part in parts.items()}),
        warnings=overview.naming_each({name: part.warnings for name, part in parts.items()}),
        sections=sections,
        slides=slides,
        limits=(*first.limits, *[overview.APART] * (len(horizons) > 1)),
        methods=paragraph(whole, measure.horizon),
        model=" ".join([_design(whole), first.model]),
        record=first.record
        | {
            DIGEST: hashlib.sha256(digests.encode()).hexdigest(),
            "Settings": describe_settings(whole.settings),
        },
        commands=repeat.whole_commands(whole, trial, measure, by, identify),
        each_patient=_each_patient(parts) if identify else None,
    )


def paragraph(whole: WholeFit, horizon: float) -> str:
    """The methods. Comparisons share most of their sentences, and each is said once."""
    horizons = comparisons.horizons(whole, horizon)
    texts = (
        methods.paragraph(whole.comparison(*each), horizons[each.endpoint]) for each in whole.comparisons
    )
    sentences = (sentence for text in texts for sentence in re.split(r"(?<=\.) (?=[A-Z])", text))
    return " ".join([_design(whole), *dict.fromkeys(sentences)])


def patient_results(whole: WholeFit, horizon: float) -> pd.DataFrame:
    """A row for each patient in each comparison with the control."""
    horizons, tables = comparisons.horizons(whole, horizon), {}
    for each in whole.comparisons:
        fit = whole.comparison(*each)
        names = fit.trial.endpoint, fit.trial.control_label, fit.trial.treated_label
        tables[names] = patients.results(fit, horizons[each.endpoint])
    headings = ["endpoint", "control", "treated"]
    return pd.concat(tables, names=headings).reset_index(headings).reset_index(drop=True)


def _is_main(slide: Slide) -> bool:
    """A deck of every comparison's every slide would be too long to show."""
    return isinstance(slide, ForestSlide) or slide.finding.key in ("patient_effects", "competing_events")


def _by_endpoint(table: pd.DataFrame) -> dict[str, str]:
    """Each endpoint's arms under their verdicts, where there are too many for a sentence each."""
    arm = table.columns[1]
    return {
        str(name): " ".join(f"{verdict}: {listing(own[arm])}." for verdict, own in rows.groupby("Verdict"))
        for name, rows in table.groupby("Endpoint", sort=False)
    }


def _summary(part: Report) -> Finding:
    table = pd.DataFrame(part.key_findings.items(), columns=["Question", "Answer"])
    return Finding("findings", "Findings", part.answer, table=table, warnings=part.concerns + part.warnings)


def _named(finding: Finding, number: int, name: str) -> Finding:
    """The number tells a workbook's sheets apart, whose names are cut short."""
    topic, detail = f"{number}. {finding.topic}: {name}", (f"{name}.", *finding.detail)
    return replace(finding, key=f"{finding.key}-{number}", topic=topic, detail=detail)


def _each_patient(parts: Mapping[str, Report]) -> Finding:
    found = {name: part.each_patient for name, part in parts.items() if part.each_patient}
    table, numbers = (
        pd.concat(
            {name: getattr(each, kind) for name, each in found.items()}, names=["Comparison"]
        ).reset_index(0)
        for kind in ("table", "numbers")
    )
    return replace(next(iter(found.values())), table=table, numbers=numbers, warnings=())


def _design(whole: WholeFit) -> str:
    trial = whole.trial
    apart = (
        f"{listing([e.name for e in trial.endpoints])} were fitted apart. "
        if len(trial.endpoints) > 1
        else ""
    )
    return (
        f"{'The endpoints ' + apart if apart else ''}Log-rank tests were adjusted for the "
        f"{len(whole.comparisons)} comparisons with {trial.arms[0]} by Holm's method."
    )
