// Traces and ranges that several pictures of a model share.

import { extent, padded, quantile, sorted } from "../plots/numbers.js";
import { axis, colour, dots, line } from "../plots/style.js";

export const UNSMOOTHED = { smoothed: { method: "none" } };

export const queried = (x, y) => dots("query", [x], [y], queryMarker());

export function queryMarker() {
  return { color: colour("mark"), size: 11, opacity: 1, line: { color: colour("card"), width: 2 } };
}

export const unsmoothed = (x, y) => line("unsmoothed", x, y, "ink", { width: 1, dash: "dot" });

/** The range of y with room to spare. Past the data's edge, planes can run off to any height. */
export const heightRange = (rows) => padded(extent([...extent(rows.y), ...extent(rows.values)]));

/** Least squares often ends in a sliver that is far steeper than the rest, and would flatten it. */
export function slopeAxis(...curves) {
  const ordered = sorted(curves.flat());
  const [least, most] = [ordered[0], ordered.at(-1)];
  const usual = [quantile(ordered, 0.03), quantile(ordered, 0.97)];
  const [floor, ceiling] = padded(usual, 1);
  const isFlat = most - least <= 1e-9 * Math.abs(most); // but for rounding errors
  const range = isFlat ? [most, most] : [Math.max(least, floor), Math.min(most, ceiling)];
  return axis("slope", { range: padded(range, 0.08) });
}
