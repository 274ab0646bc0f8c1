// A scatter plot of any size. SVG is slow beyond a few thousand points, and plotly's WebGL scatter
// needs eval, which the page's policy forbids. So a large one is rasterised, again at each zoom.

import { h } from "../ui/dom.js";
import { extent, sum } from "./numbers.js";
import { colour, dots } from "./style.js";

const MAX_SVG_POINTS = 600;

/** A layer of points for a Chart: SVG markers if they are few, and otherwise an image. */
export class Scatter {
  #cached = {};

  constructor(x, y) {
    Object.assign(this, { x, y, extents: [extent(x), extent(y)] });
  }

  /** Returns the markers or, for an image, two invisible corners so that the axes span it. */
  trace() {
    if (this.x.length <= MAX_SVG_POINTS) return dots("rows", this.x, this.y);
    const corners = dots("rows", ...this.extents, { opacity: 0 });
    return { ...corners, hoverinfo: "skip", showlegend: false };
  }

  /** Returns the layout's images: the same list for as long as the view is the same. */
  images({ xaxis, yaxis, width, height, margin }) {
    if (this.x.length <= MAX_SVG_POINTS) return null;
    const size = [
      pixels(xaxis, width - margin.l - margin.r),
      pixels(yaxis, height - margin.t - margin.b),
    ];
    const view = String([xaxis.range, yaxis.range, size]);
    if (view !== this.#cached.view) {
      const source = rasterise(this.x, this.y, xaxis.range, yaxis.range, size);
      this.#cached = { view, images: [layoutImage(source, xaxis.range, yaxis.range)] };
    }
    return this.#cached.images;
  }
}

function pixels({ domain: [start, end] = [0, 1] }, room) {
  return Math.max(1, Math.round((end - start) * room * devicePixelRatio));
}

function layoutImage(source, [left, right], [bottom, top]) {
  const place = { xref: "x", yref: "y", x: left, y: top, sizex: right - left, sizey: top - bottom };
  return { source, ...place, sizing: "stretch", layer: "below" };
}

function rasterise(x, y, [left, right], [bottom, top], [width, height]) {
  const centres = [];
  for (let row = 0; row < x.length; row++) {
    const [across, down] = [(x[row] - left) / (right - left), (top - y[row]) / (top - bottom)];
    if (across < 0 || across >= 1 || down < 0 || down >= 1) continue;
    centres.push(Math.floor(down * height) * width + Math.floor(across * width));
  }
  const density = (centres.length * devicePixelRatio ** 2) / (width * height);
  const radius = devicePixelRatio * (density < 0.02 ? 2.2 : density < 0.1 ? 1.5 : 1);
  return toImageUrl(overlapCounts(centres, width, height, radius), width, height);
}

/** Counts the dots that cover each pixel. */
function overlapCounts(centres, width, height, radius) {
  const covered = new Float32Array(width * height);
  const reach = Math.ceil(radius);
  for (let down = -reach; down <= reach; down++) {
    for (let across = -reach; across <= reach; across++) {
      const share = Math.min(1, radius + 0.5 - Math.hypot(across, down));
      if (share <= 0) continue;
      for (const centre of centres) {
        const column = (centre % width) + across;
        if (column >= 0 && column < width) covered[centre + down * width + across] += share;
      }
    }
  }
  return covered;
}

/** Makes a PNG's data URL. Opacity is logarithmic in the overlap, so dense parts keep detail. */
function toImageUrl(covered, width, height) {
  const canvas = h("canvas", { width, height });
  const context = canvas.getContext("2d", { willReadFrequently: true });
  context.fillStyle = colour("points");
  context.fillRect(0, 0, width, height);
  const image = context.getImageData(0, 0, width, height);
  const nonZero = covered.filter(Boolean);
  // From the mean overlap, so that one pile of equal points does not set the scale.
  const darkest = Math.log(Math.max(4, (5 * sum(nonZero)) / nonZero.length));
  covered.forEach((overlap, pixel) => {
    const opacity = overlap <= 1 ? 0.4 * overlap : 0.4 + (0.6 * Math.log(overlap)) / darkest;
    image.data[4 * pixel + 3] = 255 * opacity;
  });
  context.putImageData(image, 0, 0);
  return canvas.toDataURL();
}
