// The form for an edge and its properties.
import { XSD, keyOf } from "../rdf/terms.js";
import { fromTyped, toTyped } from "../rdf/typed.js";
import { button, field, iconButton, input } from "../ui/controls.js";
import { openForm } from "../ui/dialog.js";
import { assign, fill, h, newId } from "../ui/dom.js";
import { cut } from "../ui/format.js";
import { adding, changing } from "./changes.js";
import { readVocabulary } from "./vocabulary.js";
/** @import { Database } from "../api/database.js" */
/** @import { Term } from "../rdf/terms.js" */
/** @import { Claim, Edge, Property } from "./edges.js" */

/** A field for a term, which says what it takes the text for. */
class TermField {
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

/** @param {Database} database @param {Claim} claim @param {string} legend @param {string} list */
function claimFields(database, claim, legend, list) {
  /** @type {Set<TermField[]>} */
  const pairs = new Set();
  const rows = h("div", { class: "stack tight" });
  /** @param {Partial<Property>} property */
  function addRow({ key, value }) {
    const pair = [new TermField(database, "Property", key, list), new TermField(database, "Value", value)];
    const remove = iconButton("trash", "Remove this property", () => (pairs.delete(pair), row.remove(), more.focus()));
    const row = h("div", { class: "property" }, pair[0].element, pair[1].element, remove);
    pairs.add(pair);
    rows.append(row);
    return row;
  }
  const more = button("Add a property", () => addRow({}).querySelector("input")?.focus(), { icon: "plus" });
  claim.properties.forEach(addRow);
  /** @returns {Claim} */
  const read = () => {
    const filled = [...pairs].filter((pair) => !pair.every((it) => it.isEmpty));
    return { ...claim, properties: filled.map(([key, value]) => ({ key: key.read(["iri"]), value: value.read() })) };
  };
  return { read, element: h("fieldset", {}, h("legend", {}, legend), rows, more) };
}

/**
 * Adds an edge, or changes one that is given whole.
 * @param {Database} database @param {Edge | { subject: Term }} given @param {() => unknown} onDone
 */
export function editEdge(database, given, onDone) {
  const old = "claims" in given ? given : undefined;
  const names = h("datalist", { id: newId() });
  // The form works without suggestions.
  readVocabulary(database, { timeout: 3000 }).then(
    ({ properties }) =>
      fill(
        names,
        [...properties.keys()].map((it) => h("option", { value: database.names.shorten(it) ?? it })),
      ),
    () => {},
  );
  const subject = new TermField(database, "Subject", given.subject);
  const predicate = new TermField(database, "Predicate", old?.predicate, names.id);
  const object = new TermField(database, "Object", old?.object);
  const graph = new TermField(database, "Graph", old?.graph);

  /** @type {ReturnType<typeof claimFields>[]} */
  const claims = [];
  const sets = h("div", { class: "stack" });
  /** @param {Claim} claim */
  function addClaim(claim) {
    const whose = claim.reifier?.kind === "iri" ? `Claim ${cut(database.names.plain(claim.reifier), 60)}` : "Claim";
    const where =
      keyOf(claim.graph) === keyOf(old?.graph)
        ? ""
        : ` in ${claim.graph ? database.names.plain(claim.graph) : "the default graph"}`;
    claims.push(
      claimFields(
        database,
        claim,
        (claim.reifier || database.isRdf12 ? whose : "Properties of the edge") + where,
        names.id,
      ),
    );
    sets.append(claims[claims.length - 1].element);
  }
  const addEmpty = () => addClaim({ graph: old?.graph, properties: [] });
  old?.claims.forEach(addClaim);
  if (claims.length === 0) addEmpty();

  const help =
    'Type :name or an IRI for a resource. 7, 0.5, true and 2024-05-01 keep their types; "7" and "chat"@fr are text.';
  const fields = [
    h(
      "div",
      { class: "triple-fields" },
      subject.element,
      predicate.element,
      object.element,
      !database.model && graph.element,
    ),
    sets,
    database.isRdf12 && h("div", {}, button("Add a claim", addEmpty, { icon: "plus" })),
    h("small", {}, help),
    names,
  ];
  openForm({ title: old ? "Edit the edge" : "Add an edge", action: "Save", isWide: true, fields }, async (signal) => {
    const triple = {
      subject: subject.read(["iri", "blank", "triple"]),
      predicate: predicate.read(["iri"]),
      object: object.read(),
    };
    const edge = {
      ...triple,
      graph: graph.isEmpty ? undefined : graph.read(["iri", "blank"]),
      claims: claims.map((it) => it.read()),
    };
    if (!old) edge.claims.forEach((claim) => (claim.graph = edge.graph));
    const update = old ? changing(database, old, edge) : adding(database, edge);
    if (update) await database.update(update, { signal });
    onDone();
  });
}
