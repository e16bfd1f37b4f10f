// One database's settings: its state, data in and out, upkeep, prefixes and options.
import { request, requestJson, unlessForbidden } from "../api/http.js";
import { DATASETS, offerDownload } from "../query/download.js";
import { writeIri } from "../rdf/terms.js";
import { go } from "../shell/addresses.js";
import { badge, button, field, iconButton, input } from "../ui/controls.js";
import { confirmFirst, openForm } from "../ui/dialog.js";
import { fill, h } from "../ui/dom.js";
import { count } from "../ui/format.js";
import { card, padded, pageHead, table } from "../ui/layout.js";
import { Live, empty, failure, loading, notice, toast } from "../ui/states.js";
import { readingOf, stateBadge } from "./databases.js";
import { dropZone } from "./files.js";
import { addData } from "./loading.js";
import { optionsCard } from "./options.js";
/** @import { Database } from "../api/database.js" */
/** @import { Visit } from "../shell/pages.js" */

/** @param {Database} database @param {Visit} visit */
export function settingsPage(database, { signal }) {
  const { name, adminRoute, isOffline } = database;
  const size = h("span");
  if (!isOffline)
    database
      .size(signal)
      .catch(unlessForbidden)
      .then(
        (it) => fill(size, it !== undefined && count(it, "statement")),
        () => {},
      );
  const takeOffline = () =>
    confirmFirst(
      `Take ${name} offline?`,
      "It refuses new requests. Those at work have 20 seconds to end.",
      "Take offline",
      () => request("PUT", `${adminRoute}/offline`, { json: { timeout: 20_000 } }).then(() => go()),
    );
  const state = isOffline
    ? button("Bring online", () => request("PUT", `${adminRoute}/online`).then(() => go()), { class: "primary" })
    : button("Take offline", takeOffline);
  const facts = h("span", { class: "row" }, stateBadge(database.options), badge(readingOf(database.options)), size);
  return [
    pageHead(
      `Settings of ${name}`,
      facts,
      state,
      button("Drop", () => drop(database), { icon: "trash", class: "danger" }),
    ),
    h(
      "div",
      { class: "columns" },
      h("div", { class: "stack" }, !isOffline && dataCard(database), upkeepCard(database)),
      prefixesCard(database, signal),
    ),
    optionsCard(database, signal),
  ];
}

/** @param {Database} database */
function drop({ name, adminRoute }) {
  const typed = input({ required: true });
  const fields = [
    h("p", {}, "Its data and history are deleted for good. Backups stay."),
    field(`Type ${name} to confirm`, typed),
  ];
  openForm({ title: `Drop ${name}?`, action: "Drop", isDangerous: true, fields }, async () => {
    if (typed.value.trim() !== name) throw new Error("That is not the database's name.");
    toast((await requestJson("DELETE", adminRoute)).message);
    go("#/databases");
  });
}

/** @param {Database} database */
function dataCard(database) {
  const start = (/** @type {string} */ format, /** @type {AbortSignal} */ signal) =>
    request("GET", `${database.route}/export`, { parameters: { format, "graph-uri": "ALL" }, signal });
  const download = button("Export", () => offerDownload(database.name, "The file has all graphs.", DATASETS, start), {
    icon: "download",
  });
  return card("Data", download, padded(dropZone("Drop files here to add them", (files) => addData(database, files))));
}

/** Leaving the page does not stop a job. @param {Database} database */
function upkeepCard(database) {
  const outcome = h("div", { class: "problem" });
  /** @param {string} label @param {string} method @param {string} job @param {string} help */
  function row(label, method, job, help) {
    const start = async () => {
      fill(outcome, loading("Working…"));
      const done = requestJson(method, `${database.adminRoute}/${job}`);
      fill(outcome, await done.then(({ message }) => notice("good", message), failure));
    };
    return h("div", { class: "job" }, button(label, start), h("span", { class: "muted" }, help));
  }
  const jobs = [
    row("Back up", "PUT", "backup", "Into the server's folder of backups, while the database is in use"),
    row("Verify", "POST", "verify", "Checks every checksum, and the indexes against each other"),
    row("Optimize", "PUT", "optimize", "Reclaims deleted statements and unused terms"),
  ];
  return card("Upkeep", "", padded(jobs, outcome));
}

/** @param {Database} database @param {AbortSignal} signal */
function prefixesCard(database, signal) {
  const route = `${database.route}/namespaces`;
  const list = new Live(signal, async (signal) => {
    await database.refresh(signal);
    const rows = [...database.names.prefixes].sort().map(([name, namespace]) => {
      const remove = () => request("DELETE", route, { parameters: { name } }).then(list.reload);
      const ask = () => confirmFirst(`Remove ${name}:?`, "Queries that use it must then declare it.", "Remove", remove);
      return [h("code", {}, `${name}:`), namespace, iconButton("trash", `Remove the prefix ${name}:`, ask)];
    });
    return rows.length > 0
      ? table(["Prefix", "Namespace", ""], rows)
      : empty("link", "No prefixes", "Stored ones need no declaration in queries.");
  });
  function add() {
    const [prefix, namespace] = [input({ pattern: "[\\p{L}\\d_.\\-]*:?" }), input({ required: true })];
    const fields = [
      field("Prefix", prefix, "Such as skos; one that exists is replaced"),
      field("Namespace", namespace),
    ];
    openForm({ title: "Add a prefix", action: "Add", fields }, async (signal) => {
      const body = `PREFIX ${prefix.value.replace(/:$/, "")}: ${writeIri(namespace.value.trim().replace(/^<(.*)>$/, "$1"))}\n`;
      if (!/^<?[a-z][a-z\d+.-]*:/i.test(namespace.value.trim()))
        throw new Error("A namespace starts with a scheme, such as https:.");
      await request("POST", route, { body, headers: { "content-type": "text/turtle" }, signal });
      list.reload();
    });
  }
  return card("Prefixes", button("Add a prefix", add, { icon: "plus" }), list.element);
}
