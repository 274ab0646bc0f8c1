// Traces and captions that several pictures of a model share.

import { colour, dots, line } from "../plots/chart.js";
import { extent, padded, picked } from "../plots/numbers.js";
import { thinned } from "../plots/thinning.js";

export const UNSMOOTHED = { smoothed: { method: "none" } };

/** The rows as dots, as many as can be drawn briskly within the ranges. */
export function cloud(x, y, most, xRange, yRange) {
  const shown = thinned(x, y, most, xRange, yRange);
  return dots("rows", picked(x, shown), picked(y, shown));
}

export const queried = (x, y) => dots("query", [x], [y], queryMarker());

export function queryMarker() {
  return { color: colour("mark"), size: 10, opacity: 1, line: { color: colour("card"), width: 2 } };
}

export const unsmoothed = (x, y) => line("unsmoothed", x, y, "ink", { width: 1, dash: "dot" });

/** The range of y with room to spare. Past the data's edge, planes can run off to any height. */
export const heightRange = (rows) => padded(extent([...extent(rows.y), ...extent(rows.values)]));
