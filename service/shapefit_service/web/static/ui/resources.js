// The paths, links and buttons of stored items. Their `kind` is "job", "model" or "surface".

import { json, request } from "../api/http.js";
import { button } from "./components.js";
import { ask } from "./dialogs.js";
import { h } from "./dom.js";
import { downloadButton, fileStem } from "./downloads.js";
import { catchErrors } from "./errors.js";
import { filePicker } from "./fields.js";

/** Returns an item's path in the API. */
export const apiPath = (kind, id) => `v1/${kind}s/${encodeURIComponent(id)}`;

/** Returns the URL fragment of an item's view. */
export const viewHash = (kind, id) => `#/${kind}s/${encodeURIComponent(id)}`;

/** Builds a link to an item's view, with its name or else its id. */
export function nameLink(kind, { id, name }) {
  return h("a.name", { href: viewHash(kind, id) }, name === null ? h("code", id) : name);
}

export function exportButton(kind, item) {
  const path = `${apiPath(kind, item.id)}/export`;
  return downloadButton(`Download the ${kind}`, path, `${fileStem(item)}.safetensors`);
}

/** Makes a button that posts a chosen file to `path`, and opens the imported item. */
export function importButton(kind, path) {
  const title = `Import a ${kind}`;
  const picker = filePicker(title, (file) =>
    catchErrors(picker.parentNode, async () => {
      const { id } = await json(path, { file, title });
      location.hash = viewHash(kind, id);
    }),
  );
  return picker;
}

/** Makes a button that deletes an item after a confirmation, and then calls `afterwards`. */
export function deleteButton(kind, { id, name }, afterwards) {
  const title = `Delete the ${kind}`;
  const warning = () => h("p", h("strong", name ?? id), " will answer no more queries.");
  const remove = () => request(apiPath(kind, id), { method: "DELETE", title });
  return button("Delete", async () => {
    if (await ask(`${title}?`, warning(), "Delete", remove)) afterwards();
  });
}
