// A model of two columns, as a surface or as contours.

import { Chart } from "../plots/chart.js";
import { extent, gridAlong, picked, sampled } from "../plots/numbers.js";
import { axis, colour, dots, label, solidLabel } from "../plots/style.js";
import { h } from "../ui/dom.js";
import { count, fixed } from "../ui/format.js";
import { heightRange, queried, queryMarker } from "./marks.js";

const CAVEAT = "Away from them, the fit is a guess.";
const PLACES = 60;
const MOST_DOTS = { flat: 1000, solid: 3000 };

export function contours(scene) {
  const { model, rows, pick } = scene;
  const [zmin, zmax] = extent(rows.values);
  const { chart, picture } = relief(scene, "Contours", MOST_DOTS.flat, (heights, shown, point) => {
    const levels = {
      type: "contour",
      ...heights,
      zmin,
      zmax,
      ncontours: 16,
      colorscale: shades(),
      line: { width: 0.6, color: colour("card") },
      colorbar: { thickness: 10, outlinewidth: 0 },
    };
    const faint = { color: colour("ink"), size: 3.5, opacity: 0.45 };
    const points = dots("rows", ...rows.columns.map((values) => picked(values, shown)), faint);
    const [xaxis, yaxis] = [heights.x, heights.y].map((places, at) =>
      axis(model.columns[at], { range: extent(places) }),
    );
    return [[levels, { ...points, hoverinfo: "skip" }, queried(...point.x)], { xaxis, yaxis }];
  });
  chart.onClick(({ x, y }) => pick([x, y]));
  return picture;
}

export function surface(scene) {
  const { model, rows } = scene;
  const [cmin, cmax] = extent(rows.values);
  return relief(scene, "The surface", MOST_DOTS.solid, (heights, shown, point) => {
    const look = { colorscale: shades(), showscale: false, opacity: 0.92 };
    const lighting = { ambient: 0.85, diffuse: 0.45, specular: 0 };
    const sheet = { type: "surface", ...heights, cmin, cmax, ...look, lighting };
    const size = shown.length > 1000 ? 1.3 : 2;
    const places = [...rows.columns, rows.y].map((values) => picked(values, shown));
    const points = solidDots("rows", places, { size, color: colour("ink"), opacity: 0.6 });
    const there = [...point.x, point.value].map((value) => [value]);
    const mark = solidDots("query", there, { ...queryMarker(), size: 6 });
    return [[sheet, points, mark], solidLayout(model.columns, rows)];
  }).picture;
}

/** `figure` makes the traces and the layout from the heights, the rows to show and the point. */
function relief({ model, rows, query, signal }, kind, mostDots, figure) {
  const chart = new Chart(`${kind} over ${model.columns.join(" and ")}`, "tall", signal);
  const [x, y] = rows.ordered.map((values) => gridAlong(values, PLACES));
  const grid = y.flatMap((second) => x.map((first) => [first, second]));
  const shown = sampled(rows.y.length, mostDots);
  const [across, up] = model.columns.map(label);
  const hovertemplate = `${across} %{x}<br>${up} %{y}<br>fit %{z:,.6~g}<extra></extra>`;

  async function draw(point) {
    const { values, smoothing } = await query("predict", grid);
    const z = y.map((_, row) => values.slice(row * x.length, (row + 1) * x.length));
    await chart.show(...figure({ name: "fit", x, y, z, hovertemplate }, shown, point));
    return smoothing.error_bound;
  }

  const some = shown.length < model.rows ? `${fixed(shown.length, 0)} of ` : "";
  const words = `The dots are ${some}the ${count(model.rows, "row")}. ${CAVEAT}`;
  const element = h("div.picture", chart.element, h("p.caption", words));
  return { chart, picture: { element, draw } };
}

function solidDots(name, [x, y, z], marker) {
  return { type: "scatter3d", mode: "markers", name, x, y, z, marker };
}

function solidLayout(columns, rows) {
  const look = { showspikes: false, gridcolor: colour("line") };
  const edge = (name, range) => axis(name, { ...look, title: { text: solidLabel(name) }, range });
  const distance = innerWidth < 700 ? 1.6 : innerWidth < 1200 ? 1.25 : 1; // to fit the sides in
  const eye = { x: 0.75 * distance, y: -1.6 * distance, z: 0.5 * distance };
  const scene = {
    xaxis: edge(columns[0]),
    yaxis: edge(columns[1]),
    zaxis: edge(rows.yName, heightRange(rows)),
    aspectratio: { x: 1, y: 1, z: 0.75 },
    camera: { eye, center: { x: 0, y: 0, z: -0.14 } },
  };
  return { scene, margin: { l: 0, r: 0, t: 0, b: 0 } };
}

const shades = () => ["low", "middle", "high"].map((name, at) => [at / 2, colour(name)]);
