// Rows as dots. SVG is slow beyond a few thousand, and plotly's WebGL scatter needs eval, which
// the page's policy forbids. So a crowd is painted into an image, and again after each zoom.

import { h } from "../ui/dom.js";
import { extent, sum } from "./numbers.js";
import { colour, dots } from "./style.js";

const MOST_IN_SVG = 600;

export class Cloud {
  #painted = {};

  constructor(x, y) {
    Object.assign(this, { x, y, extents: [extent(x), extent(y)] });
  }

  /** For a crowd: two unseen corners, so that the axes make room for it. */
  trace() {
    if (this.x.length <= MOST_IN_SVG) return dots("rows", this.x, this.y);
    const corners = dots("rows", ...this.extents, { opacity: 0 });
    return { ...corners, hoverinfo: "skip", showlegend: false };
  }

  /** The layout's images. The same list comes back for as long as the view is the same. */
  images({ xaxis, yaxis, width, height, margin }) {
    if (this.x.length <= MOST_IN_SVG) return null;
    const size = [
      pixels(xaxis, width - margin.l - margin.r),
      pixels(yaxis, height - margin.t - margin.b),
    ];
    const view = String([xaxis.range, yaxis.range, size]);
    if (view !== this.#painted.view) {
      const source = painted(this.x, this.y, xaxis.range, yaxis.range, size);
      this.#painted = { view, images: [placed(source, xaxis.range, yaxis.range)] };
    }
    return this.#painted.images;
  }
}

function pixels({ domain: [start, end] = [0, 1] }, room) {
  return Math.max(1, Math.round((end - start) * room * devicePixelRatio));
}

function placed(source, [left, right], [bottom, top]) {
  const place = { xref: "x", yref: "y", x: left, y: top, sizex: right - left, sizey: top - bottom };
  return { source, ...place, sizing: "stretch", layer: "below" };
}

function painted(x, y, [left, right], [bottom, top], [width, height]) {
  const spots = [];
  for (let row = 0; row < x.length; row++) {
    const [across, down] = [(x[row] - left) / (right - left), (top - y[row]) / (top - bottom)];
    if (across < 0 || across >= 1 || down < 0 || down >= 1) continue;
    spots.push(Math.floor(down * height) * width + Math.floor(across * width));
  }
  const crowding = (spots.length * devicePixelRatio ** 2) / (width * height);
  const radius = devicePixelRatio * (crowding < 0.02 ? 2.2 : crowding < 0.1 ? 1.5 : 1);
  return shaded(depths(spots, width, height, radius), width, height);
}

/** How many dots cover each pixel. */
function depths(spots, width, height, radius) {
  const covered = new Float32Array(width * height);
  const reach = Math.ceil(radius);
  for (let down = -reach; down <= reach; down++) {
    for (let across = -reach; across <= reach; across++) {
      const share = Math.min(1, radius + 0.5 - Math.hypot(across, down));
      if (share <= 0) continue;
      for (const spot of spots) {
        const column = (spot % width) + across;
        if (column >= 0 && column < width) covered[spot + down * width + across] += share;
      }
    }
  }
  return covered;
}

/** A lone dot is plain to see, and depth darkens by its logarithm, so a crowd keeps its shape. */
function shaded(covered, width, height) {
  const canvas = h("canvas", { width, height });
  const context = canvas.getContext("2d", { willReadFrequently: true });
  context.fillStyle = colour("points");
  context.fillRect(0, 0, width, height);
  const image = context.getImageData(0, 0, width, height);
  const inked = covered.filter(Boolean);
  const darkest = Math.log(Math.max(4, (5 * sum(inked)) / inked.length)); // a pile must not set it
  covered.forEach((depth, pixel) => {
    const opacity = depth <= 1 ? 0.4 * depth : 0.4 + (0.6 * Math.log(depth)) / darkest;
    image.data[4 * pixel + 3] = 255 * opacity;
  });
  context.putImageData(image, 0, 0);
  return canvas.toDataURL();
}
