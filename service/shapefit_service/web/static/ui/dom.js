// Builds elements. A string only ever becomes a text node, so no name can turn into markup.

let lastId = 0;

/** Returns an element id that is unique in the page. */
export const newId = () => `id-${++lastId}`;

/**
 * Builds an element, as h("p.note", {role: "status", onclick: act}, "text", child).
 * Attributes and children that are null, undefined or false are left out.
 */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.classList.add(...classes);
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (isPresent(value)) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, rest);
}

/** Replaces an element's children, and returns the element. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(isPresent));
  return element;
}

const isPresent = (value) => value !== null && value !== undefined && value !== false;
