// Evaluates the surfaces of engine/calculator/surfaces.py, in every draw, for up to 32 rows at once.
// A row is one bit of a word, so one AND tries a rule on them all.

import { clamp } from "./maths.js";

/** What the rows answer to a model's rules, and where they lie on its lines. */
export function answersOf(model, rows) {
  const everyone = -1 >>> (32 - rows.length);
  const meeting = new Int32Array(2 * model.rules.length);
  model.rules.forEach(([covariate, low, high, ifMissing], at) => {
    const asksMissing = low === null && high === null;
    let met = 0;
    for (let r = 0; r < rows.length; r++) {
      const value = rows[r][covariate];
      const isInside = !asksMissing && value >= (low ?? -Infinity) && value <= (high ?? Infinity);
      if (Number.isNaN(value) ? ifMissing : isInside) met |= 1 << r;
    }
    meeting[2 * at] = met;
    meeting[2 * at + 1] = everyone & ~met;
  });
  const places = model.lines.map(([covariate, low, high]) =>
    Float64Array.from(rows, (row) => clamp((2 * (row[covariate] - low)) / (high - low) - 1, -1, 1) || 0),
  );
  return { rows: rows.length, everyone: everyone | 0, meeting, places };
}

export class Surface {
  constructor({ constant, slopes, children, condition, amount }, step) {
    const draws = constant.length;
    Object.assign(this, { draws, constant, slopes, amount, step });
    // The roots come first in `parent`'s numbering, and then the nodes.
    const parent = (this.parent = new Int32Array(amount.length));
    const draw = (this.draw = new Int32Array(amount.length));
    const asked = (this.condition = new Int32Array(amount.length));
    for (let above = 0, node = 0; above < children.length; above++) {
      for (let sibling = 0, own = 0; sibling < children[above]; sibling++, node++) {
        parent[node] = above;
        draw[node] = above < draws ? above : draw[above - draws];
        asked[node] = own += condition[node];
      }
    }
    this.reaching = new Int32Array(draws + amount.length);
  }

  /** Draws × rows, added to `base` if there is one. */
  values(answers, base = null) {
    const { draws, slopes, step } = this;
    const { rows, places } = answers;
    const common = new Float64Array(this.constant); // what all the rows have in a draw
    const values = new Float32Array(draws * rows);
    this.addNodes(answers, common, values);
    for (let line = 0; line < places.length; line++) {
      const own = slopes.subarray(line * draws, (line + 1) * draws);
      if (places[line].every((each) => each === places[line][0]))
        addLine(common, own, places[line].subarray(0, 1));
      else addLine(values, own, places[line]);
    }
    for (let d = 0, at = 0; d < draws; d++) {
      for (let r = 0; r < rows; r++, at++)
        values[at] = step * (values[at] + common[d]) + (base ? base[at] : 0);
    }
    return values;
  }

  addNodes({ rows, everyone, meeting }, common, values) {
    const { draws, parent, draw, condition, amount, reaching } = this;
    reaching.fill(everyone, 0, draws);
    for (let node = 0; node < amount.length; node++) {
      let reached = (reaching[draws + node] = reaching[parent[node]] & meeting[condition[node]]);
      let own = amount[node];
      if (reached === 0 || own === 0) continue;
      // Where most rows reach a node, it is quicker to give its amount to all and take it from the rest.
      if (2 * countBits(reached) > rows) {
        common[draw[node]] += own;
        reached ^= everyone;
        own = -own;
      }
      const last = draw[node] * rows + 31;
      for (; reached !== 0; reached &= reached - 1) values[last - Math.clz32(reached & -reached)] += own;
    }
  }
}

function addLine(values, slopes, places) {
  const rows = places.length;
  for (let d = 0; d < slopes.length; d++) {
    const slope = slopes[d];
    if (slope !== 0) for (let r = 0; r < rows; r++) values[d * rows + r] += slope * places[r];
  }
}

function countBits(word) {
  const pairs = word - ((word >>> 1) & 0x55555555);
  const fours = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((fours + (fours >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}
