// The form for an edge and its properties.
import { keyOf } from "../rdf/terms.js";
import { button, iconButton } from "../ui/controls.js";
import { openForm } from "../ui/dialog.js";
import { fill, h, newId } from "../ui/dom.js";
import { cut } from "../ui/format.js";
import { notice } from "../ui/states.js";
import { adding, changing, isOvertaken, isSame } from "./changes.js";
import { describe, takesProperties } from "./claims.js";
import { TermField } from "./term-field.js";
import { readVocabulary } from "./vocabulary.js";
/** @import { Database } from "../api/database.js" */
/** @import { Term } from "../rdf/terms.js" */
/** @import { Claim, Edge, Property } from "./claims.js" */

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
  const warning =
    claim.isShared && notice("warning", "This claim is about other edges too, which get the same changes.");
  return { read, element: h("fieldset", {}, h("legend", {}, legend), warning, rows, more) };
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
  if (claims.length === 0 && takesProperties(database, given)) addEmpty();
  // SPARQL over a model cannot tell an edge's claims apart, so moving them would merge them under a new identifier.
  const isFixed = Boolean(database.model && old?.claims.length);
  if (isFixed) [subject, predicate, object, graph].forEach((it) => it.lock());
  /** The edge that the user was told exists already. @type {Edge | undefined} */
  let merging;

  /** @param {Edge} was @param {Edge} edge @param {AbortSignal} signal */
  async function checkStill(was, edge, signal) {
    const stored = await describe(database, [was, edge], { signal });
    const present = stored.find((it) => isSame(it, was));
    if (!present || isOvertaken(database, was, edge, present)) {
      onDone();
      throw new Error(
        "Someone has changed this edge meanwhile, so nothing was saved. Close the form to see it as it is.",
      );
    }
    if (isSame(was, edge) || !stored.some((it) => isSame(it, edge)) || (merging && isSame(merging, edge))) return;
    merging = edge;
    throw new Error("That edge exists already. Save again to make one edge of the two, with the properties of both.");
  }

  const help =
    'Type :name or an IRI for a resource. 7, 0.5, true and 2024-05-01 keep their types; "7" and "chat"@fr are text.';
  const fields = [
    h(
      "div",
      { class: "triple-fields" },
      subject.element,
      predicate.element,
      object.element,
      database.hasGraphs && graph.element,
    ),
    isFixed && h("small", {}, `In the model ${database.model}, an edge with properties cannot be moved.`),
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
    if (old) await checkStill(old, edge, signal);
    else edge.claims.forEach((claim) => (claim.graph = edge.graph));
    const update = old ? changing(database, old, edge) : adding(database, edge);
    if (update) await database.update(update, { signal });
    onDone();
  });
}
