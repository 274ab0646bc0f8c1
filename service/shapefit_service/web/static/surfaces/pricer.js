// Prices the call and the put at any expiry and strike.

import { json } from "../api/http.js";
import { fill, h } from "../ui/dom.js";
import { attempt, form } from "../ui/faults.js";
import { checkbox, field, numberIn, textInput } from "../ui/fields.js";
import { fixed, number, percent } from "../ui/format.js";
import { card, submitButton, table } from "../ui/parts.js";
import { price } from "./terms.js";

const TITLE = "Price an option";
const GREEKS = "Delta and gamma are to the spot, with the smile fixed in moneyness.";
const FIGURES = [
  ["Price", "price", price],
  ["Implied vol", "implied_vol", (value) => percent(value, 2)],
  ["Delta", "delta", (value) => fixed(value, 4)],
  ["Gamma", "gamma", number],
  ["Density", "density", number],
  ["Forward", "forward", price],
];

export function pricerCard(path, first, signal) {
  let asked = 0;
  const [expiry, strike] = [textInput("a date, or years"), textInput()];
  const beyond = checkbox("Extrapolate past the last expiry");
  const fields = [field("Expiry", expiry, "/expiry"), field("Strike", strike, "/strike")];
  const answer = h("div", { role: "status" });
  const content = [h("div.fields.compact", fields), beyond.element, submitButton("Price")];
  const element = form(() => ask(TITLE), content);

  async function ask(title) {
    const turn = ++asked;
    const body = {
      expiry: numberIn(expiry),
      strike: numberIn(strike),
      type: ["call", "put"],
      extrapolate: beyond.input.checked || undefined,
    };
    const found = await json(`${path}/quote`, { body, title, signal });
    const rows = FIGURES.map(([name, key, shown]) => [name, ...found[key].map((v) => shown(v))]);
    if (turn === asked)
      fill(answer, table("The option's figures", ["Figure", "#Call", "#Put"], rows));
  }

  /** What the page asks of its own accord has no title, and is not shown as a command. */
  function set(entry, at, title) {
    expiry.value = entry.date ?? entry.expiry;
    strike.value = at;
    attempt(element, () => ask(title));
  }

  set(first, Number(first.forward.toPrecision(3)));
  return {
    element: card(TITLE, element, answer, h("small", GREEKS)),
    moveTo: (entry, at) => set(entry, Number(at.toPrecision(6)), TITLE),
    moveToExpiry: (entry) => set(entry, strike.value),
  };
}
