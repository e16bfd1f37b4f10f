// The classes and properties of a database: those in use and those that are only declared.
import { OWL, RDF, RDFS, textOf } from "../rdf/terms.js";
/** @import { Asking, Database } from "../api/database.js" */

/** Of each kind. A model with a property for each statement has millions. */
export const MOST_NAMES = 2000;

const CLASS_TYPES = [`${OWL}Class`, `${RDFS}Class`];
const PROPERTY_TYPES = [
  `${RDF}Property`,
  ...["Object", "Datatype", "Annotation", "Transitive"].map((it) => `${OWL}${it}Property`),
];

/**
 * @typedef {{ uses: number, parents: string[] }} Name
 * @typedef {Map<string, Name>} Hierarchy By IRI, the most used first.
 */

/** @param {Database} database @param {Asking} asking @param {string} use @param {string[]} types @param {string} under */
async function readHierarchy(database, asking, use, types, under) {
  const declared = `{ VALUES ?type { ${types.map((it) => `<${it}>`).join(" ")} } ?it a ?type }`;
  const [used, linked] = await Promise.all(
    [
      `SELECT ?it (COUNT(*) AS ?uses) ${database.allGraphs} { ${use} } GROUP BY ?it ORDER BY DESC(?uses) ?it LIMIT ${MOST_NAMES}`,
      `SELECT ?it ?parent ${database.allGraphs} { { ?it <${under}> ?parent } UNION ${declared} FILTER isIRI(?it) } LIMIT ${4 * MOST_NAMES}`,
    ].map((query) => database.select(query, asking)),
  );
  /** @type {Hierarchy} */
  const all = new Map();
  const entry = (/** @type {string} */ iri) => all.get(iri) ?? all.set(iri, { uses: 0, parents: [] }).get(iri);
  for (const { it, uses, parent } of [...used, ...linked]) {
    const name = it?.kind === "iri" && entry(it.value);
    if (name && uses) name.uses = Number(textOf(uses));
    if (name && parent?.kind === "iri" && parent.value !== it.value && entry(parent.value))
      name.parents.push(parent.value);
  }
  return all;
}

/** @param {Database} database @param {Asking} asking */
export const readClasses = (database, asking) =>
  readHierarchy(database, asking, "?s a ?it", CLASS_TYPES, `${RDFS}subClassOf`);

/** @param {Database} database @param {Asking} asking */
export async function readVocabulary(database, asking) {
  const [classes, properties] = await Promise.all([
    readClasses(database, asking),
    readHierarchy(database, asking, "?s ?it ?o", PROPERTY_TYPES, `${RDFS}subPropertyOf`),
  ]);
  return { classes, properties };
}
