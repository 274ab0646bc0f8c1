// The plots of slices through the queried point, one along each column: of the value or the slope.

import { Chart } from "../plots/chart.js";
import { extent, gridAlong, interpolate, padded } from "../plots/numbers.js";
import { Scatter } from "../plots/scatter.js";
import { axis, line } from "../plots/style.js";
import { fill, h } from "../ui/dom.js";
import { select } from "../ui/fields.js";
import { queryTrace, slopeAxis, UNSMOOTHED, unsmoothedTrace, valueRange } from "./traces.js";

const PER_PAGE = 6;
const GRID_POINTS = 120;
const HELD = "Each plot moves one column and holds the others at the queried point.";
const CAPTIONS = {
  values: `${HELD} A dot is a partial residual: a row's residual plus the unsmoothed curve.`,
  slopes: `${HELD} The dotted line is unsmoothed.`,
};

/** Builds the plots, as {element, draw}. The `quantity` is "values" or "slopes". */
export function slices(context, quantity) {
  const { model, query, redraw } = context;
  const pager = pagerFor(model.columns.length, redraw);
  const grid = h("div.slices");
  const cache = [];

  async function draw(point) {
    const first = Number(pager.value);
    const names = model.columns.slice(first, first + PER_PAGE);
    const panels = names.map((_, at) => (cache[first + at] ??= makeSlice(context, first + at)));
    const x = panels.flatMap(({ column, xs }) => xs.map((at) => point.x.with(column, at)));
    const route = quantity === "values" ? "predict" : "gradient";
    const answers = await Promise.all([query(route, x), query(route, x, UNSMOOTHED)]);
    if (grid.firstChild !== panels[0].chart.element) {
      fill(
        grid,
        panels.map(({ chart }) => chart.element),
      ).dataset.count = panels.length;
    }
    const [smooth, plain] = answers.map((answer) => splitBySlice(answer, panels));
    const show = quantity === "values" ? showValues : showSlopes;
    await Promise.all(show(panels, smooth, plain, point, context.rows));
    return answers[0].smoothing.error_bound;
  }

  const caption = h("p.caption", CAPTIONS[quantity]);
  return { element: h("div.plot-area", pager.length > 1 && pager, grid, caption), draw };
}

function pagerFor(width, onchange) {
  const firsts = Array.from({ length: Math.ceil(width / PER_PAGE) }, (_, page) => page * PER_PAGE);
  const last = (first) => Math.min(first + PER_PAGE, width);
  const options = firsts.map((first) => [first, `Columns ${first + 1} to ${last(first)}`]);
  return select(options, { "aria-label": "Columns shown", onchange });
}

function makeSlice({ model, rows, signal, pick }, column) {
  const name = model.columns[column];
  const chart = new Chart(`A slice along ${name}`, "short", signal);
  chart.onClick(({ x }) => pick({ [column]: x }));
  return { column, name, chart, xs: gridAlong(rows.ordered[column], GRID_POINTS) };
}

/** Splits one answer by slice: the slopes along each if there are any, or else the values. */
function splitBySlice({ values, gradients }, panels) {
  let end = 0;
  return panels.map(({ column, xs }) => {
    const part = (gradients ?? values).slice(end, (end += xs.length));
    return gradients ? part.map((row) => row[column]) : part;
  });
}

/** Draws all slices on one scale, so that the eye can compare the columns' effects. */
function showValues(panels, smooth, plain, point, rows) {
  const scatters = panels.map((panel, at) => partialResiduals(panel, plain[at], rows));
  const [low, high] = padded(extent(scatters.flatMap(({ extents }) => extents[1])));
  const [floor, ceiling] = padded(valueRange(rows), 0.25);
  const isInSight = floor < point.value && point.value < ceiling;
  const range = isInSight ? [Math.max(low, floor), Math.min(high, ceiling)] : [low, high];
  return panels.map(({ column, name, chart, xs }, at) => {
    const traces = [line("fit", xs, smooth[at]), queryTrace(point.x[column], point.value)];
    const yaxis = axis(rows.yName, { range });
    return chart.show(traces, { xaxis: axis(name), yaxis }, scatters[at]);
  });
}

/** Returns a slice's partial residuals, cached so that the slider does not rasterise them anew. */
function partialResiduals(panel, fitted, rows) {
  if (panel.fitted !== String(fitted)) {
    const x = rows.columns[panel.column];
    const y = x.map((value, row) => interpolate(panel.xs, fitted, value) + rows.residuals[row]);
    Object.assign(panel, { fitted: String(fitted), scatter: new Scatter(x, y) });
  }
  return panel.scatter;
}

function showSlopes(panels, smooth, plain, point) {
  return panels.map(({ column, name, chart, xs }, at) => {
    const mark = queryTrace(point.x[column], point.slopes[column]);
    const traces = [unsmoothedTrace(xs, plain[at]), line("slope", xs, smooth[at]), mark];
    return chart.show(traces, { xaxis: axis(name), yaxis: slopeAxis(smooth[at], plain[at]) });
  });
}
