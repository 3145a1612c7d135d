"""Which slides a deck has, between its answers and its methods, and what each one shows."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import pandas as pd
import plotly.graph_objects as go

from dashboard.charts.subgroup_forest import axis_title, favours
from dashboard.questions.answers import FOURTH_QUESTION, QUESTIONS, did_it_work
from dashboard.questions.finding import Finding
from dashboard.questions.patient.answer import Json
from dashboard.questions.population import observed_result
from dashboard.questions.results.absolute_benefit import absolute_benefit, needed_to_treat
from dashboard.questions.results.average import average_sentence
from dashboard.questions.results.over_time import change_sentence
from dashboard.questions.view import View
from dashboard.questions.who_benefits import subgroups
from dashboard.reports import baseline_table, example_patient
from dashboard.reports.slides import plot, text
from dashboard.reports.slides.kinds import ChartSlide, ForestSlide, PatientSlide, Slide, TableSlide
from dashboard.wording import numbers, observed, scales, variation
from engine.analysis.groups import split
from engine.analysis.measures import Scale, absolute_measure
from engine.analysis.variation import variation as verdict_on
from engine.data.description import outcome_loss
from engine.data.trial import Trial

FRAME = 3  # slides that every deck has: the cover, the answers and the methods
MOST_SLIDES, MOST_FOR_WHOLE_TRIAL = 10, 12
TABLE_ROWS, FOREST_ROWS = 14, 9
HALF_ROWS = 10  # of each of two tables side by side, whose cells may take two lines
MOST_REMARKS = 2  # on how the file was read
# The findings of the checks, in order: the first with a chart is drawn, and the others stand beside it.
CHECKED = (
    "held-out-outcome",
    "model_curves",
    "calibration",
    "held-out-targeting",
    "held-out-studies",
    "second-trial",
)

Ranked = tuple[int, Slide | None]  # where slides must go, the highest ranks go first


def within(most: int | None, ranked: Iterable[Ranked]) -> list[Slide]:
    """The slides that fit in a deck of `most`, in the order given."""
    slides = [(rank, at, slide) for at, (rank, slide) in enumerate(ranked) if slide]
    kept = sorted(slides, key=lambda each: each[:2])[: most and most - FRAME]
    return [slide for _, _, slide in sorted(kept, key=lambda each: each[1])]


def of_comparison(view: View, found: Mapping[str, Finding], example: Json) -> list[Ranked]:
    """`found` has the report's findings, by key."""
    changes = change_sentence(view.fit, view.horizon)
    return [
        (0, baseline([view.trial], found["patients"])),
        (0, _observed(view, found["kaplan-meier"])),
        (1, studies(view)),
        (1, plain(found.get("competing_events"))),
        (3, plain(found["benefit_over_time"]) if changes else None),
        (0, forest(view)),
        (1, plain(found.get("group_averages"))),
        (4, _estimates(view, found)),
        (2, _checks(view, found)),
        (0, patient(example)),
    ]


def the_rest(slides: Sequence[Slide], findings: Iterable[Finding]) -> list[Slide]:
    """A slide for each finding that has none yet."""
    shown = {name for slide in slides for name in (slide.finding.key, slide.finding.headline)}
    return [slide for each in findings if not {each.key, each.headline} & shown and (slide := plain(each))]


def plain(found: Finding | None) -> Slide | None:
    """Its chart if Office can draw that, and otherwise its table."""
    if found is None:
        return None
    traces, reading = found.figure.data if found.figure else (), found.detail[:1]
    is_forest = any(trace.type == "scatter" and trace.error_x.array is not None for trace in traces)
    if found.figure and not is_forest and plot.can_read(found.figure):
        return ChartSlide(found, small_print=found.detail)
    if found.figure and is_forest:
        labels = list(map(text.plain, found.figure.layout.yaxis.ticktext))
        table = pd.DataFrame({"": labels}) if found.table is None else found.table
        if len(table) == len(labels):
            return ForestSlide(found, small_print=reading, table=table)
    return None if found.table is None else TableSlide(found, small_print=reading, tables=[found.table])


def baseline(against_control: Sequence[Trial], enrolled: Finding) -> Slide:
    """Up to three arms leave room for two tables side by side."""
    said = tuple(each for each in enrolled.warnings if each != outcome_loss(against_control[0]))
    remarks, others = said[:MOST_REMARKS], said[MOST_REMARKS:]
    remarks += (f"The notes have {numbers.count(len(others), 'more remark')} on the data.",) * bool(others)
    titled = replace(enrolled, topic="Who was studied?", warnings=())
    if not against_control[0].covariates:
        return TableSlide(titled, others, remarks, tables=[enrolled.table])
    room = 2 * HALF_ROWS if len(against_control) <= 2 else TABLE_ROWS
    found = baseline_table.of_arms(against_control, room, brief=True)
    table = pd.DataFrame(found.table)
    names = table.iloc[:, 0].str.partition(": ")[0]
    half = min(names.drop_duplicates().index, key=lambda start: abs(start - len(table) / 2))
    tables = [table[:half], table[half:]] if half and TABLE_ROWS < len(table) <= room else [table]
    return TableSlide(titled, others, (*found.detail, *remarks), tables=tables)


