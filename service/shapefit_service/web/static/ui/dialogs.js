// Questions that must be answered before anything else.

import { h } from "./dom.js";
import { form } from "./faults.js";
import { button, submitButton } from "./parts.js";

/** Resolves to whether `action` was done. The dialog stays open, with the fault, while it fails. */
export function ask(title, content, verb, action) {
  const cancel = button("Cancel", () => dialog.close());
  const actions = h("div.actions", cancel, submitButton(verb));
  const act = async () => {
    await action();
    dialog.close("done");
  };
  const dialog = h("dialog", { "aria-label": title }, form(act, h("h2", title), content, actions));
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "done");
    });
  });
}
