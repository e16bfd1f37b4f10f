// Where an edge is stored and what is said of it, under any of the three readings.
import { RDF, isIri, keyOf, quoted } from "../rdf/terms.js";
/** @import { Asking, Database } from "../api/database.js" */
/** @import { Term, Triple } from "../rdf/terms.js" */

/**
 * @typedef {{ key: Term, value: Term }} Property
 * @typedef {{ reifier?: Term, graph?: Term, isShared?: boolean, properties: Property[] }} Claim
 *   The properties of the triple itself, or those of one of its reifiers, which is shared if it reifies others too.
 * @typedef {Triple & { graph?: Term, isInferred?: boolean, hasTwin?: boolean, claims: Claim[] }} Edge
 *   Its twin is the same triple in another graph.
 */

export const REIFIES = `${RDF}reifies`;
const MOST_DETAILS = 20_000;

/** A property has no properties, unless triples can be nested. @param {Database} database @param {{ subject: Term }} triple */
export const takesProperties = (database, { subject }) => subject.kind !== "triple" || database.hasReifiers;

/** @param {Edge} edge @param {Term | undefined} reifier @param {Term | undefined} graph @param {Property} property */
function addTo(edge, reifier, graph, property) {
  const { claims } = edge;
  const known = claims.find((it) => keyOf(it.reifier) === keyOf(reifier) && keyOf(it.graph) === keyOf(graph));
  const claim = known ?? claims[claims.push({ reifier, graph, properties: [] }) - 1];
  if (!reifier || !isIri(property.key, REIFIES)) claim.properties.push(property);
  else claim.isShared ||= keyOf(property.value) !== keyOf(quoted(edge));
}

/**
 * An edge for each graph that has one of these triples; for one that none has, an inferred edge if `asking` reasons.
 * @param {Database} database @param {Triple[]} triples @param {Asking} asking @returns {Promise<Edge[]>}
 */
export async function describe(database, triples, asking) {
  /** @param {Triple[]} about @param {string | false} pattern */
  async function ask(about, pattern) {
    if (!pattern || about.length === 0) return [];
    const values = about.map((it) => `(${[it.subject, it.predicate, it.object].map(database.write).join(" ")})`);
    const query = `SELECT * { VALUES (?s ?p ?o) { ${values.join(" ")} } ${database.inEachGraph(pattern)} }`;
    const rows = await database.select(`${query} LIMIT ${MOST_DETAILS + 1}`, { ...asking, reasoning: false });
    if (rows.length <= MOST_DETAILS) return rows;
    throw new Error(`These edges have more than ${MOST_DETAILS} graphs or properties; ask for them with a query.`);
  }
  const term = database.isRdf12 ? "<<( ?s ?p ?o )>>" : "<< ?s ?p ?o >>";
  const quotable = triples.filter((triple) => takesProperties(database, triple));
  const answers = await Promise.all([
    ask(triples, "?s ?p ?o"),
    ask(quotable, !database.isRdf12 && `${term} ?k ?v`),
    ask(quotable, database.hasReifiers && `?r <${REIFIES}> ${term} ; ?k ?v`),
  ]);
  /** @type {Map<string, { edge: Edge, graphs: (Term | undefined)[] }>} */
  const all = new Map();
  for (const { subject, predicate, object } of triples) {
    const edge = { subject, predicate, object, claims: [] };
    all.set(keyOf(quoted(edge)), { edge, graphs: [] });
  }
  for (const { s: subject, p: predicate, o: object, g, r, k: key, v: value } of answers.flat()) {
    const found = all.get(keyOf(quoted({ subject, predicate, object })));
    if (found && key) addTo(found.edge, r, g, { key, value });
    else found?.graphs.push(g);
  }
  return [...all.values()].flatMap(({ edge, graphs }) => {
    edge.claims.forEach((claim) => claim.properties.sort((a, b) => keyOf(a.key).localeCompare(keyOf(b.key))));
    if (graphs.length === 0) return asking.reasoning ? [{ ...edge, isInferred: true }] : [];
    // What is said in a graph that lacks the edge goes with each that has it.
    const homes = new Set(graphs.map(keyOf));
    return graphs.map((graph) => {
      const claims = edge.claims.filter((it) => keyOf(it.graph) === keyOf(graph) || !homes.has(keyOf(it.graph)));
      return /** @type {Edge} */ ({ ...edge, graph, claims, hasTwin: graphs.length > 1 });
    });
  });
}

/** The edges that statements assert or speak of. @param {Term[][]} statements @returns {Edge[]} */
export function edgesIn(statements) {
  /** @type {Map<string, Edge>} */
  const edges = new Map();
  /** @param {Triple} triple @param {Term | undefined} graph */
  const edgeOf = ({ subject, predicate, object }, graph) => {
    const key = keyOf(quoted({ subject, predicate, object })) + keyOf(graph);
    const edge = edges.get(key) ?? { subject, predicate, object, graph, claims: [] };
    edges.set(key, edge);
    return edge;
  };
  const reifying = statements.filter(([, predicate, object]) => isIri(predicate, REIFIES) && object.kind === "triple");
  const reifiers = reifying.map(([reifier]) => keyOf(reifier));
  for (const [subject, key, value, graph] of statements) {
    const own = keyOf(subject);
    const targets =
      subject.kind === "triple" ? [subject] : reifying.filter((_, at) => reifiers[at] === own).map((it) => it[2]);
    if (targets.length === 0) edgeOf({ subject, predicate: key, object: value }, graph);
    for (const target of targets) {
      if (target.kind === "triple")
        addTo(edgeOf(target, graph), target === subject ? undefined : subject, graph, { key, value });
    }
  }
  return [...edges.values()];
}
