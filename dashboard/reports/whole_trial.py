"""One report for all of a trial's arms and endpoints: the overview, then its comparisons with the control."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from dashboard.questions.answers import QUESTIONS, answers, can_i_trust, clear_side
from dashboard.questions.checks.concerns import concerns, faults, horizon_warnings
from dashboard.questions.finding import Finding
from dashboard.questions.mixed_kinds import of_leading_kind, own_measure
from dashboard.questions.population.enrolment import enrolment
from dashboard.questions.population.observed_chart import how_to_read
from dashboard.questions.refitting.analyses import REFITTING
from dashboard.questions.results import competing_events, gain_by_risk, group_averages
from dashboard.questions.view import View
from dashboard.questions.whole_trial import benefit_and_harm, overview
from dashboard.reports import baseline_table, contents, example_patient, methods, patients, repeat
from dashboard.reports.contents import Report, Sections
from dashboard.reports.slides import outline
from dashboard.reports.slides.kinds import ChartSlide, Slide, TableSlide
from dashboard.wording import numbers, variation
from dashboard.wording.analyses import describe_comparison
from dashboard.wording.models import model_name, why_each_leads
from dashboard.wording.outcomes import uncapitalised
from engine.analysis.measures import Measure
from engine.analysis.variation import variation as verdict_on
from engine.analysis.whole_trial import comparisons
from engine.analysis.whole_trial.comparisons import Result
from engine.data.tables.text import listing
from engine.posterior.fit import Fit
from engine.posterior.whole_fit import WholeFit

MOST_ROWS = 8  # of comparisons, on a slide
MOST_CHARTS, MOST_FORESTS, MOST_BY_RISK = 4, 2, 2  # in a short report
MOST_FOR_EXAMPLE = 3  # endpoints, likewise


def gather(
    whole: WholeFit, measure: Measure, *, by: str | None = None, full: bool = True, identify: bool = False
) -> Report:
    """`measure` has the horizon of the first endpoint that is a time."""
    horizons = comparisons.horizons(whole, measure.horizon)
    results, fits = comparisons.results(whole, horizons), [whole.comparison(*c) for c in whole.comparisons]
    views = [
        contents.report_view(fit, own_measure(fits, fit, measure, result.horizon), by, identify)
        for fit, result in zip(fits, results, strict=True)
    ]
    named = {describe_comparison(view.trial): view for view in views}
    table, curves = overview.table(whole, results), overview.curves(whole, horizons)
    by_risk = benefit_and_harm.by_risk(whole, horizons)
    leading = sorted(views, key=_interest)[: None if full else MOST_FORESTS]
    example, enrolled = example_patient.answer(whole, horizons), _enrolment(whole, views)
    arms = [view.trial for view in views[: len(whole.trial.arms) - 1]]
    studied = [enrolled, baseline_table.of_arms(arms, contents.BASELINE_ROWS) if arms[0].covariates else None]

    ranked: list[outline.Ranked] = [(0, outline.baseline(arms, enrolled)), *_table_slides(whole, table)]
    ranked += [(2 * at, _curves_slide(whole, results, at, found)) for at, found in enumerate(curves)]
    ranked += [(1, _about(leading[0], outline.studies(leading[0])))]
    ranked += [(3, _about(view, outline.plain(_competing(view)))) for view in leading[:1]]
    ranked += [(3 * at, _about(view, outline.forest(view))) for at, view in enumerate(leading)]
    ranked += [(1, _about(leading[0], outline.plain(_split(leading[0]))))]
    ranked += [(1 if benefit_and_harm.has_harm(whole) else 4, _by_risk_slide(leading[0], by_risk))]
    ranked += [(0, outline.patient(example))]
    slides = outline.within(None if full else outline.MOST_FOR_WHOLE_TRIAL, ranked)
    if full:
        sections = {"All arms and endpoints": [table, *curves, *by_risk, _verdicts(named), _checks(named)]}
        sections |= {name: _in_full(number, view) for number, (name, view) in enumerate(named.items(), 1)}
        slides += outline.the_rest(slides, contents.by_key(sections).values())
    else:
        worked = [table, *curves[:MOST_CHARTS]]
        sections = _main_findings(named, leading, studied, worked, by_risk[:MOST_BY_RISK])
        example["endpoints"] = example["endpoints"][:MOST_FOR_EXAMPLE]
    flags = repeat.report_flags(of_leading_kind(fits)[0], measure, by, full, identify)
    return Report(
        title=describe_comparison(whole.trial),
        origin=contents.origin(whole.trial, arms[0]),
        answers=overview.answers(whole, results),
        concerns=overview.of_each(whole, concerns),
        alarm=methods.in_brief(tuple(fault for fit in fits for fault in faults(fit))),
        warnings=overview.naming_each({n: horizon_warnings(v.fit, v.horizon) for n, v in named.items()}),
        sections=sections,
        is_full=full,
        slides=slides,
        example=example,
        limits=(*methods.limits(fits), *[overview.APART] * (len(horizons) > 1)),
        methods=paragraph(whole, measure.horizon),
        model=_once([_design(whole), why_each_leads(whole), _models(fits)]),
        record=repeat.record(fits, arms[0]),
        commands=repeat.whole_commands(whole, arms[0], flags),
        each_patient=_each_patient(named) if identify else None,
    )


def paragraph(whole: WholeFit, horizon: float) -> str:
    """The methods."""
    horizons = comparisons.horizons(whole, horizon)
    texts = (
        methods.paragraph(whole.comparison(*each), horizons[each.endpoint]) for each in whole.comparisons
    )
    return _once([_design(whole), *texts])


def patient_results(whole: WholeFit, horizon: float) -> pd.DataFrame:
    """A row for each patient in each comparison with the control."""
    horizons, tables = comparisons.horizons(whole, horizon), {}
    for each in whole.comparisons:
        fit = whole.comparison(*each)
        names = fit.trial.endpoint, fit.trial.control_label, fit.trial.treated_label
        tables[names] = patients.results(fit, horizons[each.endpoint])
    headings = ["endpoint", "control", "treated"]
    return pd.concat(tables, names=headings).reset_index(headings).reset_index(drop=True)


def _models(fits: Sequence[Fit]) -> str:
    """In full where one serves every endpoint, and otherwise by name."""
    names = {fit.trial.endpoint: model_name(fit.settings.model, fit.trial.kind).lower() for fit in fits}
    if len(set(names.values())) == 1:
        return methods.of_model(fits[0], with_reason=False)
    each = listing((f"{model} for {endpoint}" for endpoint, model in names.items()), len(names))
    return f"We used Bayesian regression trees: {each}."


def _once(texts: Sequence[str]) -> str:
    """Comparisons share most of their sentences, and each is said once."""
    sentences = (sentence for text in texts if text for sentence in re.split(r"(?<=\.) (?=[A-Z])", text))
    return " ".join(dict.fromkeys(sentences))


def _interest(view: View) -> tuple[bool, bool, bool]:
    """Sorts first the comparisons whose effect varies, then those with a clear result."""
    found = verdict_on(view.fit)
    return found.verdict != "clear", not found.found, not clear_side(view.fit)


def _main_findings(
    named: Mapping[str, View],
    leading: Sequence[View],
    studied: Sequence[Finding | None],
    worked: Sequence[Finding],
    by_risk: Sequence[Finding],
) -> Sections:
    first = leading[0]
    of_first = [contents.studies(first), _competing(first)]
    who: list[Finding | None] = [_verdicts(named)]
    who += [_of(view, contents.forest(view)) for view in leading]
    who += [_of(first, _split(first)), *by_risk, None if by_risk else _of(first, _risk(first))]
    parts = studied, [*worked, *(_of(first, found) for found in of_first)], who, [_checks(named)]
    return contents.sections_of(zip((contents.STUDIED, *QUESTIONS), parts, strict=True))


def _competing(view: View) -> Finding | None:
    return competing_events.competing_events(view) if competing_events.has_competing_events(view) else None


def _split(view: View) -> Finding | None:
    return group_averages.group_averages(view) if view.by else None


def _risk(view: View) -> Finding | None:
    return gain_by_risk.risk_and_gain(replace(view, by=None)) if view.trial.covariates else None


def _of(view: View, found: Finding | None) -> Finding | None:
    """With a headline that says which comparison it is about."""
    if found is None:
        return None
    trial, headline = view.trial, f"{describe_comparison(view.trial)}. {found.headline}"
    if found.headline.startswith(("The ", "There ")) and f" of {trial.treated_label} " in found.headline:
        is_only = view.fit.whole_trial is None or len(view.fit.whole_trial.endpoints) == 1
        headline = found.headline if is_only else f"For {trial.endpoint}, {uncapitalised(found.headline)}"
    return replace(found, key=f"{found.key}-{view.fit.number}", headline=headline)


def _about(view: View, slide: Slide | None) -> Slide | None:
    return slide and replace(slide, finding=_of(view, slide.finding) or slide.finding)


def _in_full(number: int, view: View) -> list[Finding]:
    """The number tells a workbook's sheets apart, whose names are cut short."""
    name, found = describe_comparison(view.trial), contents.by_key(contents.every_finding(view)).values()
    said = answers(view.fit, view.horizon)
    table = pd.DataFrame({"Question": QUESTIONS, "Answer": list(map(str, said))})
    warnings = concerns(view.fit) + horizon_warnings(view.fit, view.horizon)
    summary = Finding("findings", "Findings", said[0].headline, table=table, warnings=warnings)
    return [
        replace(_of(view, each) or each, sheet=f"{number}. {each.sheet or each.topic}: {name}")
        for each in (summary, *found)
    ]


