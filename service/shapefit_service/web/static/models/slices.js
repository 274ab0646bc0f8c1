// Cuts through the queried point, one along each column: of the value, or of the slope.

import { Chart } from "../plots/chart.js";
import { Cloud } from "../plots/cloud.js";
import { extent, gridAlong, interpolated, padded } from "../plots/numbers.js";
import { axis, line } from "../plots/style.js";
import { fill, h } from "../ui/dom.js";
import { select } from "../ui/fields.js";
import { heightRange, queried, slopeAxis, UNSMOOTHED, unsmoothed } from "./marks.js";

const AT_ONCE = 6;
const PLACES = 120;
const HELD = "Each plot moves one column and holds the others at the queried point.";
const CAPTIONS = {
  values: `${HELD} A dot is a row's residual, added to the unsmoothed curve.`,
  slopes: `${HELD} The dotted line is unsmoothed.`,
};

/** What is `drawn` is "values" or "slopes". */
export function slices(scene, drawn) {
  const { model, query, redraw } = scene;
  const pager = pagerFor(model.columns.length, redraw);
  const grid = h("div.slices");
  const made = [];

  async function draw(point) {
    const first = Number(pager.value);
    const names = model.columns.slice(first, first + AT_ONCE);
    const cuts = names.map((_, at) => (made[first + at] ??= cut(scene, first + at)));
    const x = cuts.flatMap(({ column, places }) => places.map((at) => point.x.with(column, at)));
    const route = drawn === "values" ? "predict" : "gradient";
    const answers = await Promise.all([query(route, x), query(route, x, UNSMOOTHED)]);
    if (grid.firstChild !== cuts[0].chart.element) {
      fill(
        grid,
        cuts.map(({ chart }) => chart.element),
      ).dataset.count = cuts.length;
    }
    const [smooth, plain] = answers.map((answer) => dealtOut(answer, cuts));
    const show = drawn === "values" ? showValues : showSlopes;
    await Promise.all(show(cuts, smooth, plain, point, scene.rows));
    return answers[0].smoothing.error_bound;
  }

  const caption = h("p.caption", CAPTIONS[drawn]);
  return { element: h("div.picture", pager.length > 1 && pager, grid, caption), draw };
}

function pagerFor(width, onchange) {
  const firsts = Array.from({ length: Math.ceil(width / AT_ONCE) }, (_, page) => page * AT_ONCE);
  const last = (first) => Math.min(first + AT_ONCE, width);
  const options = firsts.map((first) => [first, `Columns ${first + 1} to ${last(first)}`]);
  return select(options, { "aria-label": "Columns shown", onchange });
}

function cut({ model, rows, signal, pick }, column) {
  const name = model.columns[column];
  const chart = new Chart(`A slice along ${name}`, "short", signal);
  chart.onClick(({ x }) => pick({ [column]: x }));
  return { column, name, chart, places: gridAlong(rows.ordered[column], PLACES) };
}

/** Each cut's part of one answer: the slopes along it if there are any, or else the values. */
function dealtOut({ values, gradients }, cuts) {
  let end = 0;
  return cuts.map(({ column, places }) => {
    const part = (gradients ?? values).slice(end, (end += places.length));
    return gradients ? part.map((row) => row[column]) : part;
  });
}

/** All on one scale, so that the eye can compare the columns' effects. */
function showValues(cuts, smooth, plain, point, rows) {
  const clouds = cuts.map((each, at) => partialResiduals(each, plain[at], rows));
  const [low, high] = padded(extent(clouds.flatMap(({ extents }) => extents[1])));
  const [floor, ceiling] = padded(heightRange(rows), 0.25);
  const isInSight = floor < point.value && point.value < ceiling;
  const range = isInSight ? [Math.max(low, floor), Math.min(high, ceiling)] : [low, high];
  return cuts.map(({ column, name, chart, places }, at) => {
    const traces = [line("fit", places, smooth[at]), queried(point.x[column], point.value)];
    const yaxis = axis(rows.yName, { range });
    return chart.show(traces, { xaxis: axis(name), yaxis }, clouds[at]);
  });
}

/** Kept while the unsmoothed curve is the same, so that the slider repaints no cloud. */
function partialResiduals(each, heights, rows) {
  if (each.heights !== String(heights)) {
    const x = rows.columns[each.column];
    const y = x.map(
      (value, row) => interpolated(each.places, heights, value) + rows.residuals[row],
    );
    Object.assign(each, { heights: String(heights), cloud: new Cloud(x, y) });
  }
  return each.cloud;
}

function showSlopes(cuts, smooth, plain, point) {
  return cuts.map(({ column, name, chart, places }, at) => {
    const mark = queried(point.x[column], point.slopes[column]);
    const traces = [unsmoothed(places, plain[at]), line("slope", places, smooth[at]), mark];
    return chart.show(traces, { xaxis: axis(name), yaxis: slopeAxis(smooth[at], plain[at]) });
  });
}
