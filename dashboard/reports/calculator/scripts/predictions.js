// `window.calculator.predict`, in the columns of `benefitlens predict`.

import { Refusal, encode, heldInRange } from "./inputs.js";
import { plainNumber, say } from "./wording.js";

const nameKey = (name) =>
  name
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]+/gu, " ")
    .trim();

/** An object for each comparison with the control. `patient` maps covariates' names to their values. */
export function predict(calculator, patient, horizon) {
  const { inputs, facts, endpoints } = calculator;
  const given = Object.keys(patient);
  const keys = inputs.map(({ name, label }) => {
    const others = given.filter((key) => !inputs.some((input) => input.name === key));
    return given.includes(name)
      ? name
      : others.find((key) => [name, label].map(nameKey).includes(nameKey(key)));
  });
  const row = inputs.map((input, j) => encode(input, keys[j] === undefined ? null : patient[keys[j]]));
  const held = row.map((value, j) => heldInRange(inputs[j], value));
  const names = (test) => inputs.filter((_, j) => test(j)).map((input) => input.name);
  const remarks = {
    averaged_over: names((j) => Number.isNaN(row[j])).join("; "),
    outside_trial_range: names((j) => !Object.is(row[j], held[j])).join("; "),
    ignored: given.filter((key) => !keys.includes(key)).join("; "),
  };
  return endpoints.flatMap((endpoint, at) => {
    const time = timeFor(endpoint, calculator.horizons[calculator.usual_horizon].endpoints[at].time, horizon);
    const { own, shared } = endpoint.like(held).estimates(time);
    return facts.arms.slice(1).map((arm, other) => ({
      endpoint: endpoint.name,
      control: facts.arms[0].name,
      treated: arm.name,
      ...(endpoint.kind === "time" ? { horizon: time } : {}),
      ...columnsOf(endpoint, own[0], own[other + 1], shared[other + 1]),
      probability_of_benefit: own[other + 1].benefit,
      ...remarks,
    }));
  });
}

/** An endpoint in another unit of time, or with a shorter follow-up than the first, keeps its usual horizon. */
function timeFor(endpoint, usual, wanted) {
  if (endpoint.kind !== "time" || (wanted ?? null) === null) return usual;
  if (wanted > (endpoint.follows_up_to ?? Infinity)) return usual;
  if (typeof wanted === "number" && wanted > 0 && wanted <= endpoint.latest_horizon) return wanted;
  throw new Refusal(say("bad_horizon", { value: wanted, latest: plainNumber(endpoint.latest_horizon) }));
}

function columnsOf({ kind, direction }, control, treated, ifShared) {
  const columns = {};
  const add = (name, { mean, low, high }, sign = 1, from = 0) => {
    const ends = [from + sign * low, from + sign * high];
    Object.assign(columns, {
      [name]: from + sign * mean,
      [`${name}_low`]: Math.min(...ends),
      [`${name}_high`]: Math.max(...ends),
    });
  };
  // A gain in survival is positive for a benefit, and a difference is treated less control.
  const [outcome, gain, sign] =
    kind === "time" ? ["survival", "survival_gain", direction] : ["outcome", "difference", 1];
  for (const [arm, estimate] of Object.entries({ control, treated })) {
    add(`${outcome}_${arm}`, estimate.expected);
    if (estimate.competing) {
      add(`incidence_${arm}`, estimate.expected, -1, 1);
      add(`competing_${arm}`, estimate.competing);
    }
  }
  add(gain, treated.difference, sign);
  add(`${gain}_if_shared`, ifShared.difference, sign);
  return columns;
}
