// A database's prefixes, and the short form that they give terms.
import { XSD, writeIri } from "./terms.js";
/** @import { Term } from "./terms.js" */

/** What follows a prefix without needing an escape. */
const LOCAL = /^([\p{L}\d_]([\p{L}\d_.-]*[\p{L}\d_-])?)?$/u;
const BARE = new Map([
  [`${XSD}integer`, /^[+-]?\d+$/],
  [`${XSD}decimal`, /^[+-]?\d*\.\d+$/],
  [`${XSD}double`, /^[+-]?(\d+\.?\d*|\.\d+)[eE][+-]?\d+$/],
  [`${XSD}boolean`, /^(true|false)$/],
]);

export class Names {
  /** @param {{ prefix: string, name: string }[]} namespaces */
  constructor(namespaces) {
    /** The namespace of each prefix, the longest first. */
    this.prefixes = new Map(
      namespaces.toSorted((a, b) => b.name.length - a.name.length).map(({ prefix, name }) => [prefix, name]),
    );
  }

  /** @param {string} iri @param {RegExp} [allowed] What may follow the prefix. */
  shorten(iri, allowed = LOCAL) {
    for (const [prefix, namespace] of this.prefixes) {
      const local = iri.startsWith(namespace) ? iri.slice(namespace.length) : undefined;
      if (local !== undefined && allowed.test(local)) return `${prefix}:${local}`;
    }
    return undefined;
  }

  /** @param {string} name */
  expand(name) {
    const colon = name.indexOf(":");
    const namespace = colon < 0 ? undefined : this.prefixes.get(name.slice(0, colon));
    return namespace === undefined ? undefined : namespace + name.slice(colon + 1).replace(/\\(\W|_)/g, "$1");
  }

  /** A term as briefly as Turtle can say it. @param {Term} term @returns {string} */
  turtle(term) {
    switch (term.kind) {
      case "iri":
        return this.shorten(term.value) ?? writeIri(term.value);
      case "blank":
        return `_:${term.value}`;
      case "triple":
        return `<< ${[term.subject, term.predicate, term.object].map((it) => this.turtle(it)).join(" ")} >>`;
      default: {
        if (BARE.get(term.datatype)?.test(term.value)) return term.value;
        const text = JSON.stringify(term.value);
        if (term.language) return `${text}@${term.language}`;
        if (term.datatype === `${XSD}string`) return text;
        return `${text}^^${this.shorten(term.datatype) ?? writeIri(term.datatype)}`;
      }
    }
  }

  /** A term for reading only: without quotes, brackets or type. @param {Term} term */
  plain(term) {
    if (term.kind === "iri") return this.shorten(term.value, /^[^/#:\s<>]*$/) ?? term.value;
    return term.kind === "literal" ? term.value : this.turtle(term);
  }
}
