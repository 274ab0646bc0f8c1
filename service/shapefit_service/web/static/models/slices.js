// Cuts through the queried point, one along each column: of the value, or of the slope.

import { axis, Chart, line } from "../plots/chart.js";
import { extent, gridAlong, interpolated, padded } from "../plots/numbers.js";
import { fill, h } from "../ui/dom.js";
import { select } from "../ui/fields.js";
import { cloud, heightRange, queried, UNSMOOTHED, unsmoothed } from "./marks.js";

const AT_ONCE = 6;
const PLACES = 100;
const MOST_DOTS = 2400; // over all the cuts
const HELD = "Each plot moves one column and holds the others at the queried point.";
const PARTIAL = "A dot is a row's residual added to the curve.";

export function slices(scene, ofSlopes) {
  const { model, query, redraw } = scene;
  const pager = pagerFor(model.columns.length, redraw);
  const grid = h("div.slices");
  const cuts = [];

  async function draw(point) {
    const first = Number(pager.value);
    const shown = model.columns.slice(first, first + AT_ONCE);
    const page = shown.map((_, at) => (cuts[first + at] ??= cut(scene, first + at, shown.length)));
    const x = page.flatMap(({ column, places }) => places.map((at) => point.x.with(column, at)));
    const asked = [query("gradient", x), query("gradient", x, UNSMOOTHED)];
    const [smooth, plain] = await Promise.all(asked);
    if (grid.firstChild !== page[0].chart.element) {
      fill(grid, page.map(({ chart }) => chart.element)).dataset.count = page.length;
    }
    let end = 0;
    const curves = page.map(({ column, places }) => {
      const span = [end, (end += places.length)];
      const along = ({ values, gradients }) =>
        ofSlopes ? gradients.slice(...span).map((row) => row[column]) : values.slice(...span);
      return [along(smooth), along(plain)];
    });
    await (ofSlopes ? drawSlopes : drawValues)(page, curves, point, scene);
    return smooth.smoothing.error_bound;
  }

  const caption = h("p.caption", ofSlopes ? HELD : `${HELD} ${PARTIAL}`);
  return { element: h("div", pager.length > 1 && pager, grid, caption), draw };
}

function pagerFor(width, onchange) {
  const pages = Array.from({ length: Math.ceil(width / AT_ONCE) }, (_, page) => page * AT_ONCE);
  const words = (first) => `Columns ${first + 1} to ${Math.min(first + AT_ONCE, width)} of ${width}`;
  const options = pages.map((first) => [first, words(first)]);
  return select(options, { "aria-label": "Columns shown", onchange });
}

function cut({ model, rows, signal, pick }, column, together) {
  const name = model.columns[column];
  const chart = new Chart(`A slice along ${name}`, together > 2 ? "short" : "tall", signal);
  chart.on("click", ({ points }) => pick({ [column]: points[0].x }));
  return { column, name, chart, places: gridAlong(rows.ordered[column], PLACES) };
}

/** All on one scale, so that the eye can compare the columns' effects. */
function drawValues(page, curves, point, { rows }) {
  const clouds = page.map(({ column, places }, at) => {
    const [x, [, plain]] = [rows.columns[column], curves[at]];
    const y = x.map((value, row) => interpolated(places, plain, value) + rows.residuals[row]);
    return cloud(x, y, MOST_DOTS / page.length);
  });
  const [low, high] = padded(extent([point.value, ...clouds.flatMap(({ y }) => y)]));
  const [floor, ceiling] = padded(heightRange(rows), 0.25);
  const isInSight = low < ceiling && high > floor;
  const range = isInSight ? [Math.max(low, floor), Math.min(high, ceiling)] : [low, high];
  const drawn = page.map(({ column, name, chart, places }, at) => {
    const marks = [line("fit", places, curves[at][0]), queried(point.x[column], point.value)];
    return chart.show([clouds[at], ...marks], layout(name, axis("y", { range: [...range] })));
  });
  return Promise.all(drawn);
}

function drawSlopes(page, curves, point) {
  const drawn = page.map(({ column, name, chart, places }, at) => {
    const [smooth, plain] = curves[at];
    const mark = queried(point.x[column], point.slopes[column]);
    const traces = [unsmoothed(places, plain), line("slope", places, smooth), mark];
    return chart.show(traces, layout(name, axis("slope")));
  });
  return Promise.all(drawn);
}

const layout = (name, yaxis) => ({ xaxis: axis(name), yaxis, margin: { l: 48, r: 8, t: 20, b: 40 } });
