// An answer as a graph. Statements are drawn as they are; for a table, the edges between its resources are fetched.
import { edgesIn } from "../explore/claims.js";
import { edgesAmong } from "../explore/edges.js";
import { GraphView, MOST_NODES } from "../graph/view.js";
import { distinct, isResource } from "../rdf/terms.js";
import { empty } from "../ui/states.js";
/** @import { Asking, Database } from "../api/database.js" */
/** @import { Resource, Term } from "../rdf/terms.js" */
/** @import { Rows } from "./rows.js" */

/** A picture of more than the first rows would be a blur. */
const MOST_ROWS = 2000;

/** @param {Term | undefined} term @returns {Resource[]} */
function resourcesIn(term) {
  if (term?.kind === "triple") return [term.subject, term.object].flatMap(resourcesIn);
  return term && isResource(term) ? [term] : [];
}

/** @param {Database} database @param {Rows} rows @param {Asking} asking */
export async function drawAnswer(database, rows, asking) {
  const first = Array.from({ length: Math.min(rows.length, MOST_ROWS) }, (_, at) => rows.at(at));
  const resources = distinct(first.flat().flatMap(resourcesIn));
  if (resources.length === 0) return empty("graph", "Nothing to draw", "The answer has no resources.");
  const drawn = resources.slice(0, MOST_NODES / 2);
  const { edges, isWhole } = rows.isTable
    ? await edgesAmong(database, drawn, asking)
    : { edges: edgesIn(/** @type {Term[][]} */ (first)), isWhole: true };
  const view = new GraphView(database, { reasoning: asking.reasoning, at: asking.at });
  const isAll = isWhole && rows.length <= MOST_ROWS && (!rows.isTable || drawn.length === resources.length);
  await view.add(edges, edges.length > 0 ? [] : drawn, isAll);
  return view.element;
}
