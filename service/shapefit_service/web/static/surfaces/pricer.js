// Prices the call and the put at any expiry and strike.

import { json } from "../api/http.js";
import { fill, h } from "../ui/dom.js";
import { attempt, form } from "../ui/faults.js";
import { checkbox, field, numberIn, textInput } from "../ui/fields.js";
import { fixed, number, percent } from "../ui/format.js";
import { card, submitButton, table } from "../ui/parts.js";
import { price } from "./expiries.js";

const TITLE = "Price an option";
const FIGURES = [
  ["Price", "price", price],
  ["Implied vol", "implied_vol", (value) => percent(value, 2)],
  ["Delta", "delta", (value) => fixed(value, 4)],
  ["Gamma", "gamma", number],
  ["Density", "density", number],
  ["Forward", "forward", price],
  ["Discount", "discount", (value) => fixed(value, 5)],
];

export function pricerCard(path, signal) {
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

  /** What the page asks of its own accord is not shown as a command. */
  function moveTo(entry, at, isUsersDoing) {
    expiry.value = entry.date ?? entry.expiry;
    strike.value = Number(at.toPrecision(6));
    attempt(element, () => ask(isUsersDoing && TITLE));
  }

  return { element: card(TITLE, element, answer), moveTo };
}
