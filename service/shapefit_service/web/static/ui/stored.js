// What models and surfaces have in common. Their `kind` is "model" or "surface".

import { json, request } from "../api/http.js";
import { ask } from "./dialogs.js";
import { h } from "./dom.js";
import { downloadButton, fileStem } from "./downloads.js";
import { attempt } from "./faults.js";
import { filePicker } from "./fields.js";
import { button } from "./parts.js";

export const pathOf = (kind, id) => `v1/${kind}s/${encodeURIComponent(id)}`;

export const addressOf = (kind, id) => `#/${kind}s/${encodeURIComponent(id)}`;

export function nameLink(kind, { id, name }) {
  return h("a.name", { href: addressOf(kind, id) }, name === null ? h("code", id) : name);
}

export function exportButton(kind, item) {
  const path = `${pathOf(kind, item.id)}/export`;
  return downloadButton(`Download the ${kind}`, path, `${fileStem(item)}.safetensors`);
}

export function importButton(kind, path) {
  const title = `Import a ${kind}`;
  const picker = filePicker(title, (file) =>
    attempt(picker.parentNode, async () => {
      const { id } = await json(path, { file, title });
      location.hash = addressOf(kind, id);
    }),
  );
  return picker;
}

export function deleteButton(kind, { id, name }, afterwards) {
  const title = `Delete the ${kind}`;
  const warning = () => h("p", h("strong", name ?? id), " will answer no more queries.");
  const remove = () => request(pathOf(kind, id), { method: "DELETE", title });
  return button("Delete", async () => {
    if (await ask(`${title}?`, warning(), "Delete", remove)) afterwards();
  });
}
