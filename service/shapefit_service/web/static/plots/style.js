// Builds plotly's axes, traces and layout in the page's colours.

const MAX_LETTERS = 40;

/** Returns the value of one of the colour variables in base.css. */
export const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);

/** Tells a touch screen, where a drag must scroll the page, so plots neither zoom nor turn. */
export const isTouchScreen = () => matchMedia("(pointer: coarse)").matches;

/** Shortens and escapes a user's text, since plotly reads tags and templates in its labels. */
export const label = (text) => shortened(text).replace(/[<>&%]/g, (c) => `&#${c.charCodeAt(0)};`);

/** Does what `label` does for the axes of a 3D plot, which read tags but no entities. */
export const label3d = (text) => shortened(text).replaceAll("<", "‹").replaceAll(">", "›");

function shortened(text) {
  const letters = [...text];
  return letters.length > MAX_LETTERS ? `${letters.slice(0, MAX_LETTERS).join("")}…` : text;
}

/** Returns an axis's layout, with an escaped title. */
export function axis(title, settings = {}) {
  return {
    title: { text: label(title), standoff: 8, font: { size: 12, color: colour("ink") } },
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

/** Returns a line trace, whose `tone` names a colour. */
export function line(name, x, y, tone = "accent", style = {}) {
  const drawn = { color: colour(tone), width: 2.25, ...style };
  return { type: "scatter", mode: "lines", name, x, y, line: drawn };
}

export const withMarkers = (trace) => ({ ...trace, mode: "lines+markers" });

/** Returns a trace of markers. */
export function dots(name, x, y, style = {}) {
  const marker = { color: colour("points"), size: 6, opacity: 0.6, ...style };
  return { type: "scatter", mode: "markers", name, x, y, marker };
}

/** Returns the shape of a dotted line across the plot, at this x or y. */
export function referenceLine(along, at) {
  const across = along === "x" ? "y" : "x";
  const ends = { [`${along}0`]: at, [`${along}1`]: at, [`${across}0`]: 0, [`${across}1`]: 1 };
  const style = { color: colour("muted"), width: 1, dash: "dot" };
  return { type: "line", [`${across}ref`]: "paper", ...ends, line: style };
}

/** Returns the layout that every plot starts from. */
export function theme() {
  const family = getComputedStyle(document.body).fontFamily;
  const [paper, muted] = [colour("card"), colour("muted")];
  return {
    font: { family, size: 11, color: muted },
    paper_bgcolor: paper,
    plot_bgcolor: paper,
    margin: { l: 56, r: 12, t: 24, b: 40 },
    showlegend: false,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode: "closest",
    hoverlabel: { bgcolor: paper, bordercolor: colour("line"), font: { color: colour("ink") } },
    modebar: { bgcolor: paper, color: muted, activecolor: colour("accent") },
    ...(isTouchScreen() && { dragmode: false }),
    uirevision: "kept",
  };
}
