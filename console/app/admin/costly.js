// Work that reads a whole database: it starts by itself on a small one, and on a large one when it is asked for.
import { button } from "../ui/controls.js";
import { count } from "../ui/format.js";
import { Live, empty } from "../ui/states.js";
/** @import { Database } from "../api/database.js" */
/** @import { Child } from "../ui/dom.js" */

/** Statements that take about a second. */
const SMALL = 1_000_000;

/** @param {Database} database @param {AbortSignal} signal @param {string} action @param {(signal: AbortSignal) => Promise<Child>} work */
export function costly(database, signal, action, work) {
  let isAskedFor = false;
  const live = new Live(
    signal,
    async (signal) => {
      const size = isAskedFor ? 0 : await database.size(signal);
      if (size <= SMALL) return work(signal);
      const start = button(action, () => ((isAskedFor = true), live.reload()), { class: "primary" });
      return empty(
        "database",
        `This reads ${count(size, "statement")}`,
        "It may take a while. Leaving the page stops it.",
        start,
      );
    },
    "Reading the data…",
  );
  return live;
}
