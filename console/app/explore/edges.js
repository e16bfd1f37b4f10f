// Finding edges, each with its graph and its properties, under any of the three readings.
import { ALL_GRAPHS } from "../api/database.js";
import { OWL, RDF, RDFS, distinct, isIri, isResource, keyOf, quoted } from "../rdf/terms.js";
/** @import { Asking, Database } from "../api/database.js" */
/** @import { Term, Triple } from "../rdf/terms.js" */

/**
 * @typedef {{ key: Term, value: Term }} Property
 * @typedef {{ reifier?: Term, graph?: Term, properties: Property[] }} Claim
 *   The properties of the triple itself, or those of one of its reifiers.
 * @typedef {Triple & { graph?: Term, isInferred?: boolean, claims: Claim[] }} Edge
 * @typedef {{ edges: Edge[], isWhole: boolean }} Found
 */

export const REIFIES = `${RDF}reifies`;
const LABELS = [
  `${RDFS}label`,
  "http://www.w3.org/2004/02/skos/core#prefLabel",
  "https://schema.org/name",
  "http://schema.org/name",
  "http://xmlns.com/foaf/0.1/name",
];
const MOST_DETAILS = 20_000;

/** A pattern in each graph by itself, which binds ?g in a named one. @param {Database} database @param {string} pattern */
function inEachGraph(database, pattern) {
  // A model may use graphs itself.
  if (database.model) return `{ ${pattern} }`;
  return `{ GRAPH <tag:stardog:api:context:default> { ${pattern} } } UNION { GRAPH ?g { ${pattern} } }`;
}

/** @param {Database} database */
const everywhere = (database) => (database.model ? "" : ALL_GRAPHS);

/** @param {Claim[]} claims @param {Term | undefined} reifier @param {Term | undefined} graph @param {Property} [property] */
function addTo(claims, reifier, graph, property) {
  const known = claims.find((it) => keyOf(it.reifier) === keyOf(reifier) && keyOf(it.graph) === keyOf(graph));
  const claim = known ?? claims[claims.push({ reifier, graph, properties: [] }) - 1];
  if (property && !isIri(property.key, REIFIES)) claim.properties.push(property);
}

/** Finds where triples are stored, and what is said of them. @param {Database} database @param {Triple[]} triples @param {Asking} asking */
async function described(database, triples, asking) {
  if (triples.length === 0) return [];
  const rows = triples.map((it) => `(${[it.subject, it.predicate, it.object].map(database.write).join(" ")})`);
  const term = database.isRdf12 ? "<<( ?s ?p ?o )>>" : "<< ?s ?p ?o >>";

  const patterns = [
    "?s ?p ?o",
    !database.isRdf12 && `${term} ?k ?v`,
    database.hasReifiers && `?r <${REIFIES}> ${term} ; ?k ?v`,
  ];
  const ask = (/** @type {string} */ pattern) =>
    database.select(
      `SELECT * { VALUES (?s ?p ?o) { ${rows.join(" ")} } ${inEachGraph(database, pattern)} } LIMIT ${MOST_DETAILS}`,
      { ...asking, reasoning: false },
    );
  const answers = await Promise.all(patterns.map((pattern) => (pattern ? ask(pattern) : [])));
  if (answers.some(({ length }) => length === MOST_DETAILS)) {
    throw new Error(`These edges have more than ${MOST_DETAILS} graphs or properties; ask for them with a query.`);
  }
  /** @type {Map<string, { graphs: (Term | undefined)[], claims: Claim[] }>} */
  const details = new Map(triples.map((triple) => [keyOf(quoted(triple)), { graphs: [], claims: [] }]));
  for (const { s: subject, p: predicate, o: object, g, r, k: key, v: value } of answers.flat()) {
    const found = details.get(keyOf(quoted({ subject, predicate, object })));
    if (found && key) addTo(found.claims, r, g, { key, value });
    else found?.graphs.push(g);
  }
  return triples.flatMap(
    /** @returns {Edge[]} */ (triple) => {
      const { graphs, claims } = details.get(keyOf(quoted(triple))) ?? { graphs: [], claims: [] };
      claims.forEach((claim) => claim.properties.sort((a, b) => keyOf(a.key).localeCompare(keyOf(b.key))));
      if (graphs.length === 0) return [{ ...triple, isInferred: asking.reasoning, claims }];
      // What is said in a graph that lacks the edge goes with each that has it.
      const isElsewhere = (/** @type {Claim} */ claim) => !graphs.some((it) => keyOf(it) === keyOf(claim.graph));
      return graphs.map((graph) => ({
        ...triple,
        graph,
        claims: claims.filter((it) => keyOf(it.graph) === keyOf(graph) || isElsewhere(it)),
      }));
    },
  );
}

