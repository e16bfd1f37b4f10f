// What could stand at the caret: keywords, variables, prefixes, and the database's classes and properties.
import { readVocabulary } from "../explore/vocabulary.js";
import { Names } from "../rdf/names.js";
import { OWL, RDF, RDFS, SH, XSD, iri } from "../rdf/terms.js";
import { FUNCTIONS, KEYWORDS, MOST_COLOURED, tokenize } from "./tokens.js";
/** @import { Database } from "../api/database.js" */

/**
 * @typedef {{ text: string, kind: string }} Suggestion
 * @typedef {{ start: number, end: number, items: Suggestion[] }} Offer What would replace that stretch.
 */

const MOST_SHOWN = 10;
/** How long the database's names are trusted, in milliseconds. */
const FRESH = 60_000;
const WELL_KNOWN = Object.entries({
  dcterms: "http://purl.org/dc/terms/",
  foaf: "http://xmlns.com/foaf/0.1/",
  geo: "http://www.opengis.net/ont/geosparql#",
  geof: "http://www.opengis.net/def/function/geosparql/",
  owl: OWL,
  prov: "http://www.w3.org/ns/prov#",
  rdf: RDF,
  rdfs: RDFS,
  schema: "https://schema.org/",
  sh: SH,
  skos: "http://www.w3.org/2004/02/skos/core#",
  xsd: XSD,
});

/** @param {Iterable<string>} texts @param {string} kind @returns {Suggestion[]} */
const all = (texts, kind) => [...new Set(texts)].map((text) => ({ text, kind }));

export class Suggestions {
  #vocabulary = { classes: /** @type {string[]} */ ([]), properties: /** @type {string[]} */ ([]) };
  #learntAt = -Infinity;
  /** @type {Promise<void> | undefined} */
  #learning;
  #database;

  /** @param {Database} database */
  constructor(database) {
    this.#database = database;
  }

  /** For when the data may have changed. */
  forget() {
    this.#learntAt = -Infinity;
  }

  /** Settles when the classes and properties have been read; is nothing if they are known already. */
  learn() {
    if (performance.now() - this.#learntAt < FRESH) return undefined;
    // Without them, the rest is still suggested.
    this.#learning ??= readVocabulary(this.#database, { timeout: 5000 })
      .then(({ classes, properties }) => {
        this.#vocabulary = { classes: [...classes.keys()], properties: [...properties.keys()] };
      })
      .catch(() => {})
      .finally(() => ([this.#learntAt, this.#learning] = [performance.now(), undefined]));
    return this.#learning;
  }

  /** @param {string} text @param {number} caret @param {boolean} isAskedFor @returns {Offer | undefined} */
  at(text, caret, isAskedFor) {
    if (text.length > MOST_COLOURED) return undefined;
    const tokens = tokenize(text);
    const within = tokens.findLast((token) => token.start < caret);
    if (within && (["comment", "string"].includes(within.kind) || within.text.startsWith("@"))) return undefined;
    const line = text.slice(Math.max(0, caret - 200), caret);
    const word = /([?$][\p{L}\d_]*|<[^\s<>]+|[\p{L}\d_:-]*)$/u.exec(line)?.[0] ?? "";
    const [start, wanted] = [caret - word.length, word.toLowerCase()];
    if (!isAskedFor && !/^([?$:]|<\p{L}|\p{L}.)/u.test(word)) return undefined;

    const variables = tokens.filter((it) => it.kind === "variable" && it.start !== start).map((it) => it.text);
    const candidates = this.#candidates(text, line.slice(0, line.length - word.length), word, variables);
    if (!isAskedFor && candidates.some((it) => it.text === word && !word.endsWith(":"))) return undefined;
    const starting = candidates.filter((it) => it.text !== word && it.text.toLowerCase().startsWith(wanted));
    const isName = (/** @type {Suggestion} */ it) => ["class", "property"].includes(it.kind) && !starting.includes(it);
    const holding = candidates.filter((it) => it.text.toLowerCase().includes(wanted) && isName(it));
    return { start, end: caret, items: [...starting, ...holding].slice(0, MOST_SHOWN) };
  }

  /** The likeliest first. @param {string} text @param {string} before @param {string} word @param {string[]} variables */
  #candidates(text, before, word, variables) {
    const prefixes = new Map(this.#database.names.prefixes);
    if (/\bPREFIX\s+$/i.test(before)) {
      const declarations = [...new Map([...WELL_KNOWN, ...prefixes])].map(([prefix, name]) => `${prefix}: <${name}>`);
      return all(declarations.sort(), "prefix");
    }
    for (const [, prefix, name] of text.matchAll(/\bPREFIX\s+([^\s:]*):\s*<([^>]*)>/gi)) prefixes.set(prefix, name);
    const names = new Names(word.startsWith("<") ? [] : [...prefixes].map(([prefix, name]) => ({ prefix, name })));
    const short = (/** @type {string[]} */ iris) => iris.map((it) => names.turtle(iri(it)));
    const classes = all(short(this.#vocabulary.classes), "class");
    const properties = all(short(this.#vocabulary.properties), "property");
    const own = all([...prefixes.keys()].map((prefix) => `${prefix}:`).sort(), "prefix");
    if (/(\sa|rdf:type|subClassOf)\s+$/.test(before)) return [classes, all(variables, "variable"), own].flat();
    const words = [all(KEYWORDS, "keyword"), own, all(FUNCTIONS, "function")];
    return [all(variables, "variable"), words, properties, classes].flat(2);
  }
}
