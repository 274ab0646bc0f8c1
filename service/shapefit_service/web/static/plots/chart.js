// A plot by plotly.js, in the page's colours, which follows the size of its element.

import { coalesced } from "../api/pacing.js";
import { h } from "../ui/dom.js";
import { attempt } from "../ui/faults.js";

const LONGEST_LABEL = 40;
const CONFIG = {
  displaylogo: false,
  typesetMath: false,
  showTips: false,
  // Named one by one, as the default set has a button that sends the plot to another host.
  modeBarButtons: [["toImage", "resetViews"]],
  toImageButtonOptions: { filename: "shapefit", scale: 2 },
};

let loading;

/** The library is large, so it loads beside the first view rather than before it. */
export function loadPlotly() {
  return (loading ??= new Promise((resolve, reject) => {
    const onerror = () => {
      loading = null;
      reject(new Error("The plotting library could not be loaded."));
    };
    const onload = () => resolve(window.Plotly);
    document.head.append(h("script", { src: "static/plotly.min.js", onload, onerror }));
  }));
}

export const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);

/** Plotly reads tags and templates in its labels, so a user's text goes in as entities. */
export function label(text) {
  const letters = [...text];
  const short = letters.length > LONGEST_LABEL ? [...letters.slice(0, LONGEST_LABEL), "…"] : letters;
  return short.join("").replace(/[<>&%]/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

export function axis(title, settings = {}) {
  return {
    title: { text: title && label(title), standoff: 8, font: { size: 12, color: colour("ink") } },
    gridcolor: colour("grid"),
    linecolor: colour("line"),
    zeroline: false,
    automargin: true,
    exponentformat: "e",
    minexponent: 6,
    separatethousands: true,
    hoverformat: ",.6~g",
    ...settings,
  };
}

export function line(name, x, y, tone = "accent", style = {}) {
  const drawn = { color: colour(tone), width: 2.25, ...style };
  return { type: "scatter", mode: "lines", name, x, y, line: drawn };
}

export function dots(name, x, y, style = {}) {
  const isCrowded = x.length > 600;
  const marker = { color: colour("points"), size: isCrowded ? 4 : 6, opacity: 0.55, ...style };
  return { type: "scatter", mode: "markers", name, x, y, marker };
}

/** A dotted line across the plot, at this x or y. */
export function rule(along, at) {
  const across = along === "x" ? "y" : "x";
  const ends = { [`${along}0`]: at, [`${along}1`]: at, [`${across}0`]: 0, [`${across}1`]: 1 };
  const style = { color: colour("muted"), width: 1, dash: "dot" };
  return { type: "line", [`${across}ref`]: "paper", ...ends, line: style };
}

export class Chart {
  #plot;
  #signal;
  #figure;
  #listeners = [];
  #render = coalesced(() => attempt(this.element, () => this.#draw()));

  /** The size is tall, medium or short. */
  constructor(description, size, signal) {
    this.#signal = signal;
    this.#plot = h(`div.plot.${size}`);
    this.element = h("figure", { "aria-label": description }, this.#plot);
    const observer = new ResizeObserver(this.#render);
    observer.observe(this.#plot);
    signal.addEventListener("abort", () => {
      observer.disconnect();
      window.Plotly?.purge(this.#plot); // a browser allows few WebGL contexts
    });
  }

  show(traces, layout) {
    this.#figure = { traces, layout };
    return this.#render();
  }

  on(event, listener) {
    this.#listeners.push([`plotly_${event}`, listener]);
  }

  /** The range to which the user has zoomed an axis, if any. */
  zoom(name) {
    const shown = this.#plot.layout?.[name];
    return shown?.autorange === false ? shown.range : undefined;
  }

  async #draw() {
    const plotly = await loadPlotly();
    const { clientWidth: width, clientHeight: height } = this.#plot;
    if (!this.#figure || !width || this.#signal.aborted) return;
    const { traces, layout } = this.#figure;
    await plotly.react(this.#plot, traces, { ...theme(), width, height, ...layout }, CONFIG);
    if (this.#signal.aborted) return;
    for (const listener of this.#listeners.splice(0)) this.#plot.on(...listener);
  }
}

function theme() {
  const family = getComputedStyle(document.body).fontFamily;
  const [paper, muted] = [colour("card"), colour("muted")];
  return {
    font: { family, size: 11, color: muted },
    paper_bgcolor: paper,
    plot_bgcolor: paper,
    margin: { l: 60, r: 12, t: 28, b: 40 },
    showlegend: false,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemsizing: "constant" },
    hovermode: "closest",
    hoverlabel: { bgcolor: paper, bordercolor: colour("line"), font: { color: colour("ink") } },
    modebar: { bgcolor: paper, color: muted, activecolor: colour("accent") },
    // On a touch screen a drag must scroll the page.
    ...(matchMedia("(pointer: coarse)").matches && { dragmode: false }),
    uirevision: "kept",
  };
}
