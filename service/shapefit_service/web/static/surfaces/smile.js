// An expiry's smile over its bid-ask bands; the bands again, less the smile; and the density.

import { extent, padded, quantile, sorted } from "../plots/numbers.js";
import { axis, colour, dots, line, rule, theme } from "../plots/style.js";
import { price, volatilityAxis } from "./terms.js";

const POINTS = 100; // of volatility, in 1
const AT_THE_TOP = { y: 1, yref: "paper", xanchor: "left", showarrow: false };

/** The traces and the layout, from the quotes as fitted and the surface on a grid of strikes. */
export function smileFigure(entry, fitted, curve) {
  const span = extent(curve.strike);
  const quotes = usedQuotes(fitted).filter(({ strike }) => span[0] <= strike && strike <= span[1]);
  const [volRange, gapRange] = [rangeOfVols(quotes, curve), rangeOfGaps(quotes)];
  const priced = quotes.filter((quote) => quote.implied_vol !== null);
  const gap = (vol, quote) => POINTS * (vol - quote.implied_vol);
  const density = { fill: "tozeroy", fillcolor: colour("wash"), yaxis: "y3", showlegend: false };
  const traces = [
    ...bands(quotes, (vol) => vol, volRange),
    line("surface", curve.strike, curve.implied_vol, "accent", { width: 1.75 }),
    ...bands(priced, gap, gapRange).map((trace) => ({ ...trace, yaxis: "y2", showlegend: false })),
    { ...missed(priced), yaxis: "y2" },
    { ...line("density", curve.strike, curve.density), ...density },
  ];
  const zero = { zeroline: true, zerolinecolor: colour("accent") };
  const layout = {
    showlegend: true,
    legend: { ...theme().legend, itemsizing: "constant" },
    uirevision: `${entry.expiry} ${span}`,
    xaxis: axis("strike", { anchor: "y3", range: padded(span, 0.015) }),
    yaxis: volatilityAxis("implied volatility", { domain: [0.52, 1], range: volRange }),
    yaxis2: axis("± vol points", { domain: [0.27, 0.48], range: gapRange, ...zero }),
    yaxis3: axis("density", { domain: [0, 0.23], rangemode: "tozero", minexponent: 4 }),
    shapes: [rule("x", entry.forward)],
    annotations: [{ text: " forward", x: entry.forward, ...AT_THE_TOP }],
  };
  return [traces, layout];
}

function usedQuotes(lists) {
  const names = Object.keys(lists).filter((name) => Array.isArray(lists[name]));
  const quoteAt = (row) => Object.fromEntries(names.map((name) => [name, lists[name][row]]));
  return lists.status.flatMap((status, row) => (status === "used" ? [quoteAt(row)] : []));
}

const sidesOf = (quote) => [quote.bid_vol, quote.ask_vol];

const rangeOfVols = (quotes, curve) =>
  padded(extent([...curve.implied_vol, ...quotes.flatMap(sidesOf)]));

/** The wings' spreads are many times as wide as the rest, and may run off the plot. */
function rangeOfGaps(quotes) {
  const gaps = quotes.flatMap((quote) =>
    sidesOf(quote)
      .filter((vol) => vol !== null && quote.implied_vol !== null)
      .map((vol) => POINTS * Math.abs(vol - quote.implied_vol)),
  );
  const reach = Math.max(0.01, 2 * (quantile(sorted(gaps), 0.85) ?? 0));
  return [-reach, reach];
}

/** Bars from bid to ask. A side with no volatility, such as a bid of 0, runs off the plot. */
function bands(all, height, range) {
  const offPlot = padded(range, 0.1);
  const isOnePrice = all.every(({ bid, ask }) => bid === ask);
  return ["put", "call"].map((type) => {
    const quotes = all.filter((quote) => quote.type === type);
    const ends = quotes.map((quote) =>
      sidesOf(quote).map((vol, side) => (vol === null ? offPlot[side] : height(vol, quote))),
    );
    const mids = ends.map(([low, high]) => (low + high) / 2);
    const halves = ends.map(([low, high]) => Math.abs(high - low) / 2);
    const color = colour(type);
    const marker = { color, size: isOnePrice ? 6 : 2.5, opacity: 1 };
    return {
      ...told(quotes, isOnePrice ? `${type}s` : `${type}s, bid to ask`, mids, marker),
      error_y: { array: halves, color, thickness: 1.25, width: all.length > 120 ? 1 : 2.5 },
    };
  });
}

function missed(all) {
  const quotes = all.filter(({ inside, bid, ask }) => inside === false && bid !== ask);
  const marker = { color: colour("bad"), symbol: "x", size: 6, opacity: 1 };
  return told(quotes, "outside the spread", Array(quotes.length).fill(0), marker);
}

/** Dots that tell their quotes when they are pointed at. */
function told(quotes, name, heights, marker) {
  const strikes = quotes.map(({ strike }) => strike);
  const text = quotes.map(
    ({ strike, type, bid, ask, price: fitted }) =>
      `${strike} ${type}<br>bid ${price(bid)}, ask ${price(ask)}<br>surface ${price(fitted)}`,
  );
  return { ...dots(name, strikes, heights, marker), text, hoverinfo: "text" };
}
