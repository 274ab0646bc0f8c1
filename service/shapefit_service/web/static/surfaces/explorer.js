// One expiry at a time, beside the pricer.

import { json } from "../api/http.js";
import { coalesced } from "../api/pacing.js";
import { Chart } from "../plots/chart.js";
import { evenly, padded } from "../plots/numbers.js";
import { fill, h } from "../ui/dom.js";
import { attempt } from "../ui/faults.js";
import { select } from "../ui/fields.js";
import { count, fixed, number, percent } from "../ui/format.js";
import { button, card, cardWith, table } from "../ui/parts.js";
import { pathOf } from "../ui/stored.js";
import { arbitrageInWords, expiryName, price } from "./expiries.js";
import { pricerCard } from "./pricer.js";
import { smileFigure } from "./smile.js";

const PLACES = 400;
const FIRST_SHOWN_YEARS = 0.07; // about a month: the nearest expiry may be hours away

export function expiryExplorer(surface, signal) {
  const { expiries } = surface;
  const path = pathOf("surface", surface.id);
  const redraw = coalesced(() => attempt(panel, draw));
  const picker = expiryPicker(expiries, redraw);
  const chart = new Chart("The smile over the bids and asks, and the density", "tall", signal);
  const [caption, misses] = [h("p.caption"), h("div")];
  const pricer = pricerCard(path, signal);
  const panel = cardWith("Smile and density", picker.element, chart.element, caption);
  chart.onClick(({ x }) => pricer.moveTo(picker.entry(), x, true));

  async function draw() {
    const entry = picker.entry();
    const { expiry, strike_min: lowest, strike_max: highest } = entry;
    const strike = evenly(lowest < highest ? [lowest, highest] : padded([lowest, highest]), PLACES);
    const [quotes, curve] = await Promise.all([
      json(`${path}/fitted`, { query: { expiry }, signal }),
      json(`${path}/quote`, { body: { expiry, strike }, signal }),
    ]);
    pricer.moveTo(entry, Number(entry.forward.toPrecision(3)), false);
    await chart.show(...smileFigure(entry, quotes, { strike, ...curve }));
    fill(caption, described(entry));
    fill(misses, entry.worst_misses.length > 0 && card("Worst misses", missTable(entry)));
  }

  redraw();
  const element = h("div.explorer", panel, h("div.stack", pricer.element, misses));
  return { element, choose: picker.choose };
}

function expiryPicker(expiries, onchange) {
  const days = ({ expiry }) => count(Math.round(365 * expiry), "day");
  const options = expiries.map((entry, index) => [index, `${expiryName(entry)} · ${days(entry)}`]);
  const list = select(options, { "aria-label": "Expiry shown", onchange });
  list.selectedIndex = Math.max(
    0,
    expiries.findIndex(({ expiry }) => expiry >= FIRST_SHOWN_YEARS),
  );

  function set(index) {
    if (!expiries[index]) return;
    list.selectedIndex = index;
    onchange();
  }

  const step = (sign, words, by) =>
    button(sign, () => set(list.selectedIndex + by), { "aria-label": words });
  return {
    element: h("div.stepper", step("‹", "Earlier expiry", -1), list, step("›", "Later expiry", 1)),
    entry: () => expiries[list.selectedIndex],
    choose(index) {
      set(index);
      list.focus();
    },
  };
}

function described(entry) {
  const inside = entry.inside_spread === null ? "" : `, ${percent(entry.inside_spread)} inside`;
  const quotes = `${count(entry.quotes_used, "quote")}${inside}.`;
  const market = `Forward ${price(entry.forward)}, discount ${fixed(entry.discount, 5)}.`;
  return `${quotes} ${market} Arbitrage in the quotes: ${arbitrageInWords(entry)}.`;
}

function missTable({ worst_misses: misses }) {
  const rows = misses.map((miss) => [
    `${number(miss.strike, 7)} ${miss.type}`,
    ...[miss.bid, miss.ask, miss.price].map(price),
  ]);
  return table("Worst misses", ["Option", "#Bid", "#Ask", "#Fit"], rows);
}
