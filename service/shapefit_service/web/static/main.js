// Shows the view that the address names, as in #/models/ID.

import { fitView } from "./fit/view.js";
import { jobList } from "./jobs/list.js";
import { jobView } from "./jobs/view.js";
import { modelList } from "./models/list.js";
import { modelView } from "./models/view.js";
import { surfaceList } from "./surfaces/list.js";
import { surfaceView } from "./surfaces/view.js";
import { keyButton } from "./ui/api_key.js";
import { button, notice, pageHead } from "./ui/components.js";
import { curlBar } from "./ui/curl_bar.js";
import { h } from "./ui/dom.js";

// A view takes {id, signal} and gives its nodes. The signal ends its requests and its plots.
const SECTIONS = new Map([
  ["", [fitView]],
  ["jobs", [jobList, jobView]],
  ["models", [modelList, modelView]],
  ["surfaces", [surfaceList, surfaceView]],
]);

const main = document.querySelector("main");
let visit;

async function show() {
  const isFirst = !visit;
  visit?.abort();
  const { signal } = (visit = new AbortController());
  const [, section = "", id] = location.hash.split("/");
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#/${section}` ? "page" : null;
  }
  main.replaceChildren(h("p.loading", { role: "status" }, "Loading…"));
  const nodes = await render(section, id, signal).catch(failure);
  if (signal.aborted) return;
  main.replaceChildren(h("div.view", nodes));
  const heading = main.querySelector("h1");
  document.title = `${heading.textContent} · shapefit`;
  if (!isFirst) heading.focus();
}

async function render(section, id, signal) {
  const view = SECTIONS.get(section)?.[id ? 1 : 0];
  if (!view) throw new Error("There is no such view.");
  return view({ id: id && decodeURIComponent(id), signal });
}

function failure(error) {
  const again = h("p", button("Try again", show));
  return [pageHead("This cannot be shown"), notice("error", error.message), again];
}

document.querySelector(".top").append(keyButton());
document.body.append(curlBar());
addEventListener("hashchange", show);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", show);
show();
