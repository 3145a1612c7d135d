// One cause's model, as engine/calculator/models.py exports it. Arrays of patients are draws × rows.

import { clamp } from "./maths.js";
import { Surface, answersOf } from "./surfaces.js";

const TINY = 1e-30;

export class Model {
  constructor(exported) {
    const surface = (each) => new Surface(each, exported.step);
    this.exported = exported;
    this.shared = surface(exported.shared);
    this.changes = exported.arms.map((arm) => arm.changes.map(surface));
    this.draws = this.shared.draws;
    this.law = new LAWS[exported.kind](exported, this.draws);
  }

  /** The rows on each arm (`own`), and on each if the whole trial's relative effect applied (`shared`). */
  patients(rows) {
    const answers = answersOf(this.exported, rows);
    const common = this.shared.values(answers);
    const own = this.changes.map((changes, arm) => {
      let before = common;
      const byEpoch = changes.map((change) => (before = added(change.values(answers), before)));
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
    return new Patients(
      this.model,
      arm,
      this.byEpoch,
      this.model.exported.arms[arm].average_effect,
      this.risks,
    );
  }

  /** One row a draw, each in turn. That is enough for a posterior mean, at a small part of the cost. */
  inTurn() {
    const { model, rows } = this;
    const pick = (values) => new Float64Array(model.draws).map((_, d) => values[d * rows + (d % rows)]);
    return new Patients(model, this.arm, this.byEpoch.map(pick), this.effect);
  }

  shift(epoch, draw) {
    return this.effect ? this.model.exported.step * this.effect[epoch * this.model.draws + draw] : 0;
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
      for (let r = 0, shift = this.shift(0, d); r < this.rows; r++, at++) line[at] += shift;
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

function added(values, more) {
  for (let i = 0; i < values.length; i++) values[i] += more[i];
  return values;
}

/** The flexible model: S = (1 + v H)^(-1/v), where H sums each epoch's baseline times its relative risk. */
class HazardLaw {
  constructor({ knots, epoch, frailty_variance: variance, arms, step }, draws) {
    Object.assign(this, { knots, epoch, variance, draws });
    this.totals = arms.map((arm) => new Float64Array(arm.log_total).map((each) => Math.exp(step * each)));
    this.bends = arms.map((arm) => new Float64Array(arm.bends).map((each) => step * each));
  }

  /** For each epoch that the time reaches: the cumulative baseline hazard that it brings, in each draw. */
  baseline(arm, time) {
    const { knots, draws } = this;
    const [totals, bends, byEpoch] = [this.totals[arm], this.bends[arm], []];
    const terms = bends.length / totals.length;
    for (let period = 0; period < this.epoch.length && knots[period] < time; period++) {
      const passed = (byEpoch[this.epoch[period]] ??= new Float64Array(draws));
      const u = Math.min((time - knots[period]) / (knots[period + 1] - knots[period]), 1);
      const share = new Float64Array(draws).fill(u);
      for (let k = 0; u < 1 && k < terms; k++) {
        const [wave, first] = [Math.sin((k + 1) * Math.PI * u), (period * terms + k) * draws];
        for (let d = 0; d < draws; d++) share[d] += wave * bends[first + d];
      }
      for (let d = 0; d < draws; d++) passed[d] += totals[period * draws + d] * clamp(share[d], 0, 1);
    }
    return byEpoch;
  }

  hazard(patients, time) {
    const { draws, variance } = this;
    const { rows } = patients;
    const hazard = new Float64Array(draws * rows);
    this.baseline(patients.arm, time).forEach((passed, epoch) => {
      const risk = patients.risk(epoch);
      for (let d = 0, at = 0; d < draws; d++) {
        const baseline = patients.effect ? passed[d] * Math.exp(patients.shift(epoch, d)) : passed[d];
        for (let r = 0; r < rows; r++, at++) hazard[at] += baseline * risk[at];
      }
    });
    for (let i = 0; variance && i < hazard.length; i++)
      hazard[i] = Math.log(1 + variance * hazard[i]) / variance;
    return hazard;
  }

  expected(patients, time) {
    const survival = this.hazard(patients, time);
    for (let i = 0; i < survival.length; i++) survival[i] = Math.exp(-survival[i]);
    return survival;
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
    return patients.line().map((value) => clamp(this.centre + value, this.floor, this.ceiling));
  }
}

const LAWS = { hazard: HazardLaw, "time ratio": TimeRatioLaw, odds: OddsLaw, mean: MeanLaw };
