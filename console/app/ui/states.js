// What stands in for content: loading, empty and failed states, notices, and passing messages.
import { fill, h } from "./dom.js";
import { icon } from "./icons.js";
/** @import { Child, Children } from "./dom.js" */
/** @import { IconName } from "./icons.js" */

const toasts = h("div", { class: "toasts", role: "status" });

/** @param {unknown} error */
export const isAbort = (error) => error instanceof DOMException && error.name === "AbortError";

/** @param {string} [text] */
export function loading(text = "Loading…") {
  return h("div", { class: "state loading", role: "status" }, h("span", { class: "spinner" }), text);
}

/** @param {IconName} picture @param {string} title @param {Child} text @param {Children} actions */
export function empty(picture, title, text, ...actions) {
  const row = actions.some(Boolean) && h("div", { class: "row" }, actions);
  return h("div", { class: "state" }, icon(picture), h("strong", {}, title), h("p", {}, text), row);
}

/** @param {"good" | "warning" | "bad"} tone @param {Children} children */
export function notice(tone, ...children) {
  const attributes = { class: `notice ${tone}`, role: tone === "bad" ? "alert" : "status" };
  return h("div", attributes, icon(tone === "good" ? "check" : "alert"), h("div", {}, children));
}

/** @param {string[] | undefined} texts */
export const warnings = (texts) => texts?.map((text) => notice("warning", sentence(text)));

/** The server starts its messages in lower case. A name at the start is left as it is. @param {string} text */
export const sentence = (text) => text.replace(/^[a-z](?=[a-z]* )/, (first) => first.toUpperCase());

/** A text with its `code` set apart. @param {string} text */
export const withCode = (text) => text.split(/`([^`]+)`/).map((piece, at) => (at % 2 ? h("code", {}, piece) : piece));

/** @param {unknown} error @param {() => unknown} [retry] */
export function failure(error, retry) {
  const message = error instanceof Error ? error.message : String(error);
  // The server draws a fault in a text: what it is, where, the line with a mark under it, and a hint.
  const [, what = message, where, drawing, hint] =
    /^(.*)\n *--> (.*)\n(.*\n.*\^)(?:\n *= hint: ([^]*))?$/.exec(message) ?? [];
  return notice(
    "bad",
    h("p", {}, withCode(sentence(what))),
    where && [h("p", {}, h("strong", {}, where)), h("pre", { tabindex: 0 }, drawing)],
    hint && h("p", { class: "muted" }, withCode(sentence(hint))),
    retry && h("button", { type: "button", onclick: retry }, "Try again"),
  );
}

/** A success goes by itself; a failure stays until it is closed. @param {string | Error} message */
export function toast(message) {
  if (!toasts.isConnected) document.body.append(toasts);
  const item = message instanceof Error ? failure(message) : notice("good", message);
  item.append(h("button", { class: "quiet", "aria-label": "Dismiss", onclick: () => item.remove() }, icon("close")));
  toasts.append(item);
  if (toasts.children.length > 3) toasts.firstChild?.remove();
  if (!(message instanceof Error)) setTimeout(() => item.remove(), 5000);
}

/** @param {Element} element */
const nameOf = (element) =>
  element.getAttribute("aria-label") ?? element.closest("label")?.textContent ?? element.textContent;

/** A part of a page that is fetched, and can be fetched again. The old content stays until the new is there. */
export class Live {
  element = h("div", { class: "live", tabindex: -1 });
  #attempt = new AbortController();
  #make;

  /** @param {AbortSignal | undefined} signal @param {(signal: AbortSignal) => Promise<Child>} make */
  constructor(signal, make, text = "Loading…") {
    this.#make = make;
    signal?.addEventListener("abort", () => this.#attempt.abort());
    fill(this.element, loading(text));
    queueMicrotask(this.reload);
  }

  reload = async () => {
    this.#attempt.abort();
    const { signal } = (this.#attempt = new AbortController());
    this.element.setAttribute("aria-busy", "true");
    const content = await this.#make(signal).catch((error) => failure(error, this.reload));
    if (signal.aborted) return;
    const focused = this.element.contains(document.activeElement) ? document.activeElement : null;
    fill(this.element, content).removeAttribute("aria-busy");
    if (!focused) return;
    // Someone at the keyboard keeps their place.
    const twins = /** @type {HTMLElement[]} */ ([...this.element.querySelectorAll(focused.tagName)]);
    (twins.find((it) => nameOf(it) === nameOf(focused)) ?? this.element).focus({ preventScroll: true });
  };
}

/**
 * Runs `work` now and again after each pause, while the page is in view.
 * @param {number} pause In milliseconds. @param {AbortSignal} signal @param {() => Promise<unknown>} work
 */
export async function poll(pause, signal, work) {
  while (!signal.aborted) {
    if (!document.hidden) await work();
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
}
