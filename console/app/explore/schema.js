// The schema page: classes and properties as trees, and the axioms and rules that reasoning uses.
import { requestJson } from "../api/http.js";
import { coloured } from "../editor/tokens.js";
import { iri } from "../rdf/terms.js";
import { badge } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { count, number } from "../ui/format.js";
import { card, padded, pageHead, tree } from "../ui/layout.js";
import { Live, empty, notice } from "../ui/states.js";
import { termView } from "../ui/term.js";
import { MOST_NAMES, readVocabulary } from "./vocabulary.js";
/** @import { Database } from "../api/database.js" */
/** @import { Visit } from "../shell/pages.js" */
/** @import { Hierarchy } from "./vocabulary.js" */

const MOST_AXIOMS = 500;

/** @param {Database} database @param {Visit} visit */
export function schemaPage(database, { signal }) {
  const trees = new Live(signal, async (signal) => {
    const { classes, properties } = await readVocabulary(database, { signal });
    const cards = [
      hierarchyCard(database, "Classes", "instance", classes),
      hierarchyCard(database, "Properties", "edge", properties),
    ];
    return h("div", { class: "columns" }, cards);
  });
  const axioms = new Live(signal, (signal) => axiomList(database, signal));
  const text = "The classes and properties that are used or declared, in all graphs.";
  return [pageHead("Schema", text), trees.element, card("Axioms and rules", "", axioms.element)];
}

/** @param {Database} database @param {string} title @param {string} unit @param {Hierarchy} all */
function hierarchyCard(database, title, unit, all) {
  const name = (/** @type {string} */ it) => database.names.plain(iri(it));
  const sorted = [...all.keys()].sort((a, b) => name(a).localeCompare(name(b)));
  const below = new Map(sorted.map((it) => [it, /** @type {string[]} */ ([])]));
  sorted.forEach((it) => new Set(all.get(it)?.parents).forEach((parent) => below.get(parent)?.push(it)));
  const [roots, reached] = [/** @type {string[]} */ ([]), new Set()];
  // Those in a cycle have no top, so the first that is still unreached stands for one.
  for (const top of [...sorted.filter((it) => all.get(it)?.parents.length === 0), ...sorted]) {
    if (reached.has(top)) continue;
    roots.push(top);
    for (const queue = [top]; queue.length > 0;) {
      const next = queue.pop() ?? "";
      if (!reached.has(next)) queue.push(...(below.get(next) ?? []));
      reached.add(next);
    }
  }
  /** @param {string} it */
  const row = (it) => {
    const uses = all.get(it)?.uses;
    return [termView(database, iri(it), 200), uses ? h("small", {}, count(uses, unit)) : ""];
  };
  const branches = tree(roots, {
    row,
    name,
    children: (it) => below.get(it) ?? [],
    openLevels: all.size < 200 ? 3 : 0,
  });
  const partial =
    all.size >= MOST_NAMES && notice("warning", "There may be more than are listed; the most used are here.");
  const none = empty("tree", `No ${title.toLowerCase()}`, "None is used or declared.");
  return card([title, badge(number(all.size))], "", all.size > 0 ? padded(partial, branches) : none);
}

/** @param {Database} database @param {AbortSignal} signal */
async function axiomList(database, signal) {
  /** @type {{ axioms: { axiom: string, reason: string | null }[] }} */
  const { axioms } = await requestJson("GET", `${database.route}/reasoning/axioms`, { signal });
  if (axioms.length === 0)
    return empty("tree", "No axioms or rules", "Add RDFS, OWL or rules as data, and reasoning uses them.");
  axioms.sort((a, b) => Number(!a.reason) - Number(!b.reason) || a.axiom.localeCompare(b.axiom));
  const items = axioms
    .slice(0, MOST_AXIOMS)
    .map(({ axiom, reason }) =>
      h(
        "li",
        {},
        h("code", {}, coloured(axiom)),
        reason && [badge("Not used whole", "warning"), h("small", {}, reason)],
      ),
    );
  const rest =
    axioms.length > MOST_AXIOMS && h("small", {}, `These are the first ${MOST_AXIOMS} of ${number(axioms.length)}.`);
  return padded(h("ul", { class: "axioms" }, items), rest);
}
