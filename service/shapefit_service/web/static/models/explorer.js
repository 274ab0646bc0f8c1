// The function's picture beside its two controls: the smoothing, and a point to query.

import { coalesced } from "../api/pacing.js";
import { isTouched } from "../plots/style.js";
import { webGl } from "../plots/webgl.js";
import { fill, h } from "../ui/dom.js";
import { attempt } from "../ui/faults.js";
import { checkbox, choice } from "../ui/fields.js";
import { count } from "../ui/format.js";
import { cardWith } from "../ui/parts.js";
import { curve } from "./curve.js";
import { pointCard } from "./point.js";
import { querier } from "./queries.js";
import { contours, surface } from "./relief.js";
import { withoutFarRows } from "./rows.js";
import { slices } from "./slices.js";
import { smoothingCard } from "./smoothing.js";

// A picture takes the scene and gives {element, draw}. `draw` gets the point last queried, and
// resolves to the most that smoothing has moved anything drawn.
function picturesFor(width) {
  if (width === 1) return { Curve: curve };
  const cuts = {
    Slices: (scene) => slices(scene, "values"),
    Slopes: (scene) => slices(scene, "slopes"),
  };
  if (width > 2) return cuts;
  const reliefs = {
    fast: { Surface: surface, Contours: contours },
    slow: { Contours: contours, Surface: surface },
    none: { Contours: contours },
  };
  return { ...reliefs[isTouched() ? "none" : webGl()], ...cuts };
}

export function explorer(model, rows, signal) {
  const kinds = picturesFor(model.columns.length);
  const made = {};
  const stage = h("div.picture");
  const redraw = coalesced(() => attempt(panel, draw));
  const requery = coalesced(() => point.refresh());
  const smoothing = smoothingCard(model, rows, requery);
  const query = querier(model, smoothing.value, signal);
  const point = pointCard(model, rows, query, smoothing, redraw);
  const frame = framing(rows, redraw);
  const tabs = choice(
    "Picture",
    Object.keys(kinds).map((name) => [name, name]),
    redraw,
  );
  const controls = h("div.actions", frame.element, model.columns.length > 1 && tabs.element);
  const panel = cardWith("Fitted function", controls, stage);

  async function draw() {
    const scene = { model, rows: frame.rows(), query, signal, pick: point.moveTo, redraw };
    const picture = (made[[tabs.value, scene.rows === rows]] ??= kinds[tabs.value](scene));
    if (stage.firstChild !== picture.element) fill(stage, picture.element);
    smoothing.showEffect(await picture.draw(point.last()));
  }

  requery();
  return h("div.explorer", panel, h("div.stack", smoothing.element, point.element));
}

function framing(rows, onchange) {
  const near = withoutFarRows(rows);
  const all = checkbox(`Zoom out to ${count(rows.y.length - near.y.length, "far row")}`, onchange);
  return { element: near !== rows && all.element, rows: () => (all.input.checked ? rows : near) };
}
