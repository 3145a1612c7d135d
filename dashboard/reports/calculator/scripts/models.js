// One cause's model, as engine/calculator/models.py exports it. Arrays of patients are draws × rows.

import { clamp, sequence } from "./maths.js";
import { Surface, answersOf } from "./surfaces.js";

const TINY = 1e-30;

export class Model {
  constructor(exported) {
    const surface = (each) => new Surface(each, exported.step);
    this.exported = exported;
    this.shared = surface(exported.shared);
    this.changes = exported.arms.map((arm) => arm.changes.map(surface));
    this.draws = this.shared.draws;
    this.averageEffects = exported.arms.map(({ average_effect: steps = new Int32Array() }) => {
      const all = new Float64Array(steps).map((each) => exported.step * each);
      const amounts = sequence(all.length / this.draws).map((at) =>
        all.subarray(at * this.draws, (at + 1) * this.draws),
      );
      return { amounts, factors: amounts.map((own) => own.map(Math.exp)) };
    });
    this.law = new LAWS[exported.kind](exported, this.draws);
  }

  /** The rows on each arm (`own`), and on each if the whole trial's relative effect applied (`shared`). */
  patients(rows) {
    const answers = answersOf(this.exported, rows);
    const common = this.shared.values(answers);
    const own = this.changes.map((changes, arm) => {
      let before = common;
      const byEpoch = changes.map((change) => (before = change.values(answers, before)));
      return new Patients(this, arm, byEpoch);
    });
    return { own, shared: own.map((_, arm) => (arm ? own[0].treatedAsAverage(arm) : own[0])) };
  }
}

/** Some patients on one arm: their value in each epoch, to which `effect` adds an amount in each draw. */
class Patients {
  constructor(model, arm, byEpoch, effect = null, risks = []) {
    Object.assign(this, { model, arm, byEpoch, effect, risks });
    this.rows = byEpoch[0].length / model.draws;
  }

  treatedAsAverage(arm) {
    return new Patients(this.model, arm, this.byEpoch, this.model.averageEffects[arm], this.risks);
  }

  /** One row a draw, each in turn. That is enough for a posterior mean, at a small part of the cost. */
  inTurn() {
    const { model, rows } = this;
    const byEpoch = this.byEpoch.map((values) => {
      const picked = new Float32Array(model.draws);
      for (let d = 0; d < picked.length; d++) picked[d] = values[d * rows + (d % rows)];
      return picked;
    });
    return new Patients(model, this.arm, byEpoch, this.effect);
  }

  /** What `effect` multiplies the risks of an epoch by, in each draw. */
  factors(epoch) {
    return this.effect?.factors[epoch];
  }

  risk(epoch) {
    if (!this.risks[epoch]) {
      const risk = (this.risks[epoch] = this.byEpoch[epoch].slice());
      for (let i = 0; i < risk.length; i++) risk[i] = Math.exp(risk[i]);
    }
    return this.risks[epoch];
  }

  /** The value of a model with one epoch. */
  line() {
    const line = this.byEpoch[0].slice();
    for (let d = 0, at = 0; this.effect && d < this.model.draws; d++) {
      for (let r = 0, shift = this.effect.amounts[0][d]; r < this.rows; r++, at++) line[at] += shift;
    }
    return line;
  }

  /** Survival to the time, the chance of yes, or the mean. */
  expected(time) {
    return this.model.law.expected(this, time);
  }

  /** Minus the log of survival. */
  hazard(time) {
    return this.model.law.hazard(this, time);
  }
}

/** The flexible model: S = (1 + v H)^(-1/v), where H sums each epoch's baseline times its relative risk. */
class HazardLaw {
  constructor({ knots, epoch, frailty_variance: variance, arms, step }, draws) {
    Object.assign(this, { knots, epoch, variance, draws, step, arms });
    // For each arm and period: the cumulative baseline hazard of its epoch, at its start and at its end.
    this.passed = arms.map(({ log_total: logTotal }) => {
      let end = null;
      return epoch.map((own, period) => {
        const start = own === epoch[period - 1] ? end : new Float64Array(draws);
        end = start.slice();
        for (let d = 0; d < draws; d++) end[d] += Math.exp(step * logTotal[period * draws + d]);
        return { start, end };
      });
    });
  }

