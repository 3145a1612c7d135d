// A patient's answer in words and shapes. It repeats dashboard/questions/patient/answer.py, line for line.

import { sequence } from "./maths.js";
import { LIMITS, fixed, joined, listing, say } from "./wording.js";

/** All that the template shows, as plain text and numbers. */
export function compose(facts, figures) {
  const details = figures.details.map((detail) => say("detail", detail));
  const whom = say(details.length ? "like_you" : "like_the_trial");
  return {
    title: say("title", {
      arms: listing(
        facts.arms.map((arm) => arm.name),
        "or",
      ),
    }),
    details,
    warnings: warningsOf(facts, figures),
    endpoints: facts.endpoints.map((endpoint, at) =>
      endpointPart(facts.arms, endpoint, figures.endpoints[at], whom),
    ),
    unknown: unknownPart(figures),
    about: aboutPart(facts),
    notes: notesPart(facts, figures),
  };
}

/** Which estimate the evidence favours: "own", "shared" or "neither"; or "" where they hardly differ. */
function basisOf(endpoint, comparison) {
  const [gain, ifShared] = [gainOf(endpoint, comparison.own), gainOf(endpoint, comparison.shared)];
  const areOpposed = gain * ifShared < 0 && Math.min(Math.abs(gain), Math.abs(ifShared)) >= LIMITS.noticeable;
  if (Math.abs(gain - ifShared) < LIMITS.material && !areOpposed) return "";
  if (comparison.variation === "clear") return "own";
  return gain < ifShared && mayHarm(endpoint, comparison) ? "neither" : "shared";
}

/** The key of the sentence that says how sure the difference shown is. */
function confidenceOf(endpoint, comparison) {
  const [favoured, estimate] = [basisOf(endpoint, comparison), shownEstimate(endpoint, comparison)];
  const { variation } = comparison;
  const side = gainOf(endpoint, estimate) > 0 ? 1 : -1;
  const judged = varies(comparison) || comparison.harmed.length ? estimate : comparison.shared;
  const chance = side > 0 ? judged.benefit : 1 - judged.benefit;
  const isSure = estimate.difference.low * estimate.difference.high > 0;
  const isBacked = comparison.result === side || (variation === "clear" && (isSure || favoured === "own"));
  if (comparison.too_few) return "too_few";
  if (mayHarm(endpoint, comparison) && (side > 0 || !isBacked || chance < LIMITS.probable))
    return "in_question";
  if (isBacked && chance >= LIMITS.probable) {
    const isDisputed = favoured === "shared" && variation === "possible";
    return isSure && !isDisputed ? "very_likely" : "probably";
  }
  return isSure ? "may" : "cannot_tell";
}

const varies = (comparison) => ["possible", "clear"].includes(comparison.variation);
const gainOf = (endpoint, estimate) => (endpoint.better * estimate.difference.mean) / endpoint.scale;

function shownEstimate(endpoint, comparison) {
  return basisOf(endpoint, comparison) === "shared" ? comparison.shared : comparison.own;
}

function mayHarm(endpoint, comparison) {
  return (
    comparison.harmed.length > 0 ||
    (varies(comparison) && gainOf(endpoint, comparison.own) <= -LIMITS.noticeable)
  );
}

function endpointPart(arms, endpoint, figures, whom) {
  const suffix = endpoint.is_measured ? "_measured" : "";
  const when = figures.when ? say("when", { at: endpoint.at, when: figures.when }) : "";
  const words = { ...endpoint, when, whom, control: arms[0].name };
  const comparisons = endpoint.comparisons.map((constant, at) => ({
    ...constant,
    ...figures.comparisons[at],
  }));
  const estimates = [
    figures.control,
    ...comparisons.map((comparison) => shownEstimate(endpoint, comparison)),
  ];
  const amounts = estimates.map((each) => withUnit(endpoint, each.outcome.mean));
  const onArms = arms.map((arm, at) => say("on_arm", { figure: amounts[at], arm: arm.name }));
  const others =
    arms.length === 2 ? say("one_other", { other: onArms[1] }) : listing(onArms.slice(1), "and", arms.length);
  return {
    name: endpoint.name,
    headline: say(`headline${suffix}`, { ...words, first: amounts[0], arm: arms[0].name, others }),
    ...(endpoint.is_measured ? spreadsPart : iconsPart)(arms, endpoint, estimates),
    verdicts: comparisons.map((each, at) =>
      verdictPart({ ...words, arm: arms[at + 1].name }, each, estimates[0]),
    ),
    headings: [
      "treatment",
      `outcome_heading${suffix}`,
      "range_heading",
      "difference_heading",
      "range_heading",
    ].map((key) => say(key, words)),
    rows: arms.map((arm, at) => rowPart(endpoint, arm, estimates[at], estimates[0])),
    chart: figures.axis ? chartPart(arms, words, figures.axis, estimates) : null,
  };
}

