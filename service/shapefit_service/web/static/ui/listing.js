// A paginated list of jobs, models or surfaces.

import { json } from "../api/http.js";
import { sleep } from "../api/timing.js";
import { button, table, tableRow } from "./components.js";
import { h } from "./dom.js";
import { catchErrors } from "./errors.js";

const PAGE_SIZE = 25;
const REFRESH_MS = 2000;

/** Builds the list, and polls until the signal aborts. `cells` gives an item's row. */
export async function listing(kind, { headings, cells, empty, signal }) {
  const tokens = [""];
  let nextToken;
  const frame = table(`List of ${kind}`, headings);
  const nothing = h("p.empty", empty);
  const newer = button("Newer", () => turnPage(() => tokens.length > 1 && tokens.pop()));
  const older = button("Older", () => turnPage(() => nextToken && tokens.push(nextToken)));
  const element = h("section.card", frame, nothing, h("div.actions", newer, older));
  const refresh = () => catchErrors(element, load);

  async function load() {
    const token = tokens.at(-1);
    const query = { page_size: PAGE_SIZE, page_token: token || undefined };
    const page = await json(`v1/${kind}`, { query, signal });
    if (token !== tokens.at(-1)) return;
    if (page[kind].length === 0 && token) {
      tokens.pop(); // its last row has been deleted
      return load();
    }
    const rows = page[kind].map((item) => tableRow(headings, cells(item, refresh)));
    const focused = document.activeElement;
    update(frame.querySelector("tbody"), rows, page[kind]);
    if (!focused.isConnected) frame.focus(); // it was a button that has done its work
    nextToken = page.next_page_token;
    frame.hidden = rows.length === 0;
    nothing.hidden = rows.length > 0;
    newer.hidden = tokens.length === 1;
    older.hidden = !nextToken;
  }

  function turnPage(move) {
    move();
    nextToken = null;
    refresh().then(() => frame.focus());
  }

  async function poll() {
    while (await sleep(REFRESH_MS, signal)) {
      if (!document.hidden && !document.querySelector("dialog")) await refresh();
    }
  }

  await load();
  poll();
  return element;
}

/** Patches only what has changed, so that the focus and any selection stay where they are. */
function update(body, rows, items) {
  const ids = items.map(({ id }) => id);
  for (const row of [...body.rows]) if (!ids.includes(row.dataset.id)) row.remove();
  rows.forEach((row, index) => {
    const shown = body.rows[index];
    row.dataset.id = ids[index];
    if (shown?.dataset.id !== ids[index]) return body.insertBefore(row, shown);
    [...row.cells].forEach((cell, at) => {
      if (!cell.isEqualNode(shown.cells[at])) shown.cells[at].replaceWith(cell);
    });
  });
}
