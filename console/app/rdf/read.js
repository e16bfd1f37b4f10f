// Reading terms in Turtle's notation, as N-Quads and TSV results have them and as people type them.
import { RDF, XSD, iri, literal } from "./terms.js";
/** @import { Names } from "./names.js" */
/** @import { Term } from "./terms.js" */

const ESCAPES = /** @type {Record<string, string>} */ ({ t: "\t", b: "\b", n: "\n", r: "\r", f: "\f" });
const BARE = /** @type {const} */ ([
  [/[+-]?(\d+\.?\d*|\.\d+)[eE][+-]?\d+/y, "double"],
  [/[+-]?\d*\.\d+/y, "decimal"],
  [/[+-]?\d+/y, "integer"],
  [/(true|false)(?![\w:-])/y, "boolean"],
]);

/** @param {string} text */
function unescaped(text) {
  return text.replace(/\\(?:u([\da-fA-F]{4})|U([\da-fA-F]{8})|(.))/g, (whole, short, long, other) => {
    if (!other) return String.fromCodePoint(parseInt(short ?? long, 16));
    if (!/[tbnrf"'\\]/.test(other)) throw new Error(`${whole} is no escape; write a backslash twice.`);
    return ESCAPES[other] ?? other;
  });
}

class Reader {
  at = 0;

  /** @param {string} text @param {Names} [names] */
  constructor(text, names) {
    this.text = text;
    this.names = names;
  }

  /** @param {RegExp} sticky */
  take(sticky) {
    sticky.lastIndex = this.at;
    const match = sticky.exec(this.text);
    if (match) this.at = sticky.lastIndex;
    return match;
  }

  /** @param {string} expected @returns {never} */
  fail(expected) {
    throw new Error(`Expected ${expected} at character ${this.at + 1}.`);
  }

  /** A pattern for this would run out of stack on a long text. */
  string() {
    const start = this.at;
    while (this.text[this.at] !== '"') {
      if (this.at >= this.text.length) this.fail("a closing quote");
      this.at += this.text[this.at] === "\\" ? 2 : 1;
    }
    return unescaped(this.text.slice(start, this.at++));
  }

  /** @returns {Term} */
  term() {
    this.take(/\s*/y);
    if (this.take(/<<\(?/y)) {
      const [subject, predicate, object] = [this.term(), this.term(), this.term()];
      return this.take(/\s*\)?>>/y) ? { kind: "triple", subject, predicate, object } : this.fail(">>");
    }
    if (this.take(/"/y)) {
      const value = this.string();
      const language = this.take(/@([a-zA-Z]+(?:--?[a-zA-Z\d]+)*)/y)?.[1];
      if (language) return { ...literal(value, `${RDF}langString`), language };
      if (!this.take(/\^\^/y)) return literal(value);
      const datatype = this.term();
      return datatype.kind === "iri" ? literal(value, datatype.value) : this.fail("a datatype");
    }
    let match;
    if ((match = this.take(/<_:([^>]+)>|_:([^\s<>()]+)/y))) {
      return { kind: "blank", value: unescaped(match[1] ?? match[2]) };
    }
    if ((match = this.take(/<([^>]*)>/y))) return iri(unescaped(match[1]));
    for (const [pattern, type] of BARE) if ((match = this.take(pattern))) return literal(match[0], XSD + type);
    const expanded = this.names?.expand(this.take(/[^\s<>()"]+/y)?.[0] ?? "");
    return expanded === undefined ? this.fail("a term") : iri(expanded);
  }
}

/** The one term that a text holds. @param {string} text @param {Names} [names] */
export function readTerm(text, names) {
  const reader = new Reader(text, names);
  const term = reader.term();
  return reader.take(/\s*$/y) ? term : reader.fail("the end");
}

/** A line of TSV. @param {string} line @returns {(Term | undefined)[]} */
export function readRow(line) {
  return line.split("\t").map((cell) => (cell ? readTerm(cell) : undefined));
}

/** A line of N-Quads: three or four terms, or none for a directive. @param {string} line */
export function readStatement(line) {
  const [reader, terms] = [new Reader(line), /** @type {Term[]} */ ([])];
  while (!reader.take(/\s*\.?\s*$|VERSION\b.*/y)) terms.push(reader.term());
  return terms;
}