  /** For each epoch that the time reaches: the cumulative baseline hazard that it brings, in each draw. */
  baseline(arm, time) {
    const { knots, epoch, draws } = this;
    const [{ bends }, byEpoch] = [this.arms[arm], []];
    let period = 0;
    for (; period < epoch.length - 1 && knots[period + 1] < time; period++) {
      byEpoch[epoch[period]] = this.passed[arm][period].end;
    }
    const u = Math.min((time - knots[period]) / (knots[period + 1] - knots[period]), 1);
    const [now, terms] = [new Float64Array(draws), bends.length / epoch.length / draws];
    for (let k = 0; k < terms; k++) {
      const wave = this.step * Math.sin((k + 1) * Math.PI * u);
      for (let d = 0, at = (period * terms + k) * draws; d < draws; d++, at++) now[d] += wave * bends[at];
    }
    const { start, end } = this.passed[arm][period];
    for (let d = 0; d < draws; d++) now[d] = start[d] + (end[d] - start[d]) * clamp(u + now[d], 0, 1);
    byEpoch[epoch[period]] = now;
    return byEpoch;
  }

  hazard(patients, time) {
    const { draws, variance } = this;
    const hazard = new Float32Array(draws * patients.rows);
    this.baseline(patients.arm, time).forEach((passed, epoch) =>
      addProducts(hazard, passed, patients.factors(epoch), patients.risk(epoch)),
    );
    if (variance) {
      for (let i = 0; i < hazard.length; i++) hazard[i] = Math.log(1 + variance * hazard[i]) / variance;
    }
    return hazard;
  }

  expected(patients, time) {
    const survival = this.hazard(patients, time);
    for (let i = 0; i < survival.length; i++) survival[i] = Math.exp(-survival[i]);
    return survival;
  }
}

function addProducts(hazard, passed, factors, risk) {
  const rows = risk.length / passed.length;
  for (let d = 0, at = 0; d < passed.length; d++) {
    const baseline = factors ? passed[d] * factors[d] : passed[d];
    for (let r = 0; r < rows; r++, at++) hazard[at] += baseline * risk[at];
  }
}

/** The models with a time ratio: log time is the patient's value plus a residual, whose law is a table. */
class TimeRatioLaw {
  constructor({ residual: { start, spacing, step, falls } }, draws) {
    // Two more points at each end, where the table is level, so that every cubic has its four.
    const points = falls.length / draws + 4;
    Object.assign(this, { start: start - 2 * spacing, spacing, points, draws });
    const table = (this.table = new Float64Array(draws * points).fill(1));
    for (let d = 0; d < draws; d++) {
      for (let k = 2, at = d * points + 2; k < points; k++, at++) {
        table[at] = table[at - 1] - (k < points - 2 ? step * falls[(k - 2) * draws + d] : 0);
      }
    }
  }

  expected(patients, time) {
    const { table, points, spacing } = this;
    const [survival, reach] = [patients.line(), Math.log(time) - this.start];
    for (let d = 0, at = 0; d < this.draws; d++) {
      for (let r = 0; r < patients.rows; r++, at++) {
        const place = clamp((reach - survival[at]) / spacing, 1, points - 3);
        const [u, k] = [place - Math.floor(place), d * points + Math.floor(place)];
        const bend =
          (2 - u) * (table[k - 1] - 2 * table[k] + table[k + 1]) +
          (1 + u) * (table[k] - 2 * table[k + 1] + table[k + 2]);
        survival[at] = clamp(table[k] + u * (table[k + 1] - table[k]) - (u * (1 - u) * bend) / 6, 0, 1);
      }
    }
    return survival;
  }

  hazard(patients, time) {
    const hazard = this.expected(patients, time);
    for (let i = 0; i < hazard.length; i++) hazard[i] = -Math.log(Math.max(hazard[i], TINY));
    return hazard;
  }
}

/** Yes or no: the patient's value is the log odds of yes. */
class OddsLaw {
  expected(patients) {
    const chance = patients.line();
    for (let i = 0; i < chance.length; i++) chance[i] = 1 / (1 + Math.exp(-chance[i]));
    return chance;
  }
}

/** A measurement: the patient's value is its mean, less `centre`, held within the scale's ends. */
class MeanLaw {
  constructor({ centre, bounds: [floor, ceiling] }) {
    Object.assign(this, { centre, floor: floor ?? -Infinity, ceiling: ceiling ?? Infinity });
  }

  expected(patients) {
    return new Float64Array(patients.line()).map((value) =>
      clamp(this.centre + value, this.floor, this.ceiling),
    );
  }
}

const LAWS = { hazard: HazardLaw, "time ratio": TimeRatioLaw, odds: OddsLaw, mean: MeanLaw };
