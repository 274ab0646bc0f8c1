// Chooses the points to draw. Plotly's WebGL scatter needs eval, which the page's policy forbids,
// and SVG is slow beyond a few thousand points.

import { count, fixed } from "../ui/format.js";
import { extent } from "./numbers.js";

const GOLDEN = (Math.sqrt(5) - 1) / 2;

/**
 * The indices of at most `most` points within the ranges: one from each cell of a coarse grid, so
 * that no outlier is lost, and the rest spread over all rows, so that crowds look crowded.
 */
export function thinned(x, y, most, xRange = extent(x), yRange = extent(y)) {
  const side = Math.floor(Math.sqrt(most / 2));
  const [column, row] = [cellsOf(xRange, side), cellsOf(yRange, side)];
  const inView = [];
  const lone = new Map();
  for (let index = 0; index < x.length; index++) {
    const cell = column(x[index]) * side + row(y[index]);
    if (Number.isNaN(cell)) continue;
    inView.push(index);
    lone.set(cell, index);
  }
  if (inView.length <= most) return inView;
  const chosen = new Set(lone.values());
  // Steps of the golden ratio cannot fall in with a period in the rows, as a fixed stride can.
  for (let step = 0; chosen.size < most; step++) {
    chosen.add(inView[Math.floor(((step * GOLDEN) % 1) * inView.length)]);
  }
  return [...chosen];
}

export function shownOf(shown, rows) {
  return shown < rows ? `${fixed(shown, 0)} of ${count(rows, "row")}` : count(rows, "row");
}

function cellsOf([low, high], side) {
  const cell = (value) => Math.min(side - 1, Math.floor((side * (value - low)) / (high - low || 1)));
  return (value) => (value >= low && value <= high ? cell(value) : NaN);
}
