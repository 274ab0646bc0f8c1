// Modal dialogs that confirm an action.

import { button, submitButton } from "./components.js";
import { h } from "./dom.js";
import { form } from "./errors.js";

/** Opens a dialog, and resolves to whether `action` was done. A failure keeps it open. */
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
