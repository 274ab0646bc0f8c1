// One expiry at a time, beside the pricer.

import { json } from "../api/http.js";
import { coalesced } from "../api/pacing.js";
import { Chart } from "../plots/chart.js";
import { evenly, padded } from "../plots/numbers.js";
import { fill, h } from "../ui/dom.js";
import { attempt } from "../ui/faults.js";
import { checkbox, select } from "../ui/fields.js";
import { count, fixed, number } from "../ui/format.js";
import { button, card, cardWith, table } from "../ui/parts.js";
import { pathOf } from "../ui/stored.js";
import { pricerCard } from "./pricer.js";
import { smileFigure } from "./smile.js";
import * as terms from "./terms.js";

const PLACES = 500;
const FIRST_SHOWN_DAYS = 25; // the nearest expiry may be hours away

export function expiryExplorer(surface, signal) {
  const path = pathOf("surface", surface.id);
  const redraw = coalesced(() => attempt(panel, draw));
  const picker = expiryPicker(surface.expiries, () => {
    pricer.moveToExpiry(picker.entry());
    redraw();
  });
  const wings = checkbox("All strikes", redraw);
  const chart = new Chart("The smile over the bids and asks, and the density", "taller", signal);
  const [caption, misses] = [h("p.caption"), card("Worst misses", h("div"))];
  const pricer = pricerCard(path, picker.entry(), signal);
  const controls = h("div.actions", wings.element, picker.element);
  const panel = cardWith("Smile and density", controls, chart.element, caption);
  chart.onClick(({ x }) => pricer.moveTo(picker.entry(), x));

  async function draw() {
    const entry = picker.entry();
    const { expiry } = entry;
    const span = (wings.input.checked ? terms.quotedStrikes : terms.nearStrikes)(entry);
    const strike = evenly(span[0] < span[1] ? span : padded(span), PLACES);
    const [quotes, curve] = await Promise.all([
      json(`${path}/fitted`, { query: { expiry }, signal }),
      json(`${path}/quote`, { body: { expiry, strike }, signal }),
    ]);
    await chart.show(...smileFigure(entry, quotes, { strike, ...curve }));
    fill(caption, described(entry));
    fill(misses.lastChild, missTable(entry));
  }

  redraw();
  const element = h("div.explorer", panel, h("div.stack", pricer.element, misses));
  return { element, choose: picker.choose };
}

function expiryPicker(expiries, onchange) {
  const days = (entry) => count(Math.round(terms.daysTo(entry)), "day");
  const options = expiries.map((entry, at) => [at, `${terms.expiryName(entry)} · ${days(entry)}`]);
  const list = select(options, { "aria-label": "Expiry shown", onchange });
  const first = expiries.findIndex((entry) => terms.daysTo(entry) >= FIRST_SHOWN_DAYS);
  list.selectedIndex = first < 0 ? expiries.length - 1 : first;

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
  const inside = entry.inside_spread === null ? "" : `, ${terms.insideShare(entry)} inside`;
  const quotes = `${terms.expiryName(entry)}: ${count(entry.quotes_used, "quote")}${inside}.`;
  const market = `Forward ${terms.price(entry.forward)}, discount ${fixed(entry.discount, 5)}.`;
  return `${quotes} ${market} Arbitrage in the quotes: ${terms.arbitrageInWords(entry)}.`;
}

function missTable({ worst_misses: misses }) {
  if (misses.length === 0) return h("p.muted", "None at this expiry.");
  const rows = misses.map((miss) => [
    `${number(miss.strike, 7)} ${miss.type}`,
    ...[miss.bid, miss.ask, miss.price].map(terms.price),
  ]);
  return table("The misses", ["Option", "#Bid", "#Ask", "#Surface"], rows);
}