/** @param {Database} database @param {string} pattern Of ?s, ?p and ?o. @param {Asking & { limit: number }} asking @returns {Promise<Found>} */
async function edgesMatching(database, pattern, asking) {
  // That everything is a thing is true, and no news.
  const telling = asking.reasoning ? `FILTER(!sameTerm(?o, <${OWL}Thing>))` : "";
  const query = `SELECT DISTINCT ?s ?p ?o ${everywhere(database)} { ${pattern} ${telling} } LIMIT ${asking.limit + 1}`;
  const rows = await database.select(query, asking);
  const triples = rows.slice(0, asking.limit).map(({ s, p, o }) => ({ subject: s, predicate: p, object: o }));
  // A property cannot be quoted in turn where edges have properties.
  const isPlain = (/** @type {Triple} */ it) => it.subject.kind !== "triple" || database.hasReifiers;
  const rest = triples.filter((it) => !isPlain(it)).map((it) => ({ ...it, claims: [] }));
  const edges = await described(database, triples.filter(isPlain), asking);
  return { edges: [...edges, ...rest], isWhole: rows.length <= asking.limit };
}

/**
 * The edges that have a term in one place.
 * @param {Database} database @param {Term} term @param {keyof Triple} place
 * @param {Asking & { limit: number, skipsValues?: boolean }} asking
 */
export function edgesAt(database, term, place, asking) {
  const variable = `?${place[0]}`;
  if (place !== "object" && (term.kind === "literal" || (term.kind === "triple" && database.isRdf12))) {
    return Promise.resolve(/** @type {Found} */ ({ edges: [], isWhole: true }));
  }
  const filter = asking.skipsValues && place === "subject" ? "FILTER(!isLiteral(?o))" : "";
  return edgesMatching(database, `VALUES ${variable} { ${database.write(term)} } ?s ?p ?o ${filter}`, asking);
}

/** The edges that join some resources. @param {Database} database @param {Term[]} resources @param {Asking} asking */
export function edgesAmong(database, resources, asking) {
  const list = resources.map(database.write).join(" ");
  return edgesMatching(database, `VALUES ?s { ${list} } ?s ?p ?o VALUES ?o { ${list} }`, { ...asking, limit: 500 });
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
        addTo(edgeOf(target, graph).claims, target === subject ? undefined : subject, graph, { key, value });
    }
  }
  return [...edges.values()];
}

/** A name for each resource that has one, in the browser's language if possible. @param {Database} database @param {Term[]} terms @param {Asking} asking */
export async function labelsOf(database, terms, asking) {
  const list = distinct(terms.filter(isResource)).map(database.write).join(" ");
  const own = navigator.language.split("-")[0].replace(/\W/g, "");
  const query = `SELECT ?it ?label ${everywhere(database)} {
    VALUES ?it { ${list} } VALUES ?p { ${LABELS.map((it) => `<${it}>`).join(" ")} } ?it ?p ?label
    FILTER(LANG(?label) = "" || LANGMATCHES(LANG(?label), "${own}") || LANGMATCHES(LANG(?label), "en"))
  } ORDER BY LANGMATCHES(LANG(?label), "${own}") DESC(?label) LIMIT ${MOST_DETAILS}`;
  const rows = list ? await database.select(query, { ...asking, reasoning: false }) : [];
  return new Map(
    rows.flatMap(({ it, label }) => (label.kind === "literal" && label.value.trim() ? [[keyOf(it), label.value]] : [])),
  );
}
