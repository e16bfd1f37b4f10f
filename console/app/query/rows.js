// The rows of an answer. They stay lines of text until they are looked at, so 100,000 of them cost little.
import { readRow, readStatement } from "../rdf/read.js";
import { XSD } from "../rdf/terms.js";
/** @import { Names } from "../rdf/names.js" */
/** @import { Term } from "../rdf/terms.js" */

const NUMERIC = /^(decimal|double|float|long|int|short|byte|unsigned\w+|\w*[iI]nteger)$/;
const collator = new Intl.Collator(undefined, { numeric: true });

export class Rows {
  /** @type {string[]} */
  lines = [];

  /** @param {"Rows" | "Triples" | "Quads"} form */
  constructor(form) {
    this.isTable = form === "Rows";
    this.hasGraphs = form === "Quads";
  }

  /** TSV has a header, and N-Quads may declare its version. */
  get #first() {
    return this.isTable || this.lines[0]?.startsWith("VERSION") ? 1 : 0;
  }

  get length() {
    return Math.max(0, this.lines.length - this.#first);
  }

  get columns() {
    if (!this.isTable) return ["subject", "predicate", "object", "graph"].slice(0, this.hasGraphs ? 4 : 3);
    return this.lines[0] ? this.lines[0].split("\t").map((name) => name.slice(1)) : [];
  }

  /** @param {number} index @returns {(Term | undefined)[]} */
  at(index) {
    return (this.isTable ? readRow : readStatement)(this.lines[index + this.#first]);
  }

  /**
   * The indexes of the rows that show `filter`, sorted.
   * @param {Names} names @param {string} filter @param {{ column: number, sign: number } | undefined} sorting
   */
  arranged(names, filter, sorting) {
    const wanted = filter.toLowerCase();
    const shows = (/** @type {Term | undefined} */ it) => it && names.plain(it).toLowerCase().includes(wanted);
    const order = Array.from({ length: this.length }, (_, at) => at).filter((at) => !wanted || this.at(at).some(shows));
    if (!sorting) return order;
    const keyed = order.map((index) => {
      const term = this.at(index)[sorting.column];
      const isNumber = term?.kind === "literal" && NUMERIC.test(term.datatype.replace(XSD, ""));
      return {
        index,
        number: isNumber ? Number(term.value.replace("INF", "Infinity")) : NaN,
        text: term ? names.plain(term) : "",
      };
    });
    keyed.sort((a, b) => {
      const kinds = Number(Number.isNaN(a.number)) - Number(Number.isNaN(b.number));
      return sorting.sign * (kinds || a.number - b.number || collator.compare(a.text, b.text));
    });
    return keyed.map(({ index }) => index);
  }
}