/** One arm against the control: how sure, the whole trial's result, and how far to trust the rest. */
function verdictPart(words, comparison, control) {
  const [estimate, favoured] = [shownEstimate(words, comparison), basisOf(words, comparison)];
  const rises = estimate.difference.mean > 0 === words.counts_event;
  const isSlight = Math.abs(gainOf(words, estimate)) < LIMITS.noticeable || !apart(words, estimate, control);
  const claim = say(confidenceOf(words, comparison), {
    ...words,
    changes: say(rises ? "raises" : "lowers"),
    change: say(rises ? "raise" : "lower_verb"),
    what: words.is_measured ? words.event : say("chance_of", words),
    slightly: isSlight ? say("slightly") : "",
  });
  let observed = "";
  if (comparison.observed) {
    const [onControl, treated] = comparison.observed.map((each) =>
      (words.is_measured ? withUnit : figureOf)(words, each),
    );
    const key = words.is_measured ? "observed_measured" : "observed";
    observed = say(key, { ...words, control: onControl, treated, control_arm: words.control });
  }
  const evidence = [
    say(["trial_worse", "trial_unclear", "trial_better"][comparison.result + 1], { ...words, observed }),
    say(`variation_${comparison.variation ?? "unasked"}`, {
      modifiers: listing(comparison.modifiers) || say("some_details"),
    }),
    comparison.course,
  ];
  const [own, shared] = [comparison.own, comparison.shared].map((each) => amountOf(words, each.outcome.mean));
  const cautions = [
    favoured ? say(`favours_${favoured}`, { ...words, own, shared }) : "",
    comparison.harmed.length ? say("harmed", { ...words, groups: comparison.harmed.join("; ") }) : "",
  ];
  return { claim, evidence: joined(evidence), caution: joined(cautions) };
}

/** A disc is the good outcome, a ring the bad one, and a square a competing event. */
function iconsPart(arms, endpoint, estimates) {
  const [counted, rest] = endpoint.better > 0 ? ["good", "bad"] : ["bad", "good"];
  const labels = { [counted]: endpoint[counted], competing: "", [rest]: endpoint[rest] };
  if (endpoint.competing) {
    Object.assign(labels, {
      competing: say("competing_key", { had: endpoint.competing }),
      [rest]: say("neither"),
    });
  }
  const kinds = Object.keys(labels).filter((kind) => labels[kind]);
  const competing = [];
  const arrays = arms.map((arm, at) => {
    const count = stepsOf(endpoint, estimates[at].outcome.mean);
    const other = Math.min(stepsOf(endpoint, estimates[at].competing), 100 - count);
    const counts = { [counted]: count, competing: other, [rest]: 100 - count - other };
    const key = kinds.map((kind) => ({ kind, count: counts[kind], label: labels[kind] }));
    competing.push(say("on_arm", { figure: other, arm: arm.name }));
    return {
      ...arm,
      description: say("icons", {
        arm: arm.name,
        counts: key.map((entry) => say("icon_count", entry)).join("; "),
      }),
      icons: kinds.flatMap((kind) => Array(counts[kind]).fill(kind)),
      key,
    };
  });
  const note = say("competing", { counts: listing(competing, "and", arms.length), had: endpoint.competing });
  const hasNone = arrays.some(({ key }) => key.some((entry) => entry.count === 0));
  return {
    arrays,
    spreads: [],
    note: joined([endpoint.competing ? note : "", hasNone ? say("rounded") : ""]),
  };
}

/** A bar for each arm, placed in percent of the room that they all take. */
function spreadsPart(arms, endpoint, estimates) {
  const least = Math.min(...estimates.map((each) => each.spread[0]));
  const most = Math.max(...estimates.map((each) => each.spread[1]));
  const place = (value) =>
    rounded(1000 * Math.min(Math.max((value - least) / (most - least || 1), 0), 1)) / 10;
  const spreads = estimates.map(({ outcome, spread: [low, high] }, at) => ({
    ...arms[at],
    figure: withUnit(endpoint, outcome.mean),
    description: say("spread", { low: figureOf(endpoint, low), high: withUnit(endpoint, high) }),
    left: place(low),
    right: place(least + most - high),
    mark: place(outcome.mean),
  }));
  return {
    arrays: [],
    spreads,
    note: say("spread_key", { better: say(endpoint.better > 0 ? "higher" : "lower") }),
  };
}

