// The dialog for the API key. It opens by itself when the service asks for one.

import { apiKey, checkKey, onUnauthorized, setApiKey } from "../api/http.js";
import { button } from "./components.js";
import { ask } from "./dialogs.js";
import { h } from "./dom.js";
import { field, textInput } from "./fields.js";

const HINT = "Kept until this tab is closed, or an empty key is saved.";

/** Makes the button that opens the dialog, and registers the dialog as the handler of a 401. */
export function keyButton() {
  let asking;
  const element = button("API key", () => askOnce());
  const mark = () => element.classList.toggle("has-key", Boolean(apiKey()));
  const askOnce = (reason) =>
    (asking ??= askForKey(reason).finally(() => {
      asking = null;
      mark();
    }));
  onUnauthorized(() => askOnce("This service needs one of its API keys."));
  mark();
  return element;
}

function askForKey(reason) {
  const input = textInput(null, { type: "password", value: apiKey() });
  const content = [reason && h("p", reason), field("Key", input, "/key", HINT)];
  return ask("API key", content, "Save", async () => {
    const key = input.value.trim();
    if (key) await checkKey(key);
    setApiKey(key);
  });
}
