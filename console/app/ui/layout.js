// The parts that pages are made of: headings, cards, tables and trees.
import { assign, h } from "./dom.js";
import { icon } from "./icons.js";
/** @import { Child, Children } from "./dom.js" */

/** @param {Child} title @param {Child} text @param {Children} actions */
export function pageHead(title, text, ...actions) {
  const words = h("div", {}, h("h1", {}, title), text && h("p", { class: "muted" }, text));
  return h("div", { class: "page-head" }, words, h("div", { class: "row" }, actions));
}

/** @param {Child} title @param {Child} actions @param {Children} children */
export function card(title, actions, ...children) {
  const head = h("div", { class: "head" }, h("h2", {}, title), h("div", { class: "row" }, actions));
  return h("section", { class: "card" }, head, children);
}

/** @param {Children} children */
export const padded = (...children) => h("div", { class: "padded stack" }, children);

/** A row of `table`. On a phone each cell stands under its column's name. @param {string[]} columns @param {Child[]} cells */
export function tableRow(columns, cells) {
  const cell = (/** @type {Child} */ content, /** @type {number} */ at) =>
    h("td", { class: columns[at] ? undefined : "actions", "data-name": columns[at] }, h("div", {}, content));
  return h("tr", {}, cells.map(cell));
}

/** A column without a name holds buttons. @param {string[]} columns @param {Child[][]} rows */
export function table(columns, rows) {
  const head = columns.map((name) => h("th", { scope: "col" }, name || h("span", { class: "unseen" }, "Actions")));
  const body = rows.map((cells) => tableRow(columns, cells));
  return h("table", { class: "listing" }, h("thead", {}, h("tr", {}, head)), h("tbody", {}, body));
}

/**
 * @template T
 * @typedef {object} Branching
 * @property {(item: T) => Child} row
 * @property {(item: T) => string} name
 * @property {(item: T) => T[]} children
 * @property {number} openLevels Deeper ones are made when they are opened, so a cycle does no harm.
 */

/** @template T @param {T[]} items @param {Branching<T>} how @returns {HTMLElement} */
export function tree(items, how, level = 0) {
  /** @param {T} item */
  function branch(item) {
    const children = how.children(item);
    const line = h("div", { class: "line" }, how.row(item));
    const element = h("li", {}, line);
    if (children.length === 0) return element;
    const opener = h("button", { class: "quiet opener", "aria-label": `Under ${how.name(item)}` }, icon("chevron"));
    /** @param {boolean} isOpen */
    const show = (isOpen) => {
      assign(opener, { "aria-expanded": isOpen });
      element.replaceChildren(line, ...(isOpen ? [tree(children, how, level + 1)] : []));
    };
    opener.addEventListener("click", () => (show(opener.ariaExpanded !== "true"), opener.focus()));
    line.prepend(opener);
    show(level < how.openLevels);
    return element;
  }
  return h("ul", { class: "tree" }, items.map(branch));
}
