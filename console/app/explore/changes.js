// The updates that add, change and delete an edge with its properties. Each is one transaction, and touches only what
// the user changed, so a property that someone else added meanwhile is kept.
import { keyOf, quoted } from "../rdf/terms.js";
import { REIFIES } from "./edges.js";
/** @import { Database } from "../api/database.js" */
/** @import { Term } from "../rdf/terms.js" */
/** @import { Claim, Edge } from "./edges.js" */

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
 * @param {Database} database @param {Edge} old @param {Term | undefined} from @param {Edge} [heir] @param {Term} [to]
 */
function handOver(database, old, from, heir, to) {
  const [was, now] = [old, heir].map((edge) => edge && database.write(quoted(edge)));
  const graph = from ? database.write(from) : "<tag:stardog:api:context:default>";
  const where = (/** @type {string} */ pattern) =>
    `WHERE { ${database.model ? pattern : `GRAPH ${graph} { ${pattern} }`} }`;
  const insert = (/** @type {string} */ template) => (heir ? `INSERT { ${within(database, to, template)} }` : "");
  const remove = (/** @type {string} */ template) => `DELETE { ${within(database, from, template)} }`;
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

/** @param {(string | false | undefined)[]} operations */
const joined = (operations) => operations.filter(Boolean).join(" ;\n");

/** @param {string} verb @param {string[]} statements */
const data = (verb, statements) => statements.length > 0 && `${verb} DATA { ${statements.join("\n")} }`;

/** @param {Database} database @param {Edge} edge */
export function adding(database, edge) {
  return joined([data("INSERT", [statementOf(database, edge), ...propertiesOf(database, edge, edge.claims)])]);
}

/** What is said of it in other graphs stays. @param {Database} database @param {Edge} edge */
export function deleting(database, edge) {
  return joined([...handOver(database, edge, edge.graph), data("DELETE", [statementOf(database, edge)])]);
}

/** The new edge's claims name the graphs that they were in. @param {Database} database @param {Edge} old @param {Edge} edge */
export function changing(database, old, edge) {
  const [had, has] = [old, edge].map(({ claims }) => propertiesOf(database, old, claims));
  const emptied = edge.claims.filter((claim) => claim.reifier?.kind === "blank" && claim.properties.length === 0);
  const links = emptied.map(({ reifier, graph }) =>
    within(database, graph, `${keyOf(reifier)} <${REIFIES}> ${database.write(quoted(old))} .`),
  );
  const edits = [
    data("DELETE", [...had.filter((it) => !has.includes(it)), ...links]),
    data(
      "INSERT",
      has.filter((it) => !had.includes(it)),
    ),
  ];
  if (statementOf(database, old) === statementOf(database, edge)) return joined(edits);
  const isSameTriple = keyOf(quoted(old)) === keyOf(quoted(edge));
  const others = old.claims
    .map(({ graph }) => graph)
    .filter((graph) => !isSameTriple && keyOf(graph) !== keyOf(old.graph));
  return joined([
    ...edits,
    data("INSERT", [statementOf(database, edge)]),
    ...handOver(database, old, old.graph, edge, edge.graph),
    ...others.flatMap((graph) => handOver(database, old, graph, edge, graph)),
    data("DELETE", [statementOf(database, old)]),
  ]);
}
