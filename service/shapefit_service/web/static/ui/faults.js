// Runs what a user asked for, and shows each fault beside the field that caused it.

import { h, newId } from "./dom.js";
import { sentence } from "./format.js";
import { notice } from "./parts.js";

const CONTROLS = "input:not([hidden], :disabled), select";

/** A form that runs `action` when it is submitted, once at a time. */
export function form(action, ...content) {
  const element = h("form", { novalidate: true }, content);
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    if (!element.ariaBusy) attempt(element, action);
  });
  return element;
}

/** Faults that no field in `scope` claims are shown at its end. */
export async function attempt(scope, action, { focus = true } = {}) {
  scope.ariaBusy = "true";
  try {
    await action();
    clearFaults(scope);
  } catch (error) {
    if (error.name === "AbortError") return;
    clearFaults(scope);
    const controls = showFaults(scope, error);
    if (focus) controls.find(Boolean)?.focus();
  } finally {
    scope.ariaBusy = null;
  }
}

export function clearFaults(scope) {
  for (const message of scope.querySelectorAll(".fault")) message.remove();
  for (const control of scope.querySelectorAll("[aria-invalid]")) {
    control.ariaInvalid = null;
    control.removeAttribute("aria-errormessage");
  }
}

function showFaults(scope, error) {
  const faults = error.faults?.length ? error.faults : [{ pointer: "", detail: error.message }];
  return faults.map(({ pointer, detail }) => {
    const place = placeOf(scope, pointer);
    if (place) return showBeside(place, detail);
    const message = notice("error", pointer ? `${pointer}: ${detail}.` : sentence(detail));
    message.classList.add("fault");
    scope.append(message);
    return null;
  });
}

/** The field of this pointer, or else that of the nearest pointer above it. */
function placeOf(scope, pointer) {
  const places = [...scope.querySelectorAll("[data-pointers]")].filter((place) => !place.hidden);
  for (let at = pointer; at; at = at.slice(0, at.lastIndexOf("/"))) {
    const found = places.find((place) => place.dataset.pointers.split(" ").includes(at));
    if (found) return found;
  }
  return null;
}

function showBeside(place, detail) {
  const message = h("p.fault", { id: newId(), role: "alert" }, sentence(detail));
  (place.querySelector(".fault-place") ?? place).append(message);
  place.closest("details")?.setAttribute("open", "");
  const control = place.querySelector(CONTROLS);
  control?.setAttribute("aria-invalid", "true");
  control?.setAttribute("aria-errormessage", message.id);
  return control;
}
