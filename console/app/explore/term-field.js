// A form's field for a term, which says what it takes the text for.
import { XSD } from "../rdf/terms.js";
import { fromTyped, toTyped } from "../rdf/typed.js";
import { field, input } from "../ui/controls.js";
import { assign, fill, h } from "../ui/dom.js";
/** @import { Database } from "../api/database.js" */
/** @import { Term } from "../rdf/terms.js" */

export class TermField {
  #box;
  #original;
  #database;
  #label;

  /** @param {Database} database @param {string} label @param {Term | undefined} term @param {string} [list] Of names to offer. */
  constructor(database, label, term, list) {
    this.#database = database;
    this.#label = label;
    this.#original = { term, text: term ? toTyped(term, database.names) : "" };
    const meaning = h("span");
    this.#box = input({ value: this.#original.text, list, oninput: () => fill(meaning, this.#meaning()) });
    this.element = field(label, this.#box, fill(meaning, this.#meaning()));
  }

  lock() {
    this.#box.disabled = true;
  }

  get isEmpty() {
    return this.#box.value.trim() === "";
  }

  #term() {
    const { term, text } = this.#original;
    return term && this.#box.value === text ? term : fromTyped(this.#box.value, this.#database.names);
  }

  #meaning() {
    try {
      const term = this.#term();
      if (this.isEmpty) return this.#label === "Graph" ? "Empty for the default graph" : "\u00A0";
      if (term.kind !== "literal") return { iri: "Resource", blank: "Blank node", triple: "Triple" }[term.kind];
      if (term.language) return `Text in ${term.language}`;
      return term.datatype === `${XSD}string` ? "Text" : (this.#database.names.shorten(term.datatype) ?? term.datatype);
    } catch (error) {
      return error instanceof Error ? error.message : "";
    }
  }

  /** Fails, and takes the focus, unless it holds a term of one of these kinds. @param {Term["kind"][]} [kinds] */
  read(kinds) {
    try {
      if (this.isEmpty) throw new Error("It is empty.");
      const term = this.#term();
      if (kinds && !kinds.includes(term.kind))
        throw new Error("It must be an IRI, or a name with a stored prefix, such as :name.");
      assign(this.#box, { "aria-invalid": false });
      return term;
    } catch (error) {
      assign(this.#box, { "aria-invalid": true }).focus();
      throw new Error(`${this.#label}: ${error instanceof Error ? error.message : error}`, { cause: error });
    }
  }
}
