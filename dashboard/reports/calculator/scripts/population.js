// The made-up population over which blanks are averaged. It repeats Population.fill and .surprise in Python.
// A row has a number or a level's code for each covariate, and NaN for a blank.

import { dot, interpolate, inverse, sequence, sum } from "./maths.js";

const ROWS = 32;
const PASSES = 3;

export class Population {
  constructor({ marginals, correlation, latents }) {
    const count = marginals.length;
    this.marginals = marginals.map((each) => ({ ...each, values: each.values.map((value) => value ?? NaN) }));
    this.correlation = sequence(count).map((j) => part(correlation, j, count).map((each) => each / 100));
    this.latents = sequence(count).map((j) => part(latents, j, count));
    this.ownScores = this.marginals.map((marginal, j) =>
      this.latents[j].map((latent) => marginal.scores[groupOf(marginal, latent)]),
    );
  }

  /** Ways of filling the row's blanks, to be averaged over with equal weights. */
  fill(row) {
    const wanted = sequence(row.length).filter((j) => Number.isNaN(row[j]));
    if (!wanted.length) return [row];
    const { known, scores, precision } = this.known(row);
    const groups = wanted.map((j) => {
      const cross = known.map((k) => this.correlation[k][j] * this.marginals[k].variance);
      const slopes = precision.map((own) => dot(own, cross));
      return this.latents[j].map((latent, i) => {
        let shift = 0;
        for (let at = 0; at < known.length; at++)
          shift += slopes[at] * (scores[at] - this.ownScores[known[at]][i]);
        return groupOf(this.marginals[j], latent + shift);
      });
    });
    const ofEach = (field) =>
      groups[0].map((_, i) => wanted.map((j, at) => this.marginals[j][field][groups[at][i]]));
    const values = ofEach("values");
    return balanced(ofEach("risks").map(sum), ofEach("scores")).map((i) => {
      const filled = [...row];
      wanted.forEach((j, at) => (filled[j] = values[i][at]));
      return filled;
    });
  }

  /** How many standard deviations each known value is from what the others suggest. */
  surprise(row) {
    const { known, scores, precision } = this.known(row);
    const distance = row.map(() => 0);
    known.forEach((j, at) => (distance[j] = dot(precision[at], scores) / Math.sqrt(precision[at][at]) / 100));
    return distance;
  }

  known(row) {
    const all = this.marginals.map((marginal, j) => scoreOf(marginal, row[j]));
    const variance = (j) => this.marginals[j].variance;
    const known = sequence(row.length).filter((j) => !Number.isNaN(all[j]) && variance(j) > 0);
    const covariance = known.map((j) =>
      known.map((k) => (j === k ? variance(j) : this.correlation[j][k] * variance(j) * variance(k))),
    );
    return { known, scores: known.map((j) => all[j]), precision: inverse(covariance) };
  }
}

function part(numbers, at, parts) {
  const length = numbers.length / parts;
  return Array.from(numbers.subarray(at * length, (at + 1) * length));
}

function groupOf({ edges }, latent) {
  let group = 0;
  while (group < edges.length && edges[group] + 0.5 < latent) group++;
  return group;
}

function scoreOf({ values, scores, is_numeric: isNumeric }, value) {
  if (Number.isNaN(value) || !isNumeric) return scores[values.indexOf(value)] ?? NaN;
  const hasValue = (_, group) => !Number.isNaN(values[group]);
  return interpolate(value, values.filter(hasValue), scores.filter(hasValue)) ?? NaN;
}

/** One made-up patient from each stratum of risk, so chosen that their mean scores are everyone's. */
function balanced(risks, scores) {
  const order = sequence(risks.length).sort((one, other) => risks[one] - risks[other]);
  const size = risks.length / ROWS;
  const raw = scores.map((own, i) => [3 * risks[i], ...own]);
  const totals = raw[0].map((_, f) => sum(raw.map((own) => own[f])));
  const features = raw.map((own) => own.map((value, f) => risks.length * value - totals[f]));
  const chosen = sequence(ROWS).map((at) => order[at * size + size / 2]);
  let excess = totals.map((_, f) => sum(chosen.map((i) => features[i][f])));
  for (let turn = 0; turn < PASSES * ROWS; turn++) {
    const at = turn % ROWS;
    const without = excess.map((value, f) => value - features[chosen[at]][f]);
    let least = Infinity;
    for (const i of order.slice(at * size, (at + 1) * size)) {
      const tried = without.map((value, f) => value + features[i][f]);
      const imbalance = dot(tried, tried);
      if (imbalance < least) [least, chosen[at], excess] = [imbalance, i, tried];
    }
  }
  return chosen;
}