/** The difference is that of the rounded figures, so that a reader's own subtraction agrees. */
function rowPart(endpoint, arm, estimate, control) {
  const { outcome, difference } = estimate;
  const span = say("range", { low: figureOf(endpoint, outcome.low), high: figureOf(endpoint, outcome.high) });
  const cells = [withUnit(endpoint, outcome.mean), span, "", ""];
  if (estimate !== control) {
    const gap = apart(endpoint, estimate, control);
    const [low, high] = [
      Math.min(stepsOf(endpoint, difference.low), gap),
      Math.max(stepsOf(endpoint, difference.high), gap),
    ];
    cells[2] = gap ? changeOf(endpoint, gap) : say("about_same");
    cells[3] = say("range", { low: changeOf(endpoint, low), high: changeOf(endpoint, high) });
  }
  return { ...arm, cells };
}

/** Places are in percent, from the left and from the top. A rare outcome has a shorter scale. */
function chartPart(arms, words, axis, estimates) {
  const highest = Math.max(...estimates.flatMap((each) => each.curve));
  const top = [4, 8, 20, 40].find((each) => 100 * highest <= each) ?? 100;
  const end = axis.times.at(-1);
  const points = (curve) =>
    axis.times
      .map((time, at) => `${rounded((1000 * time) / end)},${rounded(1000 - (1e5 * curve[at]) / top)}`)
      .join(" ");
  const size = 10 ** Math.floor(Math.log10(end / 6));
  const step = size * [1, 2, 5, 10].find((factor) => end <= 6 * size * factor);
  const ticks = sequence(Math.floor(end / step + 1e-9) + 1).map((at) => at * step);
  return {
    title: say("curves_title", words),
    description: say("curves", words),
    unit: axis.unit,
    horizon: rounded((1000 * axis.horizon) / end),
    lines: arms.map((arm, at) => ({ ...arm, points: points(estimates[at].curve) })),
    heights: sequence(5).map((at) => ({ place: 100 - 25 * at, text: String(Math.floor((top * at) / 4)) })),
    times: ticks.map((tick) => ({
      place: rounded((1000 * tick) / end) / 10,
      text: String(Number(tick.toPrecision(6))),
    })),
  };
}

function warningsOf(facts, figures) {
  const found = figures.unusual.map((value) => say(value.is_outside ? "outside" : "unusual", value));
  if (figures.surprising.length && !found.length)
    found.push(say("unusual_together", { names: listing(figures.surprising) }));
  if (figures.endpoints.some((endpoint) => endpoint.too_late)) found.push(say("too_late"));
  return facts.in_doubt ? [...found, say("in_doubt")] : found;
}

function unknownPart(figures) {
  if (!figures.unknown.length) return "";
  const opening = figures.details.length
    ? say("unknown", { names: listing(figures.unknown) })
    : say("no_details");
  const isAChoice = figures.most_telling && figures.unknown.length > 1;
  return joined([opening, isAChoice ? say("most_telling", { name: figures.most_telling }) : ""]);
}

function aboutPart(facts) {
  const hasHarm = facts.endpoints.some((endpoint) => endpoint.is_harm);
  const sideEffects = facts.side_effects || say(hasHarm ? "others_not_counted" : "not_counted");
  const parts = [
    { heading: say("audience_heading"), text: facts.audience },
    { heading: say("side_effects_heading"), text: sideEffects },
  ];
  return parts.filter((each) => each.text);
}

function notesPart(facts, figures) {
  return joined([
    say("estimates"),
    figures.unknown.includes(facts.study) ? say("any_study") : "",
    facts.cluster ? say("new_cluster", facts) : "",
    say(facts.source ? "source" : "no_source", facts),
    say("made", { ...facts, date: figures.date }),
  ]);
}

const rounded = (value) => Math.floor(value + 0.5);

/** In the last digit shown: patients in 100, or a measurement's own decimals. */
const stepsOf = (endpoint, value) => rounded(value * 10 ** (endpoint.is_measured ? endpoint.decimals : 2));

function apart(endpoint, estimate, control) {
  return stepsOf(endpoint, estimate.outcome.mean) - stepsOf(endpoint, control.outcome.mean);
}

const written = (endpoint, steps) => fixed(steps / 10 ** endpoint.decimals, Math.max(endpoint.decimals, 0));
const figureOf = (endpoint, value) => written(endpoint, stepsOf(endpoint, value));

function withUnit(endpoint, value) {
  return say("with_unit", { figure: figureOf(endpoint, value), unit: endpoint.unit }).trim();
}

function amountOf(endpoint, value) {
  return endpoint.is_measured
    ? withUnit(endpoint, value)
    : say("in_100", { figure: figureOf(endpoint, value) });
}

function changeOf(endpoint, steps) {
  const key = (steps > 0 ? "more" : "fewer") + (endpoint.is_measured ? "_measured" : "");
  return steps ? say(key, { amount: written(endpoint, Math.abs(steps)) }) : say("same");
}
