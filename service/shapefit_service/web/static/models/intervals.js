// The smooth fit's confidence intervals: their level, and their bands on the plots.

import { colour } from "../plots/style.js";
import { percent } from "../ui/format.js";

export const LEVEL = 0.9;
export const INTERVAL = `${percent(LEVEL, 0)} interval`;
export const ABOUT_BAND =
  `The band is a ${percent(LEVEL, 0)} confidence interval for the function at each point, ` +
  "not for a new observation.";

/** Returns the [lower, upper] ends of an answer's "values" or "gradients", or [] for none. */
export function endsOf(answer, quantity) {
  return [answer[`${quantity}_lower`], answer[`${quantity}_upper`]].filter(Boolean);
}

/** Returns the traces of the band between these ends: one, or none if there are no ends. */
export function bandTraces(subject, x, [lower, upper]) {
  if (!lower) return [];
  const outline = { x: [...x, ...x.toReversed()], y: [...lower, ...upper.toReversed()] };
  const look = { mode: "none", fill: "toself", fillcolor: colour("band"), hoverinfo: "skip" };
  return [{ type: "scatter", name: `${INTERVAL} for the ${subject}`, ...outline, ...look }];
}
