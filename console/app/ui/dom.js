// Building elements. A string always becomes a text node or an attribute's value, so data is never markup.

/**
 * @typedef {Node | string | false | undefined | null | Children} Child
 * @typedef {Child[]} Children
 * @typedef {Record<string, string | number | boolean | undefined | ((event: any) => unknown)>} Attributes
 */

/** @param {Child} child @returns {(Node | string)[]} */
const nodes = (child) => (Array.isArray(child) ? child.flatMap(nodes) : child ? [child] : []);

/** Replaces all that an element holds. @template {Element} T @param {T} element @param {Children} children */
export function fill(element, ...children) {
  const fragment = document.createDocumentFragment();
  nodes(children).forEach((node) => fragment.append(node));
  element.replaceChildren(fragment);
  return element;
}

/** A function listens for the event after `on`. @template {Element} T @param {T} element @param {Attributes} given */
export function assign(element, given) {
  for (const [name, value] of Object.entries(given)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value === undefined || (value === false && !name.startsWith("aria-"))) element.removeAttribute(name);
    else element.setAttribute(name, value === true && !name.startsWith("aria-") ? "" : String(value));
  }
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag @param {Attributes} [attributes] @param {Children} children
 */
export function h(tag, attributes = {}, ...children) {
  return fill(assign(document.createElement(tag), attributes), children);
}

/**
 * @template {keyof SVGElementTagNameMap} K
 * @param {K} tag @param {Attributes} [attributes] @param {Children} children
 */
export function svg(tag, attributes = {}, ...children) {
  return fill(assign(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes), children);
}

let ids = 0;

export const newId = () => `id-${++ids}`;
