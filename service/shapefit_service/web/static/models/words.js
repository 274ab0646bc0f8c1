// What a model is, in plain words.

import { count, listed, number, percent } from "../ui/format.js";

const NORMS = { 1: "the 1-norm", 2: "the Euclidean norm", inf: "the ∞-norm" };
const MOST_BOUNDS = 4;

export function shapeInWords({ shape, columns, rows, planes, ridge }) {
  const going = (direction) => {
    const names = shape[direction].map((at) => (typeof at === "number" ? columns[at] : at));
    return names.length > 0 && `${direction} in ${listed(names)}`;
  };
  const traits = [shape.curvature, going("increasing"), going("decreasing")].filter(Boolean);
  const extreme = shape.curvature === "convex" ? "highest" : "lowest";
  const sentences = [
    `The function is ${traits.join(", ")}.`,
    boundsInWords(shape, columns),
    lipschitzInWords(shape.lipschitz),
    ridge > 0 && `It has a ridge of ${number(ridge)}, which evens out its slopes.`,
    `It is fitted to ${count(rows, "row")}, as the ${extreme} of ${count(planes, "plane")}.`,
  ];
  return sentences.filter(Boolean).join(" ");
}

export function errorInWords({ explained, typicalMiss }) {
  const miss = `It typically misses a row by ${number(typicalMiss, 3)} (root mean square)`;
  const share = explained >= 0 ? `, and explains ${percent(explained)} of the variance` : "";
  return `${miss}${share}, counting all rows alike. Expect larger misses on new rows.`;
}

function boundsInWords({ gradient_lower: lower, gradient_upper: upper }, columns) {
  const byRange = new Map();
  columns.forEach((name, index) => {
    const range = rangeInWords(lower?.[index] ?? null, upper?.[index] ?? null);
    if (range) byRange.set(range, [...(byRange.get(range) ?? []), name]);
  });
  const parts = [...byRange].map(([range, names]) => `${range} in ${listed(names)}`);
  if (parts.length > MOST_BOUNDS) return "Its slopes are bounded column by column.";
  return parts.length > 0 && `Its slope is ${parts.join("; ")}.`;
}

function rangeInWords(low, high) {
  if (low === null) return high !== null && `at most ${number(high)}`;
  return high === null ? `at least ${number(low)}` : `between ${number(low)} and ${number(high)}`;
}

function lipschitzInWords(lipschitz) {
  if (!lipschitz) return null;
  const { bound, norm } = lipschitz;
  if (bound === "cv") return `Its steepness in ${NORMS[norm]} is bounded by cross-validation.`;
  if (typeof bound !== "number") return `Its steepness in ${NORMS[norm]} is bounded row by row.`;
  return `It changes by at most ${number(bound)} per unit of distance in ${NORMS[norm]}.`;
}
