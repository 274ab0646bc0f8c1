// The little arithmetic that drawing needs.

const GOLDEN = (Math.sqrt(5) - 1) / 2;

export const sorted = (values) => Float64Array.from(values).sort();

export const sum = (values) => values.reduce((total, value) => total + value, 0);

export const picked = (values, indices) => indices.map((index) => values[index]);

/** Up to `most` row numbers. Steps of the golden ratio cannot fall in with a period in the rows. */
export function sampled(rows, most) {
  const step = (_, at) => (rows <= most ? at : Math.floor(((at * GOLDEN) % 1) * rows));
  return [...new Set(Array.from({ length: Math.min(rows, most) }, step))];
}

export function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value === null) continue;
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return [low, high];
}

export function padded([low, high], share = 0.05) {
  const margin = share * (high - low || Math.abs(high) || 1);
  return [low - margin, high + margin];
}

export function evenly([low, high], count) {
  const share = (index) => index / (count - 1);
  return Array.from({ length: count }, (_, i) => low * (1 - share(i)) + high * share(i));
}

export const quantile = (ordered, share) => ordered[Math.round(share * (ordered.length - 1))];

/** A value without the digits that are too fine for its column, and within the column's range. */
export function tidied(value, ordered) {
  const spread = quantile(ordered, 0.75) - quantile(ordered, 0.25);
  const step = 10 ** (Math.floor(Math.log10(spread)) - 3);
  const rounded = Number((Math.round(value / step) * step).toPrecision(15));
  return rounded >= ordered[0] && rounded <= ordered.at(-1) ? rounded : value;
}

/** Places along a column, half evenly spaced and half where the rows are, for skewed data. */
export function gridAlong(ordered, count) {
  const [low, high] = [ordered[0], ordered.at(-1)];
  if (low === high) return evenly(padded([low, high]), count);
  const shares = evenly([0, 1], Math.ceil(count / 2));
  const places = [
    ...evenly([low, high], shares.length),
    ...shares.map((s) => quantile(ordered, s)),
  ];
  return [...new Set(sorted(places))];
}

/** The broken line through (xs, ys) at x. The xs ascend. */
export function interpolated(xs, ys, x) {
  let [low, high] = [0, xs.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (xs[middle] <= x) low = middle;
    else high = middle;
  }
  return ys[low] + ((ys[high] - ys[low]) * (x - xs[low])) / (xs[high] - xs[low] || 1);
}
