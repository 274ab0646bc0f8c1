// The rows that a model was fitted to, or an even sample of them, column by column.

import { json } from "../api/http.js";
import { padded, picked, quantile, sorted, sum } from "../plots/numbers.js";
import { pathOf } from "../ui/stored.js";
import { yNameOf } from "./y_names.js";

const MOST_CELLS = 400_000; // of x; with their slopes, about 20 MB of JSON
const TAIL = 0.02;

export async function fittedRows(model, signal) {
  const every = Math.ceil((model.rows * Math.max(2, model.columns.length)) / MOST_CELLS);
  const path = `${pathOf("model", model.id)}/fitted`;
  const { x, values, residuals } = await json(path, { query: { every }, signal });
  const columns = model.columns.map((_, column) => x.map((row) => row[column]));
  const y = values.map((value, row) => value + residuals[row]);
  const about = { yName: yNameOf(model), isSample: every > 1, ...errors(y, residuals) };
  return { columns, ordered: columns.map(sorted), y, values, residuals, ...about };
}

/** A few rows far from the rest would squeeze it into a corner of every picture. */
export function withoutFarRows(rows) {
  const variables = [...rows.columns, rows.y];
  const reaches = [...rows.ordered, sorted(rows.y)].map(reach);
  const isNear = (row) =>
    reaches.every(([low, high], at) => low <= variables[at][row] && variables[at][row] <= high);
  const near = [...rows.y.keys()].filter(isNear);
  if (near.length === rows.y.length || near.length < rows.y.length / 2) return rows;
  const kept = (values) => picked(values, near);
  const columns = rows.columns.map(kept);
  const [y, values, residuals] = [rows.y, rows.values, rows.residuals].map(kept);
  return { ...rows, columns, ordered: columns.map(sorted), y, values, residuals };
}

/** The span of all but the tails, and as much again on each side. */
function reach(ordered) {
  const [low, high] = [quantile(ordered, TAIL), quantile(ordered, 1 - TAIL)];
  return low < high ? padded([low, high], 1) : [-Infinity, Infinity];
}

function errors(y, residuals) {
  const mean = sum(y) / y.length;
  const missed = sum(residuals.map((residual) => residual ** 2));
  const total = sum(y.map((value) => (value - mean) ** 2));
  const isConstant = total <= y.length * (1e-12 * mean) ** 2;
  return {
    typicalMiss: Math.sqrt(missed / y.length),
    explained: isConstant ? NaN : 1 - missed / total,
  };
}
