// The fields for a file's reading options, which the table's notes name.

import { Problem } from "../api/http.js";
import { h } from "../ui/dom.js";
import { field, select, textIn, textInput } from "../ui/fields.js";
import { capitalised } from "../ui/format.js";

const UNSET = "from the file";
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
// The API gives no pointers into a URL, but starts each such error with the option's name.
const OPTION_ERROR = new RegExp(`(?:^|(?<=\\. ))(${Object.keys(OPTIONS).join("|")}): `);

/** Builds the fields. `withPointers` assigns an upload's errors to them. */
export function readOptions() {
  const controls = Object.entries(OPTIONS).map(([name, values]) => [
    name,
    values ? select([["", UNSET], ...values.map((value) => [value, value])]) : textInput(UNSET),
  ]);
  const fields = controls.map(([name, control]) =>
    field(capitalised(name.replace("_", " ")), control, `/${name}`),
  );
  return {
    element: h("div.fields.many", fields),
    values: () => Object.fromEntries(controls.map(([name, control]) => [name, textIn(control)])),
    withPointers,
  };
}

function withPointers(error) {
  const [before, ...parts] = error.message.split(OPTION_ERROR);
  if (before || error.status !== 422) return error;
  const errors = [];
  while (parts.length) errors.push({ pointer: `/${parts.shift()}`, detail: parts.shift().trim() });
  return new Problem(error.message, errors, error.status);
}
