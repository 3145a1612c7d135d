// Small numerical tools, which behave as NumPy's do.

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
export const sequence = (length) => Array.from({ length }, (_, at) => at);

export function sum(values) {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

export const mean = (values) => sum(values) / values.length;

/** Straight between the points, and level beyond them. */
export function interpolate(x, xs, ys) {
  const above = xs.findIndex((each) => each >= x);
  if (above <= 0) return ys[above < 0 ? ys.length - 1 : 0];
  const share = (x - xs[above - 1]) / (xs[above] - xs[above - 1]);
  return ys[above - 1] + share * (ys[above] - ys[above - 1]);
}

/** The posterior mean, with its equal-tailed 95% interval. */
export function summarise(draws) {
  const ordered = new Float64Array(draws).sort();
  const quantile = (probability) => {
    const place = probability * (ordered.length - 1);
    const below = ordered[Math.floor(place)];
    return below + (place % 1) * (ordered[Math.ceil(place)] - below);
  };
  return { mean: mean(ordered), low: quantile(0.025), high: quantile(0.975) };
}

/** Of a positive definite matrix, by Gauss-Jordan elimination in place of a copy. */
export function inverse(matrix) {
  const rows = matrix.map((row) => Float64Array.from(row));
  rows.forEach((pivotRow, at) => {
    const pivot = pivotRow[at];
    pivotRow[at] = 1;
    for (let j = 0; j < rows.length; j++) pivotRow[j] /= pivot;
    for (const row of rows) {
      if (row === pivotRow) continue;
      const factor = row[at];
      row[at] = 0;
      for (let j = 0; j < rows.length; j++) row[j] -= factor * pivotRow[j];
    }
  });
  return rows;
}

export function dot(one, other) {
  let total = 0;
  for (let i = 0; i < one.length; i++) total += one[i] * other[i];
  return total;
}
