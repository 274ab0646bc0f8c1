// A model of one column: the curve over the points, and its slope beneath.

import { axis, Chart, line } from "../plots/chart.js";
import { evenly, gridAlong, sorted } from "../plots/numbers.js";
import { shownOf } from "../plots/thinning.js";
import { fill, h } from "../ui/dom.js";
import { cloud, queried, UNSMOOTHED, unsmoothed } from "./marks.js";

const PLACES = 500;
const MOST_DOTS = 2500;

export function curve({ model, rows, query, signal, pick, redraw }) {
  const [name] = model.columns;
  const chart = new Chart(`The fitted curve and its slope against ${name}`, "tall", signal);
  const caption = h("p.caption");
  const [[x], [ordered]] = [rows.columns, rows.ordered];
  chart.on("click", ({ points }) => pick([points[0].x]));
  chart.on("relayout", redraw);

  async function draw(point) {
    const [xZoom, yZoom] = [chart.zoom("xaxis"), chart.zoom("yaxis")];
    const closer = xZoom ? evenly(xZoom, PLACES) : [];
    const grid = [...sorted([...gridAlong(ordered, PLACES), ...closer])];
    const asked = [query("gradient", grid), query("gradient", grid, UNSMOOTHED)];
    const [smooth, plain] = await Promise.all(asked);
    const points = cloud(x, rows.y, MOST_DOTS, xZoom, yZoom);
    const slopes = ({ gradients }) => gradients.map(([slope]) => slope);
    const lower = [
      unsmoothed(grid, slopes(plain)),
      line("slope", grid, slopes(smooth)),
      queried(point.x[0], point.slopes[0]),
    ];
    const upper = [
      points,
      unsmoothed(grid, plain.values),
      line("fit", grid, smooth.values),
      queried(point.x[0], point.value),
    ];
    const beneath = lower.map((trace) => ({ ...trace, yaxis: "y2", showlegend: false }));
    const more = points.x.length < x.length && !xZoom ? "; drag to zoom in on the rest" : "";
    fill(caption, `Showing ${shownOf(points.x.length, model.rows)}${more}. Click to query a point.`);
    await chart.show([...upper, ...beneath], layout(name));
    return smooth.smoothing.error_bound;
  }

  return { element: h("div", chart.element, caption), draw };
}

function layout(name) {
  return {
    showlegend: true,
    xaxis: axis(name, { anchor: "y2" }),
    yaxis: axis("y", { domain: [0.34, 1] }),
    yaxis2: axis("slope", { domain: [0, 0.28] }),
  };
}
