// The pieces that every view is made of.

import { h } from "./dom.js";

export function pageHead(title, about, ...actions) {
  const words = h("div", h("h1", { tabindex: -1 }, title), about && h("p.muted", about));
  return h("div.page-head", words, h("div.actions", actions));
}

export function card(title, ...content) {
  return h("section.card", { "aria-label": title }, h("h2", title), content);
}

/** A card with a control beside its title. */
export function cardWith(title, control, ...content) {
  const head = h("div.card-head", h("h2", title), control);
  return h("section.card", { "aria-label": title }, head, content);
}

export const button = (label, onclick, attributes = {}) =>
  h("button", { type: "button", onclick, ...attributes }, label);

export const submitButton = (label) => h("button.primary", { type: "submit" }, label);

export const linkButton = (label, href) => h("a.button", { href }, label);

export const folded = (title, ...content) => h("details", h("summary", title), content);

/** The kind is note, warning or error. */
export const notice = (kind, text) =>
  h(`p.notice.${kind}`, { role: kind === "error" && "alert" }, prose(text));

/** Any number of the API's notes or warnings, in one box. */
export function notices(kind, texts) {
  const items = texts.map((text) =>
    h("li", kind === "warning" && h("strong", "Warning. "), prose(text)),
  );
  return items.length > 0 && h(`ul.notice.${kind}`, items);
}

/** The API names its fields between backticks. */
export function prose(text) {
  return text.split(/(?<=^|\s)`([a-z_]+)`/).map((part, at) => (at % 2 ? h("code", part) : part));
}

/** The tone is good, bad, doubtful, busy or plain. */
export const badge = (tone, text) => h(`span.badge.${tone}`, text);

/** Figures as [label, value] pairs. */
export function tiles(figures) {
  return h(
    "dl.tiles",
    figures.map(([label, value]) => h("div", h("dt", label), h("dd", value))),
  );
}

/** A heading that starts with # is that of a column of numbers. */
export function table(label, headings, rows = []) {
  const head = headings.map((text) => cell("th", text, text.replace(/^#/, "")));
  const body = h(
    "tbody",
    rows.map((values) => tableRow(headings, values)),
  );
  const frame = { role: "group", "aria-label": label, tabindex: 0 }; // so that keys can scroll it
  return h("div.scroll", frame, h("table", h("thead", h("tr", head)), body));
}

export function tableRow(headings, values) {
  return h(
    "tr",
    values.map((value, index) => cell("td", headings[index], value)),
  );
}

function cell(tag, heading, content) {
  return h(heading.startsWith("#") ? `${tag}.number` : tag, content);
}
