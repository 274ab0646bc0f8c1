// A model of one column: the curve over the points, and its slope beneath.

import { Chart } from "../plots/chart.js";
import { Cloud } from "../plots/cloud.js";
import { evenly, gridAlong, sorted } from "../plots/numbers.js";
import { axis, isTouched, line } from "../plots/style.js";
import { h } from "../ui/dom.js";
import { queried, slopeAxis, UNSMOOTHED, unsmoothed } from "./marks.js";

const PLACES = 600;
const HINT = "Click the curve to query it. Drag to zoom in, and double-click to zoom out.";

export function curve({ model, rows, query, signal, pick, redraw }) {
  const [name] = model.columns;
  const chart = new Chart(`The fitted curve and its slope against ${name}`, "tall", signal);
  const cloud = new Cloud(rows.columns[0], rows.y);
  chart.onClick(({ x }) => pick([x]));
  chart.onZoom(redraw);

  async function draw(point) {
    const closer = chart.zoom ? evenly(chart.zoom, PLACES) : [];
    const grid = [...sorted([...gridAlong(rows.ordered[0], PLACES), ...closer, ...point.x])];
    const asked = [query("gradient", grid), query("gradient", grid, UNSMOOTHED)];
    const [smooth, plain] = await Promise.all(asked);
    const slopes = ({ gradients }) => gradients.flat();
    const upper = [
      unsmoothed(grid, plain.values),
      line("fit", grid, smooth.values),
      queried(point.x[0], point.value),
    ];
    const lower = [
      unsmoothed(grid, slopes(plain)),
      line("slope", grid, slopes(smooth)),
      queried(point.x[0], point.slopes[0]),
    ].map((trace) => ({ ...trace, yaxis: "y2", showlegend: false }));
    const layout = {
      showlegend: true,
      xaxis: axis(name, { anchor: "y2" }),
      yaxis: axis(rows.yName, { domain: [0.34, 1] }),
      yaxis2: { ...slopeAxis(slopes(smooth), slopes(plain)), domain: [0, 0.28] },
    };
    await chart.show([...upper, ...lower], layout, cloud);
    return smooth.smoothing.error_bound;
  }

  return { element: h("div.picture", chart.element, !isTouched() && h("p.caption", HINT)), draw };
}
