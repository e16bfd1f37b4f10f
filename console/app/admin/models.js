// The ways of modelling statement metadata that a database's data uses.
import { requestJson } from "../api/http.js";
import { badge } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { number } from "../ui/format.js";
import { card, padded, pageHead, table } from "../ui/layout.js";
import { empty } from "../ui/states.js";
import { costly } from "./costly.js";
/** @import { Database } from "../api/database.js" */
/** @import { Visit } from "../shell/pages.js" */

/** @type {Record<string, string>} */
const TITLES = {
  star: "RDF-star",
  edge: "Edge properties",
  rdf12: "RDF 1.2 reifiers",
  stdreif: "Standard reification",
  ngraphs: "Named graphs",
  naryrel: "N-ary relations",
  sgprop: "Singleton properties",
  cpprop: "Companion properties",
  rdr: "Blazegraph's RDR",
  owl: "OWL axiom annotations",
  wikibase: "Wikibase statements",
  nanopub: "Nanopublications",
  yago: "YAGO facts",
  "meta-rdf": "Meta-RDF",
};

/** @param {Database} database @param {Visit} visit */
export function modelsPage(database, { signal }) {
  const found = costly(database, signal, "Detect the models", async (signal) => {
    /** @type {{ models: { model: string, claims: number, unasserted: number, broken: number }[] }} */
    const { models } = await requestJson("GET", `${database.route}/models`, { signal });
    if (models.length === 0)
      return empty("layers", "No statement has metadata", "None of the fourteen models is in use here.");
    const rows = models.map(({ model, claims, unasserted, broken }) => [
      h(
        "div",
        { class: "row" },
        h("strong", {}, TITLES[model] ?? model),
        h("code", {}, model),
        model === database.model && badge("Queries use it", "good"),
      ),
      number(claims),
      number(unasserted),
      broken > 0 ? badge(number(broken), "warning") : "0",
    ]);
    const help = [
      "A claim is a triple that something is said of. It is unasserted if the triple itself is not stored, and broken if a part is missing. With the option ",
      h("code", {}, "metadata.model"),
      ", queries and the explorer see a model's claims as edge properties; ",
      h("code", {}, "edgelore convert"),
      " turns one model into another.",
    ];
    return [table(["Model", "Claims", "Unasserted", "Broken"], rows), padded(h("small", {}, help))];
  });
  return [
    pageHead("Models", "How this data says things about its statements."),
    card("Detected, the likeliest first", "", found.element),
  ];
}
