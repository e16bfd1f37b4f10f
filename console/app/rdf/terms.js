// RDF terms, and writing them into SPARQL so that no text of theirs can end its quotes or brackets.

/**
 * @typedef {{ kind: "iri" | "blank", value: string }} Resource
 * @typedef {{ kind: "literal", value: string, datatype: string, language?: string }} Literal
 * @typedef {{ subject: Term, predicate: Term, object: Term }} Triple
 * @typedef {Resource | Literal | ({ kind: "triple" } & Triple)} Term
 */

export const RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
export const RDFS = "http://www.w3.org/2000/01/rdf-schema#";
export const OWL = "http://www.w3.org/2002/07/owl#";
export const XSD = "http://www.w3.org/2001/XMLSchema#";
export const SH = "http://www.w3.org/ns/shacl#";

/** @param {string} value @returns {Resource} */
export const iri = (value) => ({ kind: "iri", value });

/** @param {string} value @returns {Literal} */
export const literal = (value, datatype = `${XSD}string`) => ({ kind: "literal", value, datatype });

/** @param {Triple} triple @returns {Term} */
export const quoted = ({ subject, predicate, object }) => ({ kind: "triple", subject, predicate, object });

/** @param {Term} term @param {string} value */
export const isIri = (term, value) => term.kind === "iri" && term.value === value;

/** @param {Term} term @returns {term is Resource} */
export const isResource = (term) => term.kind === "iri" || term.kind === "blank";

/** The text of a term that is not a triple. @param {Term | undefined} term */
export const textOf = (term) => (term && term.kind !== "triple" ? term.value : "");

/** @param {string} character */
const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}`;

/** @param {string} value */
export function writeIri(value) {
  return `<${value.replace(/[^!-\uFFFF]|[<>"{}|^`\\]/g, escaped)}>`;
}

/**
 * In SPARQL a stored blank node is written as an IRI, and in Turtle as itself.
 * @param {Term} term @param {boolean} isRdf12 @param {"sparql" | "turtle"} [language] @returns {string}
 */
export function write(term, isRdf12, language = "sparql") {
  switch (term.kind) {
    case "iri":
      return writeIri(term.value);
    case "blank":
      return language === "turtle" ? `_:${term.value}` : writeIri(`_:${term.value}`);
    case "literal":
      if (term.language) return `${JSON.stringify(term.value)}@${term.language}`;
      return JSON.stringify(term.value) + (term.datatype === `${XSD}string` ? "" : `^^${writeIri(term.datatype)}`);
    default: {
      const inner = [term.subject, term.predicate, term.object].map((it) => write(it, isRdf12, language)).join(" ");
      return isRdf12 ? `<<( ${inner} )>>` : `<< ${inner} >>`;
    }
  }
}

/** A text that is the same only for the same term. @param {Term | undefined} term */
export const keyOf = (term) => (term ? write(term, false) : "");

/** Each term once. @template {Term} T @param {T[]} terms */
export const distinct = (terms) => [...new Map(terms.map((term) => [keyOf(term), term])).values()];
