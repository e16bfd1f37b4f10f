// The dialogs of the workspace's history and of the server's stored queries.
import { path, request, requestJson } from "../api/http.js";
import { coloured } from "../editor/tokens.js";
import { badge, button, field, iconButton, input, toggle } from "../ui/controls.js";
import { confirmFirst, openDialog, openForm } from "../ui/dialog.js";
import { fill, h } from "../ui/dom.js";
import { cut, moment } from "../ui/format.js";
import { Live, empty, toast } from "../ui/states.js";
/** @import { Database } from "../api/database.js" */
/** @import { Child } from "../ui/dom.js" */
/** @import { Draft, Drafts, Wording } from "./drafts.js" */

/**
 * @typedef {object} Stored
 * @property {string} name
 * @property {string} query
 * @property {string} database
 * @property {string} [description]
 * @property {boolean} shared
 * @property {boolean} reasoning
 */

const ROUTE = "/admin/queries/stored";

/** @param {Child} title @param {Child} notes @param {string} text @param {() => void} open @param {Child} [action] */
function entry(title, notes, text, open, action) {
  const head = h("span", { class: "row" }, h("strong", {}, title), notes);
  return h("li", {}, button([head, h("code", {}, coloured(cut(text.trim(), 400)))], open, { class: "entry" }), action);
}

/** @param {HTMLElement[]} entries */
function filtered(entries) {
  const oninput = () => {
    entries.forEach((it) => (it.hidden = !it.textContent?.toLowerCase().includes(filter.value.toLowerCase())));
  };
  const filter = input({ type: "search", "aria-label": "Filter", placeholder: "Filter", oninput });
  return h("div", { class: "stack" }, filter, h("ul", { class: "entries" }, entries));
}

/** @param {Drafts} drafts @param {(wording: Wording) => void} open */
export function openHistory(drafts, open) {
  const none = empty("history", "No history yet", "The last 100 queries that you run are kept in this browser.");
  const entries = drafts.history.map((past) => {
    const notes = [h("span", { class: "muted" }, moment(past.time)), past.reasoning && badge("Reasoning")];
    return entry(past.outcome, notes, past.text, () => (close(), open(past)));
  });
  const clear = button("Clear the history", () => (drafts.forgetHistory(), fill(body, none)), { class: "danger" });
  const content = entries.length > 0 ? [filtered(entries), h("div", { class: "row end" }, clear)] : none;
  const { dialog, body, close } = openDialog("History", content);
  dialog.classList.add("wide");
}

/** @param {Database} database @param {(wording: Wording) => void} open */
export function openStored(database, open) {
  const { dialog, body, close, signal } = openDialog("Stored queries");
  /** @param {Stored} stored */
  function row({ name, query: text, reasoning, shared, description }) {
    const remove = () => request("DELETE", ROUTE + path`/${name}`).then(list.reload);
    const ask = () => confirmFirst(`Remove ${name}?`, "It is removed for everyone who uses it.", "Remove", remove);
    const notes = [
      shared && badge("Shared"),
      reasoning && badge("Reasoning"),
      h("span", { class: "muted" }, description),
    ];
    return entry(
      name,
      notes,
      text,
      () => (close(), open({ name, text, reasoning })),
      iconButton("trash", `Remove ${name}`, ask),
    );
  }
  const list = new Live(signal, async (signal) => {
    /** @type {{ queries: Stored[] }} */
    const { queries } = await requestJson("GET", ROUTE, { signal });
    const own = queries.filter((it) => [database.name, "*"].includes(it.database));
    const help = "Store keeps a query on the server, where programs can run it by its name.";
    return own.length > 0 ? filtered(own.map(row)) : empty("layers", "No stored queries", help);
  });
  dialog.classList.add("wide");
  fill(body, list.element);
}

/** @param {Database} database @param {Draft} draft @param {(name: string) => void} onStored */
export function storeQuery(database, draft, onStored) {
  const name = input({ required: true, value: draft.name.startsWith("Untitled") ? "" : draft.name });
  const description = input();
  const [shared, replaces] = [
    toggle("Share with the database's users", false),
    toggle("Replace one of that name", false),
  ];
  const fields = [field("Name", name), field("Description", description), shared.element, replaces.element];
  openForm({ title: "Store on the server", action: "Store", fields }, async (signal) => {
    /** @type {Stored} */
    const json = {
      name: name.value.trim(),
      query: draft.text,
      database: database.name,
      description: description.value || undefined,
      shared: shared.box.checked,
      reasoning: draft.reasoning,
    };
    await request(replaces.box.checked ? "PUT" : "POST", ROUTE, { json, signal });
    onStored(json.name);
    toast(`Stored ${json.name}.`);
  });
}
