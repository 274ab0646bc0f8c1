// All of a surface's expiries at a glance.

import { json } from "../api/http.js";
import { Chart } from "../plots/chart.js";
import { evenly } from "../plots/numbers.js";
import { axis, colour, line, withMarkers } from "../plots/style.js";
import { h } from "../ui/dom.js";
import { attempt } from "../ui/faults.js";
import { fixed, number, percent } from "../ui/format.js";
import { button, card, table } from "../ui/parts.js";
import { pathOf } from "../ui/stored.js";
import * as terms from "./terms.js";

const HEADINGS = ["Expiry", "#Days", "#Forward", "#Discount", "#ATM vol", "#Quotes"];
const LOG_DAYS = {
  type: "log",
  tickvals: [1, 3, 7, 14, 30, 90, 180, 365, 730, 1825, 3650],
  tickformat: ",d",
};
const PLACES = 80;
const MOST_SMILES = 7;

export function expiryCard({ expiries }, choose) {
  const rows = expiries.map((entry, index) => [
    button(terms.expiryName(entry), () => choose(index), { class: "link" }),
    number(terms.daysTo(entry), 3),
    sourced(terms.price(entry.forward), entry.forward_source),
    sourced(fixed(entry.discount, 5), entry.discount_source),
    percent(entry.atm_vol, 2),
    fixed(entry.quotes_used, 0),
    terms.insideShare(entry),
    terms.arbitrageInWords(entry),
  ]);
  const list = table("All expiries", [...HEADINGS, "#Inside", "Arbitrage in the quotes"], rows);
  const about = "A forward or a discount comes from put-call parity unless it says otherwise.";
  return card("Expiries", list, h("p.caption", about));
}

const sourced = (text, source) => [source !== "parity" && h("small", `${source} `), text];

export function termCard({ expiries }, signal) {
  const chart = new Chart("At-the-money volatility against expiry", "medium", signal);
  const [days, vols] = [expiries.map(terms.daysTo), expiries.map((entry) => entry.atm_vol)];
  const isLong = days.at(-1) > 50 * days[0];
  chart.show([withMarkers(line("ATM", days, vols))], {
    xaxis: axis("days to expiry", isLong ? LOG_DAYS : { rangemode: "tozero" }),
    yaxis: terms.volatilityAxis("at-the-money volatility"),
  });
  return card("Term structure", chart.element);
}

export function smilesCard({ id, expiries }, signal) {
  const chart = new Chart("Implied volatility at several expiries", "medium", signal);
  const shown = evenly([0, expiries.length - 1], Math.min(MOST_SMILES, expiries.length));
  const tones = [colour("put"), colour("accent")];

  async function smile(position, at) {
    const entry = expiries[Math.round(position)];
    const body = { expiry: entry.expiry, strike: evenly(terms.nearStrikes(entry), PLACES) };
    const found = await json(`${pathOf("surface", id)}/quote`, { body, signal });
    const moneyness = body.strike.map((strike) => strike / entry.forward);
    const style = { width: 1.75, color: blended(...tones, at / (shown.length - 1)) };
    return line(terms.expiryName(entry), moneyness, found.implied_vol, "accent", style);
  }

  const element = card("Smiles compared", chart.element);
  attempt(element, async () =>
    chart.show(await Promise.all(shown.map(smile)), {
      showlegend: true,
      xaxis: axis("strike over forward", { tickformat: ".0%", hoverformat: ".1%" }),
      yaxis: terms.volatilityAxis("implied volatility"),
    }),
  );
  return element;
}

/** Between two colours of the form #rrggbb. */
function blended(from, to, share) {
  const channel = (hex, at) => parseInt(hex.slice(at, at + 2), 16);
  const mixed = [1, 3, 5].map((at) => (1 - share) * channel(from, at) + share * channel(to, at));
  return `rgb(${mixed.map(Math.round)})`;
}
