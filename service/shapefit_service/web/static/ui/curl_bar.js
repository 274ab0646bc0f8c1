// The bar at the foot of the page: the curl command for what was just done, and the ones before.

import { onCommand } from "../api/http.js";
import { button } from "./components.js";
import { fill, h } from "./dom.js";

const HISTORY_LENGTH = 8;

/** Builds the bar, which listens for requests that have a title. */
export function curlBar() {
  const latest = h("code");
  const history = h("ol");
  const summary = h("summary", h("strong", "As curl"), latest);
  const bar = h("footer.commands", { hidden: true }, h("details", summary, history));
  let entries = [];
  onCommand((title, command) => {
    // A slider makes many alike.
    const earlier = entries[0]?.title === title ? entries.slice(1) : entries;
    entries = [{ title, element: entry(title, command) }, ...earlier].slice(0, HISTORY_LENGTH);
    fill(
      history,
      entries.map(({ element }) => element),
    );
    fill(latest, command.replaceAll("\\\n", ""));
    bar.hidden = false;
  });
  return bar;
}

function entry(title, command) {
  const text = h("pre", command);
  const copy = button("Copy", async () => {
    try {
      await navigator.clipboard.writeText(command);
      fill(copy, "Copied");
    } catch {
      getSelection().selectAllChildren(text); // there is no clipboard over plain HTTP
      fill(copy, "Selected");
    }
  });
  return h("li", h("div.card-head", h("h3", title), copy), text);
}
