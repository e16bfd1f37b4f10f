// Modal dialogs. The browser keeps the focus within one, and gives it back.
import { button, iconButton } from "./controls.js";
import { fill, h, newId } from "./dom.js";
import { failure, isAbort } from "./states.js";
/** @import { Child, Children } from "./dom.js" */

/** @param {string} title @param {Children} children */
export function openDialog(title, ...children) {
  const [id, closing] = [newId(), new AbortController()];
  const body = h("div", { class: "body" }, children);
  /** @type {() => void} */
  const close = () => dialog.close();
  const head = h("div", { class: "head" }, h("h2", { id }, title), iconButton("close", "Close", close));
  const dialog = h("dialog", { "aria-labelledby": id }, head, body);
  dialog.addEventListener("close", () => (closing.abort(), dialog.remove()));
  addEventListener("hashchange", close, { signal: closing.signal });
  document.body.append(dialog);
  dialog.showModal();
  /** @type {HTMLElement | null} */ (body.querySelector("input:not([type=file]), textarea, select"))?.focus();
  return { dialog, body, close, signal: closing.signal };
}

/**
 * A form that stays open, with what was typed, until `submit` succeeds. Closing it aborts the signal.
 * @param {{ title: string, action: string, isDangerous?: boolean, isWide?: boolean, fields: Child }} form
 * @param {(signal: AbortSignal) => Promise<unknown>} submit
 */
export function openForm({ title, action, isDangerous, isWide, fields }, submit) {
  const problem = h("div", { class: "problem" });
  const go = h("button", { class: isDangerous ? "danger solid" : "primary" }, action);
  const cancel = button("Cancel", () => close());
  const form = h("form", { class: "stack" }, fields, problem, h("div", { class: "row end" }, cancel, go));
  const { dialog, close, signal } = openDialog(title, form);
  dialog.classList.toggle("wide", Boolean(isWide));
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (go.classList.contains("busy")) return;
    go.classList.add("busy");
    fill(problem);
    try {
      await submit(signal);
      close();
    } catch (error) {
      if (!isAbort(error)) fill(problem, failure(error)).scrollIntoView({ block: "nearest" });
    }
    go.classList.remove("busy");
  });
}

/**
 * Asks before something that cannot be undone.
 * @param {string} title @param {Child} text @param {string} action @param {() => Promise<unknown>} submit
 */
export function confirmFirst(title, text, action, submit) {
  openForm({ title, action, isDangerous: true, fields: h("p", {}, text) }, submit);
}
