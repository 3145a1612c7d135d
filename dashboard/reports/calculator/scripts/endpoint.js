// One endpoint's estimates for a patient, from what engine/calculator/endpoint.py exports.
// "Expected" is survival, the chance of yes or a measurement's mean. Blanks are averaged within each draw.

import { interpolate, mean, sequence, summarise } from "./maths.js";
import { Model } from "./models.js";
import { Population } from "./population.js";

// Of the cumulative incidence.
const MANY_STEPS = 24;
const FEW_STEPS = 5;

export class Endpoint {
  constructor(exported) {
    Object.assign(this, exported);
    this.models = exported.causes.map((cause) => new Model(cause));
    this.population = new Population(exported.population);
    this.draws = this.models[0].draws;
  }

  /** The patients who are like a row. The last is remembered, since a new horizon does not change them. */
  like(row) {
    const key = row.join();
    if (this.last?.key !== key) {
      const isBlank = row.length > 0 && row.every(Number.isNaN);
      this.last = { key, alike: isBlank ? new WholeTrial(this, row) : new Alike(this, row) };
    }
    return this.last.alike;
  }
}

class Alike {
  constructor(endpoint, row) {
    this.endpoint = endpoint;
    this.rows = endpoint.population.fill(row);
    this.causes = endpoint.models.map((model) => model.patients(this.rows));
  }

  madeUp() {
    return this;
  }

  /** `own` and `shared` each list the arms, the control first. */
  estimates(horizon) {
    const { draws, direction } = this.endpoint;
    let control = null;
    const estimate = (basis, arm) => {
      const [event, competing] = this.causes.map((cause) => cause[basis][arm]);
      const found = competing
        ? incidencesBy(event, competing, horizon)
        : { expected: event.expected(horizon) };
      const expected = byDraw(found.expected, draws);
      control ??= expected;
      const difference = expected.map((value, d) => value - control[d]);
      return {
        expected: summarise(expected),
        difference: summarise(difference),
        competing: competing ? summarise(byDraw(found.competing, draws)) : null,
        benefit: mean(difference.map((value) => direction * value > 0)),
        byRow: byRow(found.expected, draws),
      };
    };
    const own = this.causes[0].own.map((_, arm) => estimate("own", arm));
    return { own, shared: own.map((each, arm) => (arm ? estimate("shared", arm) : each)) };
  }

  /** The posterior mean of survival at rising times, of which the first is zero. */
  curve(basis, arm, times) {
    const [event, competing] = this.causes.map((cause) => cause[basis][arm].inTurn());
    if (!competing) return times.map((time) => (time ? mean(event.expected(time)) : 1));
    const curve = [1];
    incidences(event, competing, times.slice(1), (survival) => curve.push(mean(survival)));
    return curve;
  }
}

/** With nothing known, the answer is the whole trial's, which comes as a table. */
class WholeTrial {
  constructor(endpoint, row) {
    Object.assign(this, { endpoint, row });
  }

  /** The made-up patients who stand in for the trial's, where single patients are needed. */
  madeUp() {
    return (this.alike ??= new Alike(this.endpoint, this.row));
  }

  estimates(horizon) {
    const { times, arms } = this.endpoint.average;
    const at = (values) => interpolate(horizon, times, values);
    const interval = (each) =>
      each ? { mean: at(each.mean), low: at(each.low), high: at(each.high) } : null;
    const own = arms.map((arm) => ({
      expected: interval(arm.expected),
      difference: interval(arm.difference),
      competing: interval(arm.competing),
      benefit: at(arm.benefit),
      deviation: arm.deviation,
    }));
    return { own, shared: own };
  }

  curve(_, arm, times) {
    const { average } = this.endpoint;
    return times.map((time) => interpolate(time, average.times, average.arms[arm].expected.mean));
  }
}

/** Many rows take few steps, and are then corrected by what more steps change in one row of each draw. */
function incidencesBy(event, competing, horizon) {
  const times = (steps) => sequence(steps).map((at) => horizon * ((at + 1) / steps) ** 1.5);
  const some = [event.inTurn(), competing.inTurn()];
  const fine = incidences(...some, times(MANY_STEPS));
  if (event.rows === 1) return fine;
  const [coarse, all] = [some, [event, competing]].map((causes) => incidences(...causes, times(FEW_STEPS)));
  const error = mean(fine.expected) - mean(coarse.expected);
  for (let i = 0; i < all.expected.length; i++) {
    all.expected[i] = Math.min(all.expected[i] + error, 1);
    all.competing[i] = Math.max(all.competing[i] + error, 0);
  }
  return all;
}

/**
 * One less the event's cumulative incidence, and the competing event's, by the last of the times.
 * Those lost in a step are shared between the causes as their hazards are.
 */
function incidences(event, competing, times, afterStep = () => {}) {
  const size = event.byEpoch[0].length;
  const [expected, neither] = [new Float32Array(size).fill(1), new Float32Array(size).fill(1)];
  let [ownBefore, otherBefore] = [new Float32Array(size), new Float32Array(size)];
  for (const time of times) {
    const [own, other] = [event.hazard(time), competing.hazard(time)];
    for (let i = 0; i < size; i++) {
      own[i] = Math.max(own[i], ownBefore[i]);
      other[i] = Math.max(other[i], otherBefore[i]);
      const [rise, left] = [own[i] - ownBefore[i], Math.exp(-own[i] - other[i])];
      if (rise > 0) expected[i] -= ((neither[i] - left) * rise) / (rise + other[i] - otherBefore[i]);
      neither[i] = left;
    }
    [ownBefore, otherBefore] = [own, other];
    afterStep(expected);
  }
  for (let i = 0; i < size; i++) neither[i] = Math.max(expected[i] - neither[i], 0);
  return { expected, competing: neither };
}

function byDraw(values, draws) {
  const [means, rows] = [new Float64Array(draws), values.length / draws];
  for (let d = 0, at = 0; d < draws; d++) for (let r = 0; r < rows; r++) means[d] += values[at++] / rows;
  return means;
}

function byRow(values, draws) {
  const means = new Float64Array(values.length / draws);
  for (let d = 0, at = 0; d < draws; d++)
    for (let r = 0; r < means.length; r++) means[r] += values[at++] / draws;
  return means;
}
