// The rows of an answer. They stay lines of text until they are looked at, so 100,000 of them cost little.
import { readRow, readStatement } from "../rdf/read.js";
import { XSD } from "../rdf/terms.js";
/** @import { Names } from "../rdf/names.js" */
/** @import { Term } from "../rdf/terms.js" */

const NUMERIC = /^(decimal|double|float|long|int|short|byte|unsigned\w+|\w*[iI]nteger)$/;
const TEMPORAL = /^(date|dateTime|dateTimeStamp|gYear)$/;
const MOMENT = /^(-?)(\d{4,6})(-\d\d-\d\d)?(T[\d:.]+)?(Z|[+-]\d\d:\d\d)?$/;
const collator = new Intl.Collator(undefined, { numeric: true });

/** What a number or a time sorts by, and NaN for any other term. @param {Term | undefined} term */
function magnitudeOf(term) {
  if (term?.kind !== "literal" || !term.datatype.startsWith(XSD)) return NaN;
  const type = term.datatype.slice(XSD.length);
  if (NUMERIC.test(type)) return Number(term.value.replace("INF", "Infinity"));
  const [, sign, year, day = "-01-01", time = "T00:00:00", zone = "Z"] =
    (TEMPORAL.test(type) && MOMENT.exec(term.value)) || [];
  return year ? Date.parse(`${sign || "+"}${year.padStart(6, "0")}${day}${time}${zone}`) : NaN;
}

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

  /** Without reading the rest of its row. @param {number} index @param {number} column */
  #cell(index, column) {
    return this.isTable ? readRow(this.lines[index + 1].split("\t")[column] ?? "")[0] : this.at(index)[column];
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
      const term = this.#cell(index, sorting.column);
      return { index, number: magnitudeOf(term), text: term ? names.plain(term) : "" };
    });
    keyed.sort((a, b) => {
      const kinds = Number(Number.isNaN(a.number)) - Number(Number.isNaN(b.number));
      return sorting.sign * (kinds || a.number - b.number || collator.compare(a.text, b.text));
    });
    return keyed.map(({ index }) => index);
  }
}
