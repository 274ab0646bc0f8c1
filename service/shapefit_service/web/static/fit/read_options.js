// What a user can say about a file that was misread. The table's notes name these options.

import { Problem } from "../api/http.js";
import { h } from "../ui/dom.js";
import { field, select, textIn, textInput } from "../ui/fields.js";
import { capitalised } from "../ui/format.js";

const GUESS = "from the file";
const OPTIONS = {
  separator: ["comma", "semicolon", "tab", "pipe", "space", "none"],
  decimal: ["point", "comma"],
  dates: ["day-first", "month-first"],
  encoding: null,
  sheet: null,
  header: null,
  first_row: null,
  last_row: null,
};
// The API gives no pointers into a URL, but starts each such fault with the option's name.
const NAMED_FAULT = new RegExp(`(?:^|(?<=\\. ))(${Object.keys(OPTIONS).join("|")}): `);

export function readOptions() {
  const controls = Object.entries(OPTIONS).map(([name, values]) => [
    name,
    values ? select([["", GUESS], ...values.map((value) => [value, value])]) : textInput(GUESS),
  ]);
  const fields = controls.map(([name, control]) =>
    field(capitalised(name.replace("_", " ")), control, `/${name}`),
  );
  return {
    element: h("div.fields.many", fields),
    values: () => Object.fromEntries(controls.map(([name, control]) => [name, textIn(control)])),
    placed,
  };
}

function placed(error) {
  const [before, ...parts] = error.message.split(NAMED_FAULT);
  if (before || error.status !== 422) return error;
  const faults = [];
  while (parts.length) faults.push({ pointer: `/${parts.shift()}`, detail: parts.shift().trim() });
  return new Problem(error.message, faults, error.status);
}
