// Runs what a user asked for, and shows each fault beside the field that caused it.

import { h, newId } from "./dom.js";
import { sentence } from "./format.js";
import { button, notice, prose } from "./parts.js";

const shownIn = new WeakMap(); // by scope, so that one within another keeps its own faults
const latestIn = new WeakMap();

export function form(action, ...content) {
  const element = h("form", { novalidate: true }, content);
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    onceAtATime(element, element, action);
  });
  return element;
}

export function actionButton(label, action) {
  const element = button(label, () => onceAtATime(element, element.parentNode, action));
  return element;
}

/** Faults that no field in `scope` claims are shown at its end. */
export async function attempt(scope, action, { focus = false } = {}) {
  let faults = [];
  const turn = Symbol();
  latestIn.set(scope, turn);
  try {
    await action();
    if (latestIn.get(scope) !== turn) return; // a late success must not clear a newer fault
  } catch (error) {
    if (error.name === "AbortError") return;
    faults = error.faults?.length ? error.faults : [{ pointer: "", detail: error.message }];
  }
  shownIn.get(scope)?.forEach(clear);
  const shown = faults.map((fault) => show(scope, fault));
  shownIn.set(scope, shown);
  if (!focus || !shown.length) return;
  const topmost = scope.querySelector(".fault");
  const first = shown.find(({ message }) => message === topmost) ?? shown[0];
  first.control?.focus();
  first.message.scrollIntoView({ block: "nearest" });
}

/** Not by disabling the control, which would lose the keyboard's place. */
async function onceAtATime(control, scope, action) {
  if (control.ariaBusy) return;
  control.ariaBusy = "true";
  await attempt(scope, action, { focus: true });
  control.ariaBusy = null;
}

function show(scope, { pointer, detail }) {
  const place = placeOf(scope, pointer);
  if (!place) {
    const message = notice("error", pointer ? `${pointer}: ${detail}.` : sentence(detail));
    return { message: scope.appendChild(message) };
  }
  const message = h("p.fault", { id: newId(), role: "alert" }, prose(sentence(detail)));
  const control =
    place.querySelector("input:enabled:not([hidden])") ?? place.querySelector("select");
  (place.matches("tr") ? place.querySelector(".name").parentNode : place).append(message);
  place.closest("details")?.setAttribute("open", "");
  control?.setAttribute("aria-invalid", "true");
  control?.setAttribute("aria-errormessage", message.id);
  return { message, control };
}

function clear({ message, control }) {
  message.remove();
  control?.removeAttribute("aria-invalid");
  control?.removeAttribute("aria-errormessage");
}

/** The field of this pointer, or else that of the nearest pointer above it. */
function placeOf(scope, pointer) {
  for (let at = pointer; at; at = at.slice(0, Math.max(0, at.lastIndexOf("/")))) {
    const place = scope.querySelector(`[data-pointer="${CSS.escape(at)}"]`);
    if (place) return place;
  }
  return null;
}