def _enrolment(whole: WholeFit, views: Sequence[View]) -> Finding:
    trial, first = whole.trial, enrolment(views[0])
    sizes = {label: int((trial.arm == at).sum()) for at, label in enumerate(trial.arms)}
    table = pd.DataFrame({"Arm": list(sizes), "Patients": [f"{size:,}" for size in sizes.values()]})
    on_arms = listing((f"{size:,} on {label}" for label, size in sizes.items()), len(sizes))
    return Finding(
        "patients",
        "Patients",
        f"{numbers.count(len(trial), 'patient')}: {on_arms}.",
        tuple(dict.fromkeys(enrolment(view).detail[0] for view in views)),
        table=None if trial.covariates else table,
        warnings=first.warnings,
    )


def _verdicts(named: Mapping[str, View]) -> Finding:
    said = [f"{variation.sentence(v.fit)} {variation.disagreement(v.fit)}".strip() for v in named.values()]
    table = pd.DataFrame({"Comparison": list(named), "Verdict": said})
    return Finding("verdicts", "Each verdict", "The verdict on variation in each comparison.", table=table)


def _checks(named: Mapping[str, View]) -> Finding:
    further = ("null-calibration", "second-trial")
    said = [
        " ".join([str(can_i_trust(v.fit)), *(f.headline for f in REFITTING.findings(v) if f.key in further)])
        for v in named.values()
    ]
    table = pd.DataFrame({"Comparison": list(named), "Checks": said})
    return Finding("checks", "Each comparison's checks", "The checks of each comparison.", table=table)


