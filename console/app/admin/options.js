// A database's options as a form, made from the server's own description of them.
import { requestJson } from "../api/http.js";
import { badge, button, input } from "../ui/controls.js";
import { assign, fill, h, newId } from "../ui/dom.js";
import { count } from "../ui/format.js";
import { card, padded } from "../ui/layout.js";
import { Live, failure, notice, warnings, withCode } from "../ui/states.js";
/** @import { Database } from "../api/database.js" */

/** @typedef {{ name: string, type: string, description: string, mutable: boolean, hasEffect: boolean }} Described */

/** The page has other controls for these. */
const ELSEWHERE = ["database.name", "database.namespaces", "database.online"];

/** The descriptions are in Markdown, with code and links into the manual. @param {string} text */
const described = (text) => withCode(text.replace(/\[([^\]]*)\]\([^)]*\)/g, "$1"));

/** @param {Database} database @param {AbortSignal} signal */
export function optionsCard(database, signal) {
  /** @type {Map<string, string>} */
  const changes = new Map();
  const [outcome, pending] = [h("div", { class: "problem stack" }), h("span", { class: "muted" })];
  const save = button("Save", submit, { class: "primary", disabled: true });
  const showPending = () => {
    assign(save, { disabled: changes.size === 0 });
    fill(pending, changes.size > 0 && count(changes.size, "unsaved change"));
  };
  const applyFilter = () => {
    for (const row of list.element.querySelectorAll("li"))
      row.hidden = !row.textContent?.toLowerCase().includes(filter.value.toLowerCase());
  };
  const filter = input({
    type: "search",
    placeholder: "Filter options",
    "aria-label": "Filter options",
    oninput: applyFilter,
  });

  /** @param {Described} option */
  function row({ name, type, description, mutable }) {
    const [id, value] = [newId(), [database.options[name] ?? ""].flat().join(",")];
    const control =
      type === "Boolean"
        ? h("input", { type: "checkbox", role: "switch", checked: value === "true" })
        : input({ value });
    const oninput = () => {
      const now = type === "Boolean" ? String(control.checked) : control.value;
      if (now === value) changes.delete(name);
      else changes.set(name, now);
      showPending();
    };
    const words = [h("label", { for: id }, name), !mutable && badge("Fixed"), h("small", {}, described(description))];
    const isShown = `${name} ${description}`.toLowerCase().includes(filter.value.toLowerCase());
    return h("li", { hidden: !isShown }, h("div", {}, words), assign(control, { id, oninput, disabled: !mutable }));
  }
  const list = new Live(signal, async (signal) => {
    const [all] = await Promise.all([
      requestJson("GET", "/admin/config_properties", { signal }),
      database.refresh(signal),
    ]);
    const shown = /** @type {Described[]} */ (Object.values(all)).filter(
      (it) => it.hasEffect && !ELSEWHERE.includes(it.name),
    );
    return h("ul", { class: "options" }, shown.map(row));
  });

  async function submit() {
    try {
      const answer = await requestJson("POST", `${database.adminRoute}/options`, { json: Object.fromEntries(changes) });
      changes.clear();
      await list.reload();
      fill(outcome, notice("good", "The options are saved."), warnings(answer.warnings));
    } catch (error) {
      fill(outcome, failure(error));
    }
    showPending();
  }
  return card(
    "Options",
    filter,
    list.element,
    h("div", { class: "foot" }, padded(outcome, h("div", { class: "row end" }, pending, save))),
  );
}
