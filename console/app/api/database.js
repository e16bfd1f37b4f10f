// One database as the pages see it: its prefixes and options, and SPARQL over it.
import { Names } from "../rdf/names.js";
import { readRow } from "../rdf/read.js";
import { write } from "../rdf/terms.js";
import { path, request, requestJson, requestText, unlessForbidden } from "./http.js";
import { readLines } from "./lines.js";
import { parts } from "./upload.js";
/** @import { Term } from "../rdf/terms.js" */
/** @import { Report } from "./upload.js" */

/**
 * @typedef {{ reasoning?: boolean, at?: string, timeout?: number, signal?: AbortSignal }} Asking
 * @typedef {{ message: string, hint?: string, line?: number, column?: number }} Problem
 * @typedef {{ isUpdate?: boolean, problem?: Problem }} Verdict
 */

/** @type {Map<string, Database>} */
const known = new Map();

/** @param {AbortSignal} [signal] @returns {Promise<string[]>} */
export async function databaseNames(signal) {
  const { databases } = await requestJson("GET", "/admin/databases", { signal });
  [...known.keys()].filter((name) => !databases.includes(name)).forEach((name) => known.delete(name));
  return databases;
}

/** The same object each time, brought up to date. @param {string} name @param {AbortSignal} [signal] */
export async function openDatabase(name, signal) {
  const database = known.get(name) ?? new Database(name);
  await database.refresh(signal);
  known.set(name, database);
  return database;
}

/** @param {string} query @param {Asking} asking */
export function question(query, { reasoning, at, timeout }) {
  return { query, reasoning: reasoning ? "true" : undefined, at: at || undefined, timeout: timeout?.toString() };
}

export class Database {
  names = new Names([]);
  /** A guest may not read them. @type {Record<string, any>} */
  options = {};
  isRdf12 = false;
  /** Whether a triple can be an object, as that of rdf:reifies is. */
  hasReifiers = false;

  /** @param {string} name */
  constructor(name) {
    this.name = name;
    this.route = path`/${name}`;
    this.adminRoute = path`/admin/databases/${name}`;
  }

  /** @param {AbortSignal} [signal] */
  async refresh(signal) {
    const [{ namespaces }, options] = await Promise.all([
      requestJson("GET", `${this.route}/namespaces`, { signal }),
      requestJson("GET", `${this.adminRoute}/options`, { signal }).catch(unlessForbidden),
    ]);
    this.names = new Names(namespaces);
    this.options = options ?? {};
    const reading = options
      ? { hasEdges: options["edge.properties"], isRdf12: options["rdf.version"] === "1.2" }
      : await this.#probeReading(signal);
    // Data in a metadata model is asked in RDF-star's notation.
    this.isRdf12 = reading.isRdf12 && !this.model;
    this.hasReifiers = !reading.hasEdges && !this.model;
  }

  /** For a guest. @param {AbortSignal} [signal] */
  async #probeReading(signal) {
    const description = await requestText("GET", `${this.route}/query`, { signal });
    const { problem } = await this.check("ASK { ?s ?p << ?a ?b ?c >> }", signal);
    return { hasEdges: Boolean(problem), isRdf12: /\bSPARQLQuery\b/.test(description) };
  }

  get isOffline() {
    return this.options["database.online"] === false;
  }

  /** The metadata model that queries are rewritten for. @returns {string | undefined} */
  get model() {
    return this.options["metadata.model"] === "none" ? undefined : this.options["metadata.model"];
  }

  /** Some models use the graphs up. */
  get hasGraphs() {
    return !["ngraphs", "nanopub"].includes(this.model ?? "");
  }

  /** Others can only be read. */
  get isWritable() {
    return !["wikibase", "nanopub", "yago", "meta-rdf"].includes(this.model ?? "");
  }

  /** The dataset clause for the merge of all graphs. */
  get allGraphs() {
    return this.hasGraphs ? "FROM <tag:stardog:api:context:all>" : "";
  }

  /** A pattern in one graph alone, whatever the default graph is set to show. @param {Term | undefined} graph @param {string} pattern */
  inGraph(graph, pattern) {
    const name = graph ? this.write(graph) : "<tag:stardog:api:context:default>";
    return this.hasGraphs ? `{ GRAPH ${name} { ${pattern} } }` : `{ ${pattern} }`;
  }

  /** The same in each graph, which binds ?g in a named one. @param {string} pattern */
  inEachGraph(pattern) {
    return this.inGraph(undefined, pattern) + (this.hasGraphs ? ` UNION { GRAPH ?g { ${pattern} } }` : "");
  }

  /** A term as this database's SPARQL has it. @param {Term} term */
  write = (term) => write(term, this.isRdf12);

  /** @param {AbortSignal} [signal] */
  async size(signal) {
    return Number(await requestText("GET", `${this.route}/size`, { signal }));
  }

  /** What the server's parser makes of a text. @param {string} query @param {AbortSignal} [signal] */
  check(query, signal) {
    return /** @type {Promise<Verdict>} */ (requestJson("POST", `${this.route}/check`, { form: { query }, signal }));
  }

  /** Starts a query. The usual formats have a line for each row. @param {string} query @param {Asking} asking */
  query(query, asking, resultsFormat = "TSV", rdfFormat = "NQUADS") {
    const form = { ...question(query, asking), "results-format": resultsFormat, "rdf-format": rdfFormat };
    const isTerse = ["PRETTY_TURTLE", "TRIG"].includes(rdfFormat) ? "true" : undefined;
    return request("POST", `${this.route}/query`, { form: { ...form, useNamespaces: isTerse }, signal: asking.signal });
  }

  /**
   * All rows of a SELECT. An unbound variable is missing from its row.
   * @param {string} query @param {Asking} [asking] @returns {Promise<Record<string, Term>[]>}
   */
  async select(query, asking = {}) {
    /** @type {string[]} */
    const lines = [];
    if (!(await readLines(await this.query(query, asking), lines, Infinity))) throw new Error("The answer is too big.");
    const names = (lines.shift() ?? "").split("\t").map((name) => name.slice(1));
    return lines.map((line) => Object.fromEntries(readRow(line).flatMap((it, at) => (it ? [[names[at], it]] : []))));
  }

  /** Runs an update as one transaction. @param {string} text @param {Asking} [asking] @returns {Promise<Report>} */
  update(text, asking = {}) {
    const update = Object.entries(question(text, asking)).filter(([, value]) => value !== undefined);
    return requestJson("POST", `${this.route}/change`, { body: parts({ update }), signal: asking.signal });
  }
}
