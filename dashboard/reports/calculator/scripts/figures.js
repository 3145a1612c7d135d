// The record of one patient's numbers, as `figures` in dashboard/questions/patient/record.py makes it.

import { describeValue, heldInRange, isUnusual, rangeOf } from "./inputs.js";
import { clamp, dot, interpolate, mean, sequence, sum } from "./maths.js";
import { LIMITS } from "./wording.js";

const CURVE_POINTS = 31;
const NINTH_DECILE = 1.2816;

/** `row` is as it was entered, and `horizon` is one of those on offer. */
export function figuresOf(calculator, row, horizon) {
  const { inputs, facts, endpoints } = calculator;
  const held = row.map((value, j) => heldInRange(inputs[j], value));
  const columns = sequence(row.length);
  const [known, unknown] = [false, true].map((isBlank) =>
    columns.filter((j) => Number.isNaN(row[j]) === isBlank),
  );
  const label = (j) => inputs[j].label;
  const described = (j) => ({ title: label(j), value: describeValue(inputs[j], row[j]) });
  const surprise = known.length > 1 ? endpoints[0].population.surprise(row) : [];
  const estimates = endpoints.map((endpoint, at) =>
    endpoint.like(held).estimates(horizon.endpoints[at].time),
  );
  const askable = unknown.filter((j) => inputs[j].limits || inputs[j].levels.length > 1);
  return {
    details: known.map(described),
    unknown: unknown.map(label),
    most_telling: mostTelling(calculator, askable, held, horizon, estimates),
    unusual: known
      .filter((j) => isUnusual(inputs[j], row[j]))
      .map((j) => ({
        ...described(j),
        usual: rangeOf(inputs[j], inputs[j].usual),
        is_outside: held[j] !== row[j],
        offered: rangeOf(inputs[j], inputs[j].limits),
        held: describeValue(inputs[j], held[j]),
      })),
    surprising: columns.filter((j) => Math.abs(surprise[j]) > LIMITS.surprise).map(label),
    date: new Date(Date.now() - 60_000 * new Date().getTimezoneOffset()).toISOString().slice(0, 10),
    endpoints: endpoints.map((endpoint, at) =>
      endpointFigures(endpoint, facts.endpoints[at], horizon.endpoints[at], estimates[at], row, held),
    ),
  };
}

function endpointFigures(endpoint, words, { time, when, unit, size, observed }, estimates, row, held) {
  const hasTime = endpoint.kind === "time";
  const steps = sequence(CURVE_POINTS).map(
    (at) => endpoint.latest_horizon * (at / (CURVE_POINTS - 1)) ** 1.5,
  );
  const times = hasTime ? [...new Set([...steps, time])].sort((one, other) => one - other) : [];
  // Where patients are shown the chance of the event, that is one less survival.
  const [offset, sign] = hasTime && words.counts_event ? [1, -1] : [0, 1];
  const turned = (from, { mean: middle, low, high }) => {
    const ends = [from + sign * low, from + sign * high];
    return { mean: from + sign * middle, low: Math.min(...ends), high: Math.max(...ends) };
  };
  const estimate = (basis, arm) => {
    const own = estimates[basis][arm];
    let curve = null;
    return {
      outcome: turned(offset, own.expected),
      difference: turned(0, own.difference),
      benefit: own.benefit,
      competing: own.competing?.mean ?? 0,
      spread: endpoint.kind === "measured" ? spreadOf(endpoint, arm, own) : [],
      // Only the curves that are drawn are worked out.
      get curve() {
        return (curve ??= hasTime
          ? endpoint
              .like(held)
              .curve(basis, arm, times)
              .map((each) => offset + sign * each)
          : []);
      },
    };
  };
  const holds = (group) =>
    row[group.covariate] > (group.above ?? -Infinity) && row[group.covariate] <= (group.up_to ?? Infinity);
  return {
    when,
    too_late: false,
    axis: hasTime ? { times: times.map((each) => each / size), horizon: time / size, unit } : null,
    control: estimate("own", 0),
    comparisons: words.comparisons.map((comparison, at) => ({
      own: estimate("own", at + 1),
      shared: estimate("shared", at + 1),
      observed: observed[at],
      harmed: comparison.harmed_groups.filter(holds).map((group) => group.label),
    })),
  };
}

/** The usual range about the mean, widened as if it were normal by how far the rows' means differ. */
function spreadOf(endpoint, arm, { expected: { mean: centre }, byRow, deviation }) {
  const { floor, ceiling } = endpoint.models[0].law;
  const table = endpoint.usual_range[arm];
  const widening = NINTH_DECILE * (deviation ?? Math.sqrt(mean(byRow.map((value) => (value - centre) ** 2))));
  return [
    [table.low, -1],
    [table.high, 1],
  ].map(([ends, side]) => {
    const end = clamp(interpolate(centre, table.means, ends), floor, ceiling);
    return clamp(centre + side * Math.hypot(end - centre, widening), floor, ceiling);
  });
}

/** The first unknown that a verdict on variation names, or else the one that accounts for most of the spread. */
function mostTelling({ inputs, facts, endpoints }, unknown, held, horizon, estimates) {
  const labels = unknown.map((j) => inputs[j].label);
  const modifiers = facts.endpoints.flatMap(({ comparisons }) =>
    comparisons.flatMap((each) => each.modifiers),
  );
  const named = modifiers.find((name) => labels.includes(name));
  if (named || labels.length < 2) return named ?? labels[0] ?? "";
  const byEndpoint = endpoints.map((endpoint, at) => {
    const alike = endpoint.like(held).madeUp();
    const { own } = estimates[at].own[0].byRow ? estimates[at] : alike.estimates(horizon.endpoints[at].time);
    const { scale } = facts.endpoints[at];
    const outcomes = own
      .slice(0, 2)
      .map(({ byRow, expected }) => byRow.map((value) => (value - expected.mean) / scale));
    return unknown.map((j) =>
      explainedBy(
        inputs[j],
        alike.rows.map((row) => row[j]),
        outcomes,
      ),
    );
  });
  const totals = unknown.map((_, at) => sum(byEndpoint.map((each) => each[at])));
  return labels[totals.indexOf(Math.max(...totals))];
}

/** The sum of squares between levels, or along a line, less what chance would give. */
function explainedBy(input, values, outcomes) {
  const present = values.filter((value) => !Number.isNaN(value));
  if (!present.length) return -Infinity;
  const terms = input.limits
    ? [values.map(() => 1), values.map((value) => value - mean(present) || 0)]
    : [...new Set(present)].map((level) => values.map((value) => Number(value === level)));
  const between = terms
    .filter((term) => term.some(Boolean))
    .map((term) => sum(outcomes.map((each) => dot(term, each) ** 2)) / dot(term, term));
  const byChance = sum(outcomes.map((each) => dot(each, each))) / (values.length - 1);
  return sum(between) - (between.length - 1) * byChance;
}
