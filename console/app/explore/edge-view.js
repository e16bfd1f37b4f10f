// What stands beside an edge: its properties, and for an inferred one the way to its proof.
import { keyOf } from "../rdf/terms.js";
import { button } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { termView } from "../ui/term.js";
import { openProof } from "./proof.js";
/** @import { Database } from "../api/database.js" */
/** @import { Edge } from "./claims.js" */

/** A list for each claim. @param {Database} database @param {Edge} edge */
export function edgeProperties(database, edge) {
  if (edge.claims.length === 0) return undefined;
  const lists = edge.claims.map(({ reifier, graph, properties }) => {
    const chips = properties.map(({ key, value }) =>
      h("li", {}, termView(database, key), " ", termView(database, value, 300)),
    );
    const isNamed = reifier && (reifier.kind === "iri" || properties.length === 0);
    const elsewhere = keyOf(graph) !== keyOf(edge.graph) && [
      "in ",
      graph ? termView(database, graph) : "the default graph",
    ];
    const notes = [isNamed && ["as ", termView(database, reifier)], elsewhere].map(
      (it) => it && h("li", { class: "note" }, it),
    );
    return h("ul", { class: "properties" }, chips, notes);
  });
  return h("div", { class: "claims" }, lists);
}

/** @param {Database} database @param {Edge} edge */
export function whyButton(database, edge) {
  return edge.isInferred && button("Why?", () => openProof(database, edge), { class: "small" });
}
