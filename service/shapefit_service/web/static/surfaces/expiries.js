// All of a surface's expiries at a glance.

import { Chart } from "../plots/chart.js";
import { axis, line, withMarkers } from "../plots/style.js";
import { h } from "../ui/dom.js";
import { fixed, listed, number, percent } from "../ui/format.js";
import { button, card, table } from "../ui/parts.js";

const HEADINGS = ["Expiry", "#Years", "#Forward", "#Discount", "#ATM vol", "#Quotes"];

export const expiryName = ({ date, expiry }) => date ?? `${number(expiry)} years`;

export function arbitrageInWords({ arbitrage }) {
  const found = Object.entries(arbitrage).filter(([, amount]) => amount > 0);
  return listed(found.map(([kind, amount]) => `${fixed(amount, 0)} ${kind}`)) || "none";
}

export function expiryTable({ expiries }, choose) {
  const rows = expiries.map((entry, index) => [
    button(expiryName(entry), () => choose(index), { class: "link" }),
    fixed(entry.expiry, 4),
    h("span", { title: `Source: ${entry.forward_source}` }, price(entry.forward)),
    h("span", { title: `Source: ${entry.discount_source}` }, fixed(entry.discount, 5)),
    percent(entry.atm_vol, 2),
    fixed(entry.quotes_used, 0),
    percent(entry.inside_spread),
    arbitrageInWords(entry),
  ]);
  return table("Expiries", [...HEADINGS, "#Inside spread", "Arbitrage in the quotes"], rows);
}

export function termCard({ expiries }, signal) {
  const chart = new Chart("At-the-money volatility against expiry", "medium", signal);
  const [years, vols] = ["expiry", "atm_vol"].map((name) => expiries.map((entry) => entry[name]));
  chart.show([withMarkers(line("ATM", years, vols))], {
    xaxis: axis("years to expiry", { rangemode: "tozero" }),
    yaxis: volatilityAxis("at-the-money volatility"),
  });
  return card("Term structure", chart.element);
}

export const volatilityAxis = (title, settings) =>
  axis(title, { tickformat: ".1~%", hoverformat: ".2%", ...settings });

/** In cents, unless the price is too small for them. */
export const price = (value) => (Math.abs(value) >= 10 ? fixed(value, 2) : number(value, 5));
