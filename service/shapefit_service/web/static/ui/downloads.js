// Saves files. A plain link would carry no API key, so the page fetches them itself.

import { request } from "../api/http.js";
import { h } from "./dom.js";
import { actionButton } from "./errors.js";

const TIME_TO_SAVE_MS = 60_000;

/** Has the browser download a blob under this name. */
export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), TIME_TO_SAVE_MS);
}

/** Makes a button that fetches a path of the API, and saves the response. */
export function downloadButton(label, path, saveAs, accept) {
  return actionButton(label, async () => {
    const response = await request(path, { saveAs, accept, title: label });
    save(await response.blob(), saveAs);
  });
}

/** Returns a stem for an item's file name that is safe in every file system and shell. */
export function fileStem({ name, id }) {
  const plain = (name ?? "").replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "");
  return [...plain].slice(0, 48).join("") || id;
}
