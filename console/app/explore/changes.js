// The updates that add, change and delete an edge with its properties. Each is one transaction, and touches only what
// the user changed, so a property that someone else added meanwhile is kept.
import { keyOf, quoted } from "../rdf/terms.js";
import { REIFIES, takesProperties } from "./claims.js";
/** @import { Database } from "../api/database.js" */
/** @import { Term } from "../rdf/terms.js" */
/** @import { Claim, Edge } from "./claims.js" */

/** @param {Database} database @param {Term | undefined} graph @param {string} statements */
const within = (database, graph, statements) =>
  graph ? `GRAPH ${database.write(graph)} { ${statements} }` : statements;

/** @param {Database} database @param {Edge} edge */
function statementOf(database, { subject, predicate, object, graph }) {
  return within(database, graph, `${[subject, predicate, object].map(database.write).join(" ")} .`);
}

/** The statements that give an edge those claims. @param {Database} database @param {Edge} edge @param {Claim[]} claims */
function propertiesOf(database, edge, claims) {
  const term = database.write(quoted(edge));
  return claims.flatMap(({ reifier, graph, properties }, index) => {
    const isNew = !reifier && database.isRdf12;
    const holder = reifier ? database.write(reifier) : isNew ? `_:claim${index}` : term;
    const said = properties.map(({ key, value }) => `${database.write(key)} ${database.write(value)}`);
    if (isNew && said.length > 0) said.push(`<${REIFIES}> ${term}`);
    return said.map((it) => within(database, graph, `${holder} ${it} .`));
  });
}

/**
 * Hands all that is said of an edge in one graph to another edge, or else deletes it. A reifier of other triples too
 * keeps its properties where they are. So does a named one whose edge is deleted, as it may mean more than the claim.
 * @param {Database} database @param {Edge} old
 * @param {{ from?: Term, heir?: Edge, to?: Term, keeps?: boolean }} how With `keeps`, the heir gets a copy.
 */
function handOver(database, old, { from, heir, to, keeps }) {
  if (!takesProperties(database, old)) return [];
  const [was, now] = [old, heir].map((edge) => edge && database.write(quoted(edge)));
  const where = (/** @type {string} */ pattern) => `WHERE ${database.inGraph(from, pattern)}`;
  const insert = (/** @type {string} */ template) => (heir ? `INSERT { ${within(database, to, template)} }` : "");
  const remove = (/** @type {string} */ template) => (keeps ? "" : `DELETE { ${within(database, from, template)} }`);
  /** @param {string} gone @param {string} come */
  const move = (gone, come) => `${remove(gone)} ${insert(come)} ${where(gone)}`;
  const own = !database.isRdf12 && move(`${was} ?k ?v`, `${now} ?k ?v`);
  if (!database.hasReifiers) return [own];

  const claimed = `VALUES ?ours { ${was} } ?r <${REIFIES}> ?ours ; ?k ?v FILTER(?k != <${REIFIES}>)`;
  const alone = `FILTER NOT EXISTS { ?r <${REIFIES}> ?other FILTER(!sameTerm(?other, ?ours)) }`;
  const leaves = !heir || keyOf(from) !== keyOf(to);
  return [
    own,
    leaves && heir && `${insert("?r ?k ?v")} ${where(claimed)}`,
    leaves && `${remove("?r ?k ?v")} ${where(`${claimed} ${alone} ${heir ? "" : "FILTER isBlank(?r)"}`)}`,
    move(`?r <${REIFIES}> ${was}`, `?r <${REIFIES}> ${now}`),
  ];
}

/** The graphs that speak of an edge without having it. @param {Edge} edge */
const otherGraphs = ({ claims, graph }) =>
  claims.map((claim) => claim.graph).filter((it) => keyOf(it) !== keyOf(graph));

/** Drops a blank reifier that no other statement mentions. @param {Database} database @param {Edge} edge @param {Claim} claim */
function droppingIfBare(database, edge, { reifier, graph }) {
  if (reifier?.kind !== "blank") return false;
  const it = database.write(reifier);
  const mentions = database.inEachGraph(`{ ${it} ?k ?v FILTER(?k != <${REIFIES}>) } UNION { ?s ?p ${it} }`);
  const link = within(database, graph, `${it} <${REIFIES}> ${database.write(quoted(edge))}`);
  return `DELETE { ${link} } WHERE { FILTER NOT EXISTS { ${mentions} } }`;
}

/** @param {(string | false | undefined)[]} operations */
const joined = (operations) => operations.filter(Boolean).join(" ;\n");

/** @param {string} verb @param {string[]} statements */
const data = (verb, statements) => statements.length > 0 && `${verb} DATA { ${statements.join("\n")} }`;

/** @param {Database} database @param {Edge} edge */
export function adding(database, edge) {
  return joined([data("INSERT", [statementOf(database, edge), ...propertiesOf(database, edge, edge.claims)])]);
}

/** What other graphs say of it stays if it has a twin. @param {Database} database @param {Edge} edge */
export function deleting(database, edge) {
  const graphs = [edge.graph, ...(edge.hasTwin ? [] : otherGraphs(edge))];
  return joined([
    ...graphs.flatMap((from) => handOver(database, edge, { from })),
    data("DELETE", [statementOf(database, edge)]),
  ]);
}

/** Whether two edges are one stored statement. @param {Edge} a @param {Edge} b */
export const isSame = (a, b) => keyOf(quoted(a)) === keyOf(quoted(b)) && keyOf(a.graph) === keyOf(b.graph);

/**
 * Whether an edit would replace a property that someone has changed or deleted since it was read.
 * @param {Database} database @param {Edge} old @param {Edge} edited @param {Edge} present
 */
export function isOvertaken(database, old, edited, present) {
  const [had, has, stored] = [old, edited, present].map(({ claims }) => propertiesOf(database, old, claims));
  return had.some((it) => !has.includes(it) && !stored.includes(it));
}

/** The new edge has the old one's claims first, with the graphs that they were in. @param {Database} database @param {Edge} old @param {Edge} edge */
export function changing(database, old, edge) {
  const [had, has] = [old, edge].map(({ claims }) => propertiesOf(database, old, claims));
  const emptied = old.claims.filter((it, at) => it.properties.length > 0 && edge.claims[at].properties.length === 0);
  // In a metadata model, a claim that lost its last property would lose its identifier too, so the new ones come first.
  const edits = [
    data(
      "INSERT",
      has.filter((it) => !had.includes(it)),
    ),
    data(
      "DELETE",
      had.filter((it) => !has.includes(it)),
    ),
    ...emptied.map((claim) => droppingIfBare(database, old, claim)),
  ];
  if (isSame(old, edge)) return joined(edits);
  const others = keyOf(quoted(old)) === keyOf(quoted(edge)) ? [] : otherGraphs(old);
  return joined([
    ...edits,
    data("INSERT", [statementOf(database, edge)]),
    ...handOver(database, old, { from: old.graph, heir: edge, to: edge.graph }),
    ...others.flatMap((from) => handOver(database, old, { from, heir: edge, to: from, keeps: old.hasTwin })),
    data("DELETE", [statementOf(database, old)]),
  ]);
}
