// Takes a dropped file or an example, and has the service read it as a table.

import { json } from "../api/http.js";
import { button, card, collapsible, notices } from "../ui/components.js";
import { fill, h } from "../ui/dom.js";
import { save } from "../ui/downloads.js";
import { catchErrors, form } from "../ui/errors.js";
import { filePicker } from "../ui/fields.js";
import { count } from "../ui/format.js";
import { EXAMPLES } from "./examples.js";
import { readOptions } from "./read_options.js";

/** Builds the Data card. `ontable` gets each table and its preset, or null while there is none. */
export function sourceCard(ontable) {
  let chosen;
  let reading;
  const status = h("div.stack", { role: "status" });
  const options = readOptions();
  const again = h("p", h("button", { type: "submit" }, "Read again"));
  const settings = collapsible("How to read the file", options.element, again);
  const reader = form(read, status, settings);
  reader.hidden = true;

  function choose(file, preset) {
    chosen = { file, preset };
    reader.reset();
    reader.hidden = false;
    catchErrors(reader, read);
  }

  async function read() {
    const { file, preset } = chosen;
    reading?.abort();
    const { signal } = (reading = new AbortController());
    const name = h("strong", file.name);
    ontable(null);
    fill(status, h("p.loading", "Reading ", name, "…"));
    const upload = { file, query: options.values(), title: "Upload the file", signal };
    const table = await json("v1/tables", upload).catch((error) => {
      if (!signal.aborted) fill(status, h("p", name, " was not read."));
      throw options.withPointers(error);
    });
    const size = `: ${count(table.rows, "row")}, ${count(table.columns.length, "column")}. `;
    const keep = preset && button("Save this file", () => save(file, file.name), { class: "link" });
    fill(status, h("p", name, size, keep), notices("note", table.notes));
    ontable(table, preset ?? {});
    reader.scrollIntoView(); // brings up the form, and keeps the notes in sight
  }

  return card("Data", h("div.sources", dropZone(choose), examples(choose)), reader);
}

function dropZone(choose) {
  const formats = h("small", "CSV, TSV, xlsx, Parquet or npy, as it was saved");
  const picker = filePicker("Choose a file", choose);
  const zone = h("div.drop", h("strong", "Drop a file here"), picker, formats);
  // The whole page is the target, or a drop beside the zone would make the browser open the file.
  const onDrag = (type, isOver, act) =>
    addEventListener(type, (event) => {
      if (!zone.isConnected || !event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      zone.classList.toggle("over", isOver);
      act?.(event.dataTransfer.files[0]);
    });
  onDrag("dragover", true);
  onDrag("dragleave", false);
  onDrag("drop", false, (file) => choose(file));
  return zone;
}

function examples(choose) {
  const buttons = EXAMPLES.map(({ title, about, file, preset }) =>
    button([h("strong", title), h("small", about)], () => choose(file(), preset)),
  );
  return h("div.examples", { role: "group", "aria-label": "Examples" }, buttons);
}