def _table_slides(whole: WholeFit, found: Finding) -> list[outline.Ranked]:
    """The observed results alone, which the answer rests on."""
    table = pd.DataFrame(found.table).drop(columns="Estimated by the model")
    starts, slides = range(0, len(table), MOST_ROWS), list[outline.Ranked]()
    for part, start in enumerate(starts):
        which = f" ({part + 1} of {len(starts)})" * (len(starts) > 1)
        headline = f"Each arm against {whole.trial.arms[0]}, as observed{which}."
        titled = replace(found, topic=QUESTIONS[0], headline=headline)
        rows = table[start : start + MOST_ROWS]
        slides.append((part, TableSlide(titled, [found.headline], found.detail, tables=[rows])))
    return slides


def _curves_slide(whole: WholeFit, results: Sequence[Result], endpoint: int, found: Finding) -> Slide:
    points = [
        f"{whole.trial.arms[result.comparison.treated]}: {overview.observed_shares(whole, result)}."
        for result in results
        if result.comparison.endpoint == endpoint
    ]
    reading = [f"Each is against {whole.trial.arms[0]}.", *found.detail]
    reading += (
        [] if whole.trial.endpoints[endpoint].has_time else [how_to_read(whole.comparison(endpoint).trial)]
    )
    return ChartSlide(replace(found, topic=QUESTIONS[0]), small_print=reading, points=points)


def _by_risk_slide(view: View, by_risk: Sequence[Finding]) -> Slide | None:
    """For the arm of the leading comparison: on every endpoint, or else on its only one."""
    own = (found for found in by_risk if found.headline.startswith(f"{view.trial.treated_label} against"))
    found = next(own, None)
    return outline.plain(found) if found else _about(view, outline.plain(_risk(view)))


def _each_patient(named: Mapping[str, View]) -> Finding:
    found = {name: patients.each_patient(view.fit, view.horizon) for name, view in named.items()}
    table, unrounded = (
        pd.concat(
            {name: getattr(each, kind) for name, each in found.items()}, names=["Comparison"]
        ).reset_index(0)
        for kind in ("table", "numbers")
    )
    return replace(next(iter(found.values())), table=table, numbers=unrounded, warnings=())


def _design(whole: WholeFit) -> str:
    trial = whole.trial
    apart = f"The endpoints ({listing([endpoint.name for endpoint in trial.endpoints])}) were fitted apart. "
    return (
        f"{apart * (len(trial.endpoints) > 1)}The trial's own tests were adjusted for the "
        f"{len(whole.comparisons)} comparisons with {trial.arms[0]} by Holm's method."
    )
