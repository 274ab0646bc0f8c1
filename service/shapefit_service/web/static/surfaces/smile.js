// An expiry's smile over its bid-ask bands, with the density beneath.

import { extent, padded } from "../plots/numbers.js";
import { axis, colour, dots, line, rule } from "../plots/style.js";
import { price, volatilityAxis } from "./expiries.js";

/** The traces and the layout, from the quotes as fitted and the surface on a grid of strikes. */
export function smileFigure(entry, quotes, curve) {
  const used = usedQuotes(quotes);
  const vols = [...curve.implied_vol, ...used.flatMap((quote) => [quote.bid_vol, quote.ask_vol])];
  const range = padded(extent(vols));
  const density = {
    ...line("density", curve.strike, curve.density),
    fill: "tozeroy",
    fillcolor: colour("wash"),
    yaxis: "y2",
    showlegend: false,
  };
  const traces = [
    ...["put", "call"].map((type) => bands(type, used, range)),
    line("surface", curve.strike, curve.implied_vol, "accent", { width: 1.75 }),
    missed(used),
    density,
  ];
  const layout = {
    showlegend: true,
    uirevision: entry.expiry,
    xaxis: axis("strike", { anchor: "y2" }),
    yaxis: volatilityAxis("implied volatility", { domain: [0.36, 1], range }),
    yaxis2: axis("density", { domain: [0, 0.3], rangemode: "tozero", minexponent: 4 }),
    shapes: [rule("x", entry.forward)],
    annotations: [
      { text: "forward", x: entry.forward, y: 1, yref: "paper", xanchor: "left", showarrow: false },
    ],
  };
  return [traces, layout];
}

function usedQuotes(columns) {
  const names = [
    "strike",
    "type",
    "bid",
    "ask",
    "price",
    "bid_vol",
    "ask_vol",
    "implied_vol",
    "inside",
  ];
  const quoteAt = (row) => Object.fromEntries(names.map((name) => [name, columns[name][row]]));
  return columns.status.flatMap((status, row) => (status === "used" ? [quoteAt(row)] : []));
}

/** A bar from bid to ask. A side with no volatility, such as a bid of 0, runs off the plot. */
function bands(type, used, [floor, ceiling]) {
  const quotes = used.filter((quote) => quote.type === type);
  const ends = quotes.map((quote) => [quote.bid_vol ?? floor, quote.ask_vol ?? ceiling]);
  const mids = ends.map(([low, high]) => (low + high) / 2);
  const tone = colour(type);
  const isOnePrice = quotes.every(({ bid, ask }) => bid === ask);
  const marker = { color: tone, size: isOnePrice ? 6 : 3, opacity: 0.9 };
  const halves = ends.map(([low, high]) => (high - low) / 2);
  return {
    ...dots(isOnePrice ? `${type}s` : `${type}s, bid to ask`, strikes(quotes), mids, marker),
    error_y: { array: halves, color: tone, thickness: 1.25, width: used.length > 120 ? 1 : 2.5 },
    text: quotes.map(inWords),
    hoverinfo: "text",
  };
}

function missed(used) {
  const quotes = used.filter(({ inside, bid, ask }) => inside === false && bid !== ask);
  const marker = { color: colour("bad"), symbol: "x", size: 7, opacity: 1 };
  const vols = quotes.map((quote) => quote.implied_vol);
  const trace = dots("outside the spread", strikes(quotes), vols, marker);
  return { ...trace, text: quotes.map(inWords), hoverinfo: "text" };
}

const strikes = (quotes) => quotes.map(({ strike }) => strike);

function inWords({ strike, type, bid, ask, price: fitted }) {
  return `${strike} ${type}<br>bid ${price(bid)}, ask ${price(ask)}<br>surface ${price(fitted)}`;
}
