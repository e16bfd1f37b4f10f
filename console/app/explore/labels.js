// The names that people gave to resources.
import { RDFS, distinct, isResource, keyOf, textOf } from "../rdf/terms.js";
/** @import { Asking, Database } from "../api/database.js" */
/** @import { Term } from "../rdf/terms.js" */

const LABELS = [
  `${RDFS}label`,
  "http://www.w3.org/2004/02/skos/core#prefLabel",
  "https://schema.org/name",
  "http://schema.org/name",
  "http://xmlns.com/foaf/0.1/name",
];

/**
 * One for each resource that has any: in the browser's language, or else in none or all, in English, or in any.
 * @param {Database} database @param {Term[]} terms @param {Asking} asking
 */
export async function labelsOf(database, terms, asking) {
  const list = distinct(terms.filter(isResource)).map(database.write).join(" ");
  const own = navigator.language.split("-")[0].replace(/\W/g, "");
  const rank = `IF(LANGMATCHES(?tag, "${own}"), "0", IF(?tag IN ("", "mul"), "1", IF(LANGMATCHES(?tag, "en"), "2", "3")))`;
  const query = `SELECT ?it (MIN(CONCAT(${rank}, STR(?label))) AS ?best) ${database.allGraphs} {
    VALUES ?it { ${list} } VALUES ?p { ${LABELS.map((it) => `<${it}>`).join(" ")} }
    ?it ?p ?label FILTER(isLiteral(?label) && STR(?label) != "") BIND(LANG(?label) AS ?tag)
  } GROUP BY ?it`;
  const rows = list ? await database.select(query, { ...asking, reasoning: false }) : [];
  return new Map(rows.map(({ it, best }) => [keyOf(it), textOf(best).slice(1)]));
}
