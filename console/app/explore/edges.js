// Finding the edges at a resource, or among several.
import { OWL, keyOf, textOf } from "../rdf/terms.js";
import { describe } from "./claims.js";
/** @import { Asking, Database } from "../api/database.js" */
/** @import { Term, Triple } from "../rdf/terms.js" */
/** @import { Edge } from "./claims.js" */

/**
 * @typedef {keyof Triple | "graph"} Place
 * @typedef {{ predicate: Term, count: number }} Tally
 * @typedef {{ edges: Edge[], isWhole: boolean, tallies?: Tally[] }} Found
 * @typedef {Asking & { limit: number, skipsValues?: boolean, predicate?: Term }} Looking
 */

const MOST_TALLIES = 1000;
/** Each predicate of which only a share is shown is a subquery. */
const MOST_SHARES = 50;

/** That everything is a thing is true, and no news. @param {Asking} asking */
const telling = ({ reasoning }) => (reasoning ? `FILTER(!sameTerm(?o, <${OWL}Thing>))` : "");

/** @param {Database} database @param {string} from @param {string} pattern Of ?s, ?p and ?o. @param {Looking} looking */
async function edgesMatching(database, from, pattern, looking) {
  const rows = await database.select(
    `SELECT DISTINCT ?s ?p ?o ${from} { ${pattern} } LIMIT ${looking.limit + 1}`,
    looking,
  );
  const triples = rows.slice(0, looking.limit).map(({ s, p, o }) => ({ subject: s, predicate: p, object: o }));
  return { edges: await describe(database, triples, looking), isWhole: rows.length <= looking.limit };
}

/**
 * A pattern for about `limit` edges in which each predicate has its share, so that one with thousands hides no other.
 * @param {Database} database @param {string} pattern @param {Tally[]} tallies The rarest first. @param {number} limit
 */
function fairly(database, pattern, tallies, limit) {
  const among = (/** @type {Tally[]} */ some) =>
    `VALUES ?p { ${some.map((it) => database.write(it.predicate)).join(" ")} } ${pattern}`;
  let [whole, left] = [0, limit];
  while (left > 0 && tallies[whole]?.count <= Math.max(1, left / (tallies.length - whole)))
    left -= tallies[whole++].count;
  const shared = tallies.slice(whole, whole + Math.min(left, MOST_SHARES));
  const shares = shared.map(
    (it) => `{ SELECT * { ${among([it])} } LIMIT ${Math.max(1, Math.floor(left / shared.length))} }`,
  );
  return [...(whole > 0 ? [`{ ${among(tallies.slice(0, whole))} }`] : []), ...shares].join(" UNION ");
}

/**
 * The edges that have a term in one place.
 * @param {Database} database @param {Term} term @param {Place} place @param {Looking} looking @returns {Promise<Found>}
 */
export async function edgesAt(database, term, place, looking) {
  const isSubjectToo = term.kind === "blank" || (term.kind === "triple" && !database.isRdf12);
  const canStand =
    { object: true, subject: isSubjectToo, predicate: false, graph: false }[place] || term.kind === "iri";
  if (!canStand || (place === "graph" && !database.hasGraphs)) return { edges: [], isWhole: true };
  if (place === "graph") {
    const pattern = `GRAPH ${database.write(term)} { ?s ?p ?o }`;
    const { edges, isWhole } = await edgesMatching(database, "", pattern, { ...looking, reasoning: false });
    return { edges: edges.filter(({ graph }) => keyOf(graph) === keyOf(term)), isWhole };
  }
  const filter = looking.skipsValues && place === "subject" ? "FILTER(!isLiteral(?o))" : "";
  const pattern = `VALUES ?${place[0]} { ${database.write(term)} } ?s ?p ?o ${filter} ${telling(looking)}`;
  const matching = (/** @type {string} */ it) => edgesMatching(database, database.allGraphs, it, looking);
  if (place === "predicate") return matching(pattern);

  const counting = `SELECT ?p (COUNT(*) AS ?n) ${database.allGraphs} { ${pattern} } GROUP BY ?p ORDER BY ?n ?p`;
  const rows = await database.select(`${counting} LIMIT ${MOST_TALLIES}`, looking);
  const tallies = rows.map(({ p, n }) => ({ predicate: p, count: Number(textOf(n)) }));
  if (tallies.length === 0) return { edges: [], isWhole: true };
  if (looking.predicate)
    return { ...(await matching(`VALUES ?p { ${database.write(looking.predicate)} } ${pattern}`)), tallies };
  const fits = tallies.reduce((sum, { count }) => sum + count, 0) <= looking.limit;
  if (fits) return matching(pattern);
  return { edges: (await matching(fairly(database, pattern, tallies, looking.limit))).edges, isWhole: false, tallies };
}

/** The edges that join some resources. @param {Database} database @param {Term[]} resources @param {Asking} asking */
export function edgesAmong(database, resources, asking) {
  const list = resources.map(database.write).join(" ");
  const pattern = `VALUES ?s { ${list} } ?s ?p ?o VALUES ?o { ${list} } ${telling(asking)}`;
  return edgesMatching(database, database.allGraphs, pattern, { ...asking, limit: 500 });
}
