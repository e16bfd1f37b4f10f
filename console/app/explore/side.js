// One table of a resource's page: the edges that have it in one place, with the buttons that change them.
import { session } from "../api/session.js";
import { linkTo } from "../query/workspace.js";
import { RDF, isIri, keyOf, quoted } from "../rdf/terms.js";
import { badge, button, iconButton, select } from "../ui/controls.js";
import { confirmFirst } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { cut, number } from "../ui/format.js";
import { card, padded, table } from "../ui/layout.js";
import { termView } from "../ui/term.js";
import { deleting } from "./changes.js";
import { editEdge } from "./edge-form.js";
import { edgeProperties, whyButton } from "./edge-view.js";
import { edgesAt } from "./edges.js";
/** @import { Asking, Database } from "../api/database.js" */
/** @import { Term } from "../rdf/terms.js" */
/** @import { Edge } from "./claims.js" */
/** @import { Found, Place, Tally } from "./edges.js" */

const [FIRST_EDGES, MOST_EDGES] = [100, 1600];
const TITLES = {
  subject: "Outgoing",
  object: "Incoming",
  predicate: "Edges with this predicate",
  graph: "Edges in this graph",
};
const PARTS = /** @type {const} */ (["subject", "predicate", "object"]);
const collator = new Intl.Collator(undefined, { numeric: true });

/** @param {Database} database */
export const mayEdit = (database) => session.user !== "" && database.isWritable;

export class Side {
  #limit = FIRST_EDGES;
  /** The only one to show. @type {Term | undefined} */
  #predicate;
  #database;
  #term;
  #place;
  #reload;

  /** @param {Database} database @param {Term} term @param {Place} place @param {() => unknown} reload */
  constructor(database, term, place, reload) {
    this.#database = database;
    this.#term = term;
    this.#place = place;
    this.#reload = reload;
  }

  /** @param {Asking} asking @returns {Promise<Found>} */
  async fetch(asking) {
    const found = await edgesAt(this.#database, this.#term, this.#place, {
      ...asking,
      limit: this.#limit,
      predicate: this.#predicate,
    });
    if (found.edges.length > 0 || !this.#predicate) return found;
    this.#predicate = undefined;
    return this.fetch(asking);
  }

  /** @param {Found} found @param {boolean} reasoning */
  card({ edges, isWhole, tallies }, reasoning) {
    const [database, place] = [this.#database, this.#place];
    const columns = PARTS.filter((it) => it !== place);
    const hasGraphs = place !== "graph" && edges.some((edge) => edge.graph);
    /** Types first. @param {Edge} edge */
    const orderOf = (edge) =>
      [
        Number(!isIri(edge.predicate, `${RDF}type`)),
        ...[edge.predicate, edge.subject, edge.object].map((it) => database.names.plain(it)),
      ].join(" ");
    const sorted = edges
      .map((edge) => ({ edge, order: orderOf(edge) }))
      .sort((a, b) => collator.compare(a.order, b.order));
    const rows = sorted.map(({ edge }) => [
      ...columns.map((column) => termView(database, edge[column])),
      edgeProperties(database, edge),
      ...(hasGraphs ? [edge.graph && termView(database, edge.graph)] : []),
      edge.isInferred
        ? [badge("Inferred", "inferred"), whyButton(database, edge)]
        : mayEdit(database) && this.#actions(edge),
    ]);
    const names = [
      ...columns.map((it) => it[0].toUpperCase() + it.slice(1)),
      "Properties",
      ...(hasGraphs ? ["Graph"] : []),
      "",
    ];
    const term = database.write(this.#term);
    const pattern = PARTS.map((it) => (it === place ? term : `?${it}`)).join(" ");
    const text = `SELECT * ${place === "graph" ? `FROM ${term}` : database.allGraphs} {\n  ${pattern}\n}\n`;
    const all = h("a", { class: "button", href: linkTo(database.name, { text, reasoning }) }, "Query all");
    const more = this.#limit < MOST_EDGES && button("Show more", () => ((this.#limit *= 4), this.#reload()));
    return card(
      [TITLES[place], badge(number(edges.length) + (isWhole ? "" : "+"))],
      tallies && this.#chooser(tallies),
      table(names, rows),
      !isWhole && padded(h("div", { class: "row" }, more, all)),
    );
  }

  /** @param {Tally[]} tallies */
  #chooser(tallies) {
    const nameOf = (/** @type {Tally} */ it) => this.#database.names.plain(it.predicate);
    const sorted = tallies.toSorted((a, b) => collator.compare(nameOf(a), nameOf(b)));
    const labels = sorted.map((it) => `${cut(nameOf(it), 50)} (${number(it.count)})`);
    const chooser = select(["Some of each predicate", ...labels], {
      "aria-label": `Predicate of the ${TITLES[this.#place].toLowerCase()} edges`,
    });
    chooser.selectedIndex = 1 + sorted.findIndex((it) => keyOf(it.predicate) === keyOf(this.#predicate));
    chooser.addEventListener("change", () => {
      this.#predicate = sorted[chooser.selectedIndex - 1]?.predicate;
      this.#reload();
    });
    return chooser;
  }

  /** @param {Edge} edge */
  #actions(edge) {
    const database = this.#database;
    const name = PARTS.map((it) => cut(database.names.plain(edge[it]), 60)).join(" ");
    const fate = edge.hasTwin
      ? " is deleted from this graph, with the properties that it has there."
      : edge.claims.length > 0
        ? " is deleted, with its properties."
        : " is deleted.";
    const isKept = edge.claims.some(({ reifier, isShared }) => isShared || reifier?.kind === "iri");
    const text = [
      termView(database, quoted(edge), 200),
      fate,
      isKept && " A claim that has an IRI, or is about other edges too, keeps its own.",
    ];
    const remove = async () => {
      const { removed } = await database.update(deleting(database, edge));
      await this.#reload();
      if (removed === 0) throw new Error("Nothing was deleted: no such statement is stored.");
    };
    return [
      iconButton("edit", `Edit ${name}`, () => editEdge(database, edge, this.#reload)),
      iconButton("trash", `Delete ${name}`, () => confirmFirst("Delete the edge?", text, "Delete", remove)),
    ];
  }
}
