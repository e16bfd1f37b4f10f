// What the server is doing now, with a way to stop each piece of work.
import { ApiError, path, request, requestJson } from "../api/http.js";
import { coloured } from "../editor/tokens.js";
import { badge, button } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { count, cut, duration } from "../ui/format.js";
import { pageHead, table, tableRow } from "../ui/layout.js";
import { empty, failure, loading, poll, toast } from "../ui/states.js";
/** @import { Visit } from "../shell/pages.js" */

/**
 * @typedef {object} Process
 * @property {string} id
 * @property {string} type
 * @property {string} user
 * @property {string} db
 * @property {string} query
 * @property {number} elapsed In milliseconds.
 * @property {number} statements
 * @property {boolean} reasoning
 * @property {boolean} isTerminating
 */

const COLUMNS = ["Work", "User", "Database", "Running for", ""];

/** @param {Process} process */
function processRow({ id, type, user, db, query, reasoning }) {
  const kill = async () => {
    try {
      await request("DELETE", path`/admin/processes/${id}`);
      toast(`The ${type.toLowerCase()} was told to stop.`);
    } catch (error) {
      if (!(error instanceof ApiError && error.status === 404)) throw error;
      toast("It had already ended.");
    }
  };
  const [state, text] = [h("span"), query && h("code", { class: "excerpt" }, coloured(cut(query.trim(), 600)))];
  const work = [h("div", { class: "row tight" }, badge(type), reasoning && badge("Reasoning", "inferred")), text];
  const element = tableRow(COLUMNS, [
    work,
    user,
    db,
    state,
    button("Kill", kill, { icon: "stop", class: "danger small" }),
  ]);
  return { element, state };
}

/** @param {Visit} visit */
export function activityPage({ signal }) {
  const [place, listing] = [h("div", { class: "card" }, loading()), table(COLUMNS, [])];
  const idle = empty(
    "activity",
    "Nothing is running",
    "Queries, loads, exports and open transactions show here while they last.",
  );
  /** Rows are kept from one look to the next, so that a button stays under the pointer. @type {Map<string, ReturnType<typeof processRow>>} */
  const rows = new Map();

  /** @param {Process[]} processes */
  function show(processes) {
    for (const [id, { element }] of rows)
      if (!processes.some((it) => it.id === id) && rows.delete(id)) element.remove();
    for (const process of processes) {
      const row = rows.get(process.id) ?? processRow(process);
      if (!rows.has(process.id)) listing.tBodies[0].append(row.element);
      rows.set(process.id, row);
      const { elapsed, statements, isTerminating } = process;
      fill(
        row.state,
        duration(elapsed),
        statements > 0 && `, ${count(statements, "statement")}`,
        isTerminating && ", stopping",
      );
    }
    const content = processes.length > 0 ? listing : idle;
    if (content.parentNode !== place) fill(place, content);
  }
  poll(1000, signal, () =>
    requestJson("GET", "/admin/processes", { signal }).then(show, (error) => fill(place, failure(error))),
  );
  return [pageHead("Activity", "What is running now. A superuser sees everyone's work."), place];
}