def _observed(view: View, chart: Finding) -> Slide:
    """Under the first answer's own figures and cautions."""
    trial, (headline, *points) = view.trial, did_it_work(view.fit, view.horizon).detail
    loss = tuple(filter(None, [outcome_loss(trial)]))
    return ChartSlide(
        replace(chart, topic=QUESTIONS[0], headline=headline, warnings=loss),
        [observed_result.methods(trial)],
        [*chart.detail, observed_result.about_hazards(trial)],
        points=points,
    )


def studies(view: View) -> Slide | None:
    if not view.trial.study:
        return None
    reading = "The p-value tests whether the effect differs between the studies."
    return _observed_rows(view, subgroups.studies(view), "Study", reading)


def forest(view: View) -> Slide | None:
    """The verdict, over fewer subgroups than the page has."""
    if not subgroups.has_subgroups(view):
        return None
    trial, names = view.trial, subgroups.usual_columns(view.fit)
    needed = max(1, len({*trial.prespecified, *verdict_on(view.fit).modifiers}))
    names = [name for name in names if name != trial.study] or names
    while len(names) > needed and sum(len(split(trial, name)) for name in names) > FOREST_ROWS:
        names.pop()
    found = replace(subgroups.by_columns(view.fit, view.measure, names), topic=QUESTIONS[1])
    reading = "Each p tests one interaction, and unlike the title's does not allow for the others."
    return _observed_rows(view, found, "Subgroup", reading)


def _observed_rows(view: View, found: Finding, heading: str, reading: str) -> Slide | None:
    """A forest plot without the model's estimates, which leaves room for type that a room can read."""
    if found.table is None or found.figure is None:
        return None
    measure, cells = observed.like_for_like(view.trial, view.measure), found.table.to_numpy()
    patients = [sum(int(arm.rpartition("/")[2].replace(",", "")) for arm in row[1:3]) for row in cells]
    table = {heading: cells[:, 0], "n": [f"{count:,}" for count in patients]}
    table |= {scales.scale_name(view.trial, measure.scale): cells[:, 3], "p": cells[:, 5]}
    figure = go.Figure(found.figure.data[:1], found.figure.layout)
    figure.update_traces(showlegend=False, marker={"size": 11, "color": f"#{text.INK}"})
    return ForestSlide(
        replace(found, figure=figure, detail=found.detail[1:]),
        small_print=[
            f"{axis_title(view.trial, measure)}, as observed, with 95% intervals.",
            reading,
            *(note for note in found.detail if note.startswith("Left out")),
        ],
        table=pd.DataFrame(table),
        favours=favours(view.trial, measure),
    )


def _estimates(view: View, found: Mapping[str, Finding]) -> Slide | None:
    """The model's average gain, beside how the gain goes with risk where patients can be told apart."""
    average, by_risk = absolute_benefit(replace(view, by=None)), found.get("gain_by_risk")
    points = list(needed_to_treat(view))
    # A hazard ratio up to the horizon would be set against the observed one, which covers all follow-up.
    if view.measure.scale not in (absolute_measure(view.trial).scale, Scale.HAZARD_RATIO):
        points.append(average_sentence(view.fit, view.measure))
    if by_risk is None or by_risk.table is None or len(by_risk.table) < 2:
        both = replace(found["side_by_side"], headline=average.headline, warnings=average.warnings)
        return TableSlide(both, small_print=points, tables=[both.table])
    return ChartSlide(by_risk, small_print=by_risk.detail, points=[average.headline, *points])


def _checks(view: View, found: Mapping[str, Finding]) -> Slide | None:
    checked = [found[key] for key in CHECKED if key in found]
    if not checked:
        return None
    drawn, others = checked[0], [each for each in checked[1:] if each.key not in CHECKED[:3]]
    others += filter(None, [found.get("null-calibration")])
    points = [*(each.headline for each in others), variation.disagreement(view.fit)]
    notes = [line for each in (*others, found["convergence"]) for line in (each.headline, *each.detail)]
    return ChartSlide(replace(drawn, topic=QUESTIONS[2]), notes, drawn.detail[:1], points=points)


def patient(example: Json) -> Slide:
    """The first endpoint is drawn, and the others are told."""
    first, *others = example["endpoints"]
    named = [f"{each['name']}: " * bool(each["name"]) + each["headline"] for each in (first, *others)]
    verdicts = first["verdicts"]
    found = Finding(
        "example-patient",
        f"{FOURTH_QUESTION} An example",
        f"“{named[0]}”",
        tuple(filter(None, (each[part] for each in verdicts for part in ("evidence", "caution")))),
    )
    points = [example_patient.introduction(example), *(each["claim"] for each in verdicts)]
    points += [*(each["caution"] for each in verdicts[: len(verdicts) == 1]), *named[1:3]]
    small_print = [
        first["note"].rpartition(". ")[2] if first["spreads"] else first["note"],  # it draws no bars
        example["unknown"],
        *(f"{a['heading']}: {a['text']}" for a in example["about"][-1:]),
    ]
    return PatientSlide(found, [example["notes"], *named[3:]], small_print, endpoint=first, points=points)
